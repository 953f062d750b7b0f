"""Variables in their own units: a problem gives the same numbers however y is measured."""

from pathlib import Path

import numpy as np
import pytest
from driving import OUT, job_file, tflap

from tflap_hpc import TflapError, eigenmodes, evolve, open_results, run_job, solve

UNIT = 0.006
NOTCHED = [[-1, -1], [1, -1], [1, 1], [0.1, 0.2], [-1, 1]]


def posed(unit, shape):
    y = f"(y/{unit})"
    options = {"beta": 1.4, "beta_y": 0.9, "jumps": "axes", "domain": ((-1, 1), (-unit, unit))}
    options |= {"intensity": (f"1 + {y}/2", unit**0.9), "diffusion": (0, 0.05 * unit**2), "drift": (y, f"-{unit}*x")}
    shapes = {"rectangle": {}, "condition": {"inside": f"x^2 + x*{y}/2 + {y}^2 < 0.8"}}
    return y, options | shapes.get(shape, {"polygon": np.array(NOTCHED) * (1, unit)})


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["rectangle", "condition", "polygon"])
def test_every_question_has_the_same_answer(shape):
    def answers(unit):
        y, options = posed(unit, shape)
        options |= {"h": 1 / 16, "aspect": unit, "scheme": "fitted"}
        steady, mode = solve(f"{y} > 0.1", exterior=f"x + {y} > 0.51", **options), eigenmodes(1, **options)
        density = evolve(f"exp(-9*{y}^2)", [0, 0.2], forward=True, **options)
        near = steady.at([0.2, -0.1, 2], np.array([-0.82, 0.05, 0.3]) * unit)
        integrals = np.array([steady.integral, *density.integral]) / unit
        return np.concatenate([steady.u, near, integrals, mode.values, mode.modes * unit**0.5, density.u], None)

    np.testing.assert_allclose(answers(UNIT), answers(1), rtol=1e-4, atol=1e-4)


def test_an_accuracy_chooses_cells_that_cost_what_a_square_does():
    square, flat = (
        solve(1, accuracy=1e-2, probes=[(0.3, 0.4 * unit)], **posed(unit, "rectangle")[1]) for unit in (1, UNIT)
    )
    assert flat.converged and flat.u.shape == square.u.shape and flat.y[-1] < UNIT
    for name, unit in (("probe_0", 1), ("integral", UNIT)):
        assert np.divide(flat.limits[name][:2], unit) == pytest.approx(square.limits[name][:2], 1e-3)


@pytest.mark.slow
def test_a_stored_case_is_in_the_users_units():
    job_file(
        "problems:\n  p: {exterior: y > 0.3, source: 1, jumps: axes, intensity: [100, 0.1*(1 + y)],"
        " domain: {x: [-60, 40], y: [0, 0.6], aspect: 0.006}}\n"
        "sweep: {problem: p, beta: 1.5, scheme: fitted, h: [25/2, 25/4]}"
    )
    run_job("job.yaml")
    assert run_job("job.yaml", overrides=["probes=[[-27, 0.58]]"]).solved == 0
    options = {"jumps": "axes", "intensity": (100, "0.1*(1 + y)"), "domain": ((-60, 40), (0, 0.6)), "aspect": 0.006}
    direct = solve(1, 1.5, exterior="y > 0.3", h=6.25, scheme="fitted", **options)
    with open_results(OUT) as results:
        case = results[-1]
        assert (case.aspect, case.jumps, case.intensity_value, case.intensity_varies) == (0.006, "axes", 100, 1)
        assert case.probe_value[0] == pytest.approx(direct.at(-27, 0.58), 1e-6) and case.integral == pytest.approx(
            direct.integral
        )
        np.testing.assert_allclose(case.y, direct.y)
        assert case.array("outline")[..., 1].max() == pytest.approx(0.6)
    tflap("export", OUT, "--fields", "--format", "vtk", "--where", "h=6.25", "-o", "fields")
    assert b"SPACING 6.25 0.0375" in next(Path("fields").glob("*.vtk")).read_bytes()


def test_a_message_names_a_place_in_the_users_units():
    options = {
        "beta": 1,
        "jumps": "axes",
        "domain": ((-1, 1), (0, 0.02)),
        "aspect": 0.01,
        "h": 1 / 8,
        "scheme": "fitted",
    }
    assert "near (0.3, 0.013)" in solve(1, inside="hypot(x - 0.31, 100*y - 1.3) > 0.01", **options).message
    with pytest.raises(TflapError, match=r"the exterior value is nan at \(x, y\) = \(\S+, -0\.0"):
        solve(exterior="sqrt(y + 0.005)", **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"aspect": 0.5}, "isotropic jumps need square cells"),
        ({"aspect": 0.3, "jumps": "axes"}, "does not divide the side 2; use aspect: 2/"),
        ({"aspect": -1, "jumps": "axes"}, "aspect = -1 is out of range"),
    ],
)
def test_an_aspect_that_cannot_be_is_refused(options, words):
    with pytest.raises(TflapError, match=words):
        solve(1, 1, h=1 / 8, scheme="fitted", **options)
