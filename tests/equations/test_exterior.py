import numpy as np
import pytest
from driving import OUT, job_file, tflap
from scipy.special import betainc
from solved import DISK, L_SHAPE, on_the_disk

from benchmarks import disk
from tflap_hpc import TflapError, open_results, run_job, solve

POINTS = np.array([0, 0.3 + 0.1j, -0.2 + 0.6j])


def errors(g, ring_mean, beta, cells, breaks=()):
    exact = [disk.landing(beta, point, ring_mean, breaks) for point in POINTS]
    return solve(beta=beta, h=1 / cells, exterior=g, **DISK).at(POINTS.real, POINTS.imag) - exact


@pytest.mark.slow
@pytest.mark.parametrize("beta", [0.5, 1.7])
@pytest.mark.parametrize("edge", [0, 0.3, 1.2])
def test_landing_in_a_half_plane_matches_the_poisson_kernel(beta, edge):
    assert np.abs(errors(f"x > {edge}", disk.right_of(edge), beta, 256, [edge] * (edge > 1))).max() < 2e-5


@pytest.mark.slow
@pytest.mark.parametrize(("beta", "radius"), [(0.05, 3), (0.5, 1.5), (1, 40), (1.7, 1.2)])
def test_landing_beyond_a_circle_is_covered_by_its_error_bar(beta, radius):
    case = on_the_disk(f"exterior: x^2 + y^2 > {radius}^2", beta)
    exact = betainc(beta / 2, 1 - beta / 2, radius**-2)
    assert case.probe_value[0] == pytest.approx(exact, abs=2e-5)
    assert abs(case.probe_extrapolated[0] - exact) < case.probe_uncertainty[0] < 1e-4


@pytest.mark.parametrize("beta", [0.5, 1.7])
@pytest.mark.parametrize("spoiled", ["", " + 0*sqrt(x^2 + y^2 - 1)", " * (x^2 + y^2 > 1)"], ids=["pole", "NaN", "jump"])
def test_smooth_data_has_order_two_whatever_it_is_inside(beta, spoiled):
    coarse, fine = (
        errors("(1 + x) / (x^2 + y^2)" + spoiled, lambda r, z: (1 + r * z.real) / r**2, beta, n) for n in (64, 128)
    )
    np.testing.assert_allclose(np.log2(coarse / fine), 2, atol=0.2)
    assert np.abs(fine).max() < 5e-5


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["fitted", "central", "bilinear"])
@pytest.mark.parametrize(
    "shape", [{}, {"polygon": L_SHAPE}, {"inside": DISK["inside"]}, {"domain": ((0, 3), (0, 0.5))}]
)
def test_the_landing_probabilities_of_a_partition_sum_to_one(scheme, shape):
    sets = "x > 0.3", "x <= 0.3 and y > 1.5", "x <= 0.3 and y <= 1.5"
    parts = [solve(beta=1.2, lam=0.7, h=1 / 16, scheme=scheme, exterior=g, **shape) for g in sets]
    np.testing.assert_allclose(sum(s.u for s in parts), 1, atol=3e-4)
    assert all(s.converged and s.u.min() > -1e-3 and 0 < s.integral < 4 for s in parts)


@pytest.mark.parametrize(("scheme", "tolerance"), [("fitted", 2e-4), ("central", 2e-4), ("bilinear", 1e-3)])
def test_a_plane_is_harmonic_and_a_source_adds_to_it(scheme, tolerance):
    options = {"beta": 0.8, "lam": 1, "h": 1 / 32, "scheme": scheme, "polygon": L_SHAPE}
    both, alone = solve(1, exterior=lambda x, y: 2 + x - 3 * y, **options), solve(1, **options)
    np.testing.assert_allclose(both.u - alone.u, 2 + both.x[:, None] - 3 * both.y, atol=tolerance)
    assert both.integral - alone.integral == pytest.approx(7, abs=4 * tolerance)
    plane = solve(exterior="2 + x - 3*y", **options)
    assert plane.at(7, 1) == 6 and plane.at(-0.999, 0.2) == pytest.approx(0.401, abs=tolerance)


def test_data_that_grows_slowly_enough_is_integrated():
    assert np.abs(errors("(x^2 + y^2)^0.45", lambda r, _: r**0.9, 1, 128)).max() < 1e-4


@pytest.mark.parametrize(
    ("keys", "sweep", "complaint"),
    [
        ("exterior: x", "beta: [1.5, 1]", "grows too fast to integrate; it must grow more slowly than r^beta"),
        ("exterior: exp(2*x)", "beta: 1, lambda: 1.5", "grows too fast"),
        ("exterior: exp(x^2)", "beta: 1", "grows too fast"),
        ("exterior: sqrt(x)", "beta: 1", "is nan at (x, y)"),
        ("exterior: 1", "beta: 1, scheme: spectral", "use fitted or central"),
        ("exterior: 1, eigenvalues: 2", "beta: 1", "does not go with `eigenvalues`"),
    ],
)
def test_what_cannot_work_is_refused_when_the_job_is_read(keys, sweep, complaint):
    job_file(f"problems: {{p: {{{keys}}}}}\nsweep: {{problem: p, h: 1/4, {sweep}}}")
    assert complaint in tflap("run", status=2).stderr and not OUT.parent.exists()


def test_solve_refuses_the_same_and_arrays():
    for options in ({"exterior": "x^2"}, {"exterior": np.ones((7, 7))}, {"exterior": 1, "inside": np.eye(7) > 0}):
        with pytest.raises(TflapError, match=r"too fast|between the nodes"):
            solve(beta=1, h=1 / 4, **options)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["fitted", "central"])
def test_a_stored_case_reads_like_a_solution_inside_and_outside(scheme):
    run_job(
        job_file(
            f"problems: {{p: {{exterior: beta*(y > 0), inside: {DISK['inside']}}}}}\n"
            f"sweep: {{problem: p, beta: 1.5, h: 1/16, scheme: {scheme}}}"
        )
    )
    assert run_job("job.yaml", overrides=["probes=[[0.1, 0.98], [0.9, 0.9]]"]).solved == 0
    case, s = open_results(OUT)[0], solve(beta=1.5, h=1 / 16, exterior="1.5*(y > 0)", **DISK | {"scheme": scheme})
    assert list(case.probe_value) == [s.at(0.1, 0.98), 1.5] and 1.4 < case.probe_value[0] < 1.5
    assert case.u[-1, -1] == 1.5 and case.integral == s.integral == pytest.approx(0.75 * np.pi, rel=0.01)
