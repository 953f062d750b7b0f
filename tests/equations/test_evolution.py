from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from driving import OUT, job_file, tflap
from solved import DISK, L_SHAPE, dense, on_the_disk

from benchmarks import disk
from tflap_hpc import eigenmodes, evolve, open_results, run_job, solve
from tflap_hpc.equations.discrete.assembly import discretise
from tflap_hpc.equations.interface import SolveOptions
from tflap_hpc.job.freeze import freeze
from tflap_hpc.job.reader import load_job
from tflap_hpc.numerics.approximation.quadrature import gauss

TIMES = np.geomspace(1e-3, 100, 6)
NOISE = np.random.default_rng(1).standard_normal((19, 19))


@pytest.mark.parametrize("scheme", ["bilinear", "central"])
@pytest.mark.parametrize(
    ("beta", "lam", "inside"), [(0.3, 0, None), (1, 20, "x + y < 0.55"), (1.9, 0.5, DISK["inside"])]
)
def test_the_error_in_time_against_a_dense_exponential(scheme, beta, lam, inside):
    options = {"beta": beta, "lam": lam, "h": 1 / 10, "scheme": scheme}
    mask = solve(1, inside=inside, **options).u != 0
    found, matrix = evolve(NOISE, TIMES, inside=inside, **options), dense(mask, **options)
    for t, u in zip(TIMES, found.u, strict=True):
        assert np.linalg.norm(u[mask] - scipy.linalg.expm(-t * matrix) @ NOISE[mask]) < 1e-8 * np.linalg.norm(
            NOISE[mask]
        )
    assert found.converged


@pytest.mark.parametrize("beta", [0.5, 1, 1.7])
@pytest.mark.parametrize("initial", ["1", "sin(30*x + 7*y^2)"])
def test_the_error_in_time_of_fitted(beta, initial):
    """Its diagonal makes the matrix stiff, so the reference comes from the eigenvectors of the inverse."""
    job_file(
        f"problems: {{p: {{source: {initial}, inside: {DISK['inside']}}}}}\n"
        f"sweep: {{problem: p, scheme: fitted, beta: {beta}, h: 1/12}}"
    )
    case = load_job("job.yaml").cases[0]
    unknowns = discretise(case, SolveOptions())
    mask, matrix = unknowns.mask, unknowns._matrix.dense()
    inverses, vectors = np.linalg.eigh(np.linalg.inv(matrix))
    start = unknowns.lift(case.problem.source_on(case.grid, unknowns.inside, case.series.operator)[0])
    for t, u in zip(TIMES, evolve(initial, TIMES, beta, h=1 / 12, **DISK).u, strict=True):
        exact = np.zeros(mask.shape)
        exact[mask] = vectors @ (np.exp(-np.minimum(t / inverses, 700)) * (start[mask] @ vectors))
        assert np.linalg.norm(u - unknowns.values(exact)) < 1e-8 * np.linalg.norm(start)


@pytest.mark.slow
@pytest.mark.parametrize("beta", [0.5, 1, 1.7])
def test_survival_at_the_centre_of_the_disk(beta):
    table = on_the_disk("initial: 1, times: [2, 0.1, 0.5]", beta).quantities
    assert list(table["time"][:3]) == [0.1, 0.5, 2] and (table["uncertainty"][:3] < 1e-4).all()
    np.testing.assert_allclose(table["extrapolated"][:3], disk.survival(beta, table["time"][:3]), atol=1e-5)
    if beta == 1:
        np.testing.assert_allclose(table["extrapolated"][:3], [0.8957113, 0.4988540, 0.0275097], atol=1e-7)


@pytest.mark.parametrize("scheme", ["fitted", "central", "bilinear"])
def test_survival_integrates_to_the_exit_time_and_decays_at_the_first_eigenvalue(scheme):
    options = {"beta": 1.2, "lam": 1, "h": 1 / 16, "scheme": scheme, "polygon": L_SHAPE}
    nodes, weights = gauss(12, 8)
    times = 20 * nodes**4
    found, steady = evolve(1, [*times, 5, 6], **options), solve(1, **options)
    np.testing.assert_allclose(np.tensordot(80 * nodes**3 * weights, found.u[:-2], 1), steady.u, atol=1e-7)
    assert np.log(found.integral[-2] / found.integral[-1]) == pytest.approx(
        eigenmodes(1, **options).values[0], rel=1e-4
    )


@pytest.mark.parametrize("scheme", ["fitted", "central"])
def test_a_source_and_exterior_data_lead_to_the_steady_solution(scheme):
    options = {"beta": 1, "lam": 0.5, "h": 1 / 16, "source": "1 + x", "exterior": "y > 0.2", **DISK, "scheme": scheme}
    found = evolve("x*y", [40, 0], **options)
    np.testing.assert_allclose(found.u[0], solve(**options).u, atol=1e-8)
    assert found.u[1, 20, 20] == found.x[20] * found.y[20] and found.u[1, -1, -1] == 1
    # What has not survived has landed somewhere.
    options |= {"source": None, "exterior": 1}
    landed, survived = evolve(0, 0.3, **options), evolve(1, 0.3, **options | {"exterior": None})
    assert landed.at(0.2, 0.1) + survived.at(0.2, 0.1) == pytest.approx([1], abs=1e-8)


def test_initial_takes_a_file_which_is_frozen_and_a_later_probe_is_read_from_the_history():
    np.save("u0.npy", NOISE)
    job = job_file(
        "problems: {p: {initial: {file: u0.npy, grid: interior}, times: [0, 0.1]}}\n"
        "sweep: {problem: p, beta: 1, h: 1/10}"
    )
    Path("frozen").mkdir()
    frozen = freeze(load_job(job), Path("frozen"))
    Path("u0.npy").unlink()
    run_job(frozen)
    assert run_job(frozen, overrides=["probes=[[0, 0]]"]).solved == 0
    case = open_results(OUT)[0]
    np.testing.assert_allclose(case.history, evolve(NOISE, case.times, 1, h=1 / 10).u, atol=1e-9)
    assert list(case.quantities["value"][:2]) == list(case.history[:, 9, 9]) and case.probe_value[0] == case.u[9, 9]
    np.testing.assert_allclose(
        evolve("bump3", 0, 1, h=1 / 4).u[0, 3, 3], evolve("bump3", 1e-9, 1, h=1 / 4).u[0, 3, 3], 1e-7
    )


def test_too_few_vectors_are_admitted():
    found = evolve(NOISE, TIMES, 1, h=1 / 10, max_iterations=8)
    assert not found.converged and "raise max_iterations" in found.message and found.residual > 1e-9


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("initial: 1", "needs `times`"),
        ("times: 1, source: 1", "needs `initial`"),
        ("initial: 1, times: [1, -1]", "times[1]: the time -1"),
        ("initial: 1, times: {start: 0, stop: 1, num: 1001}", "1 to 1,000"),
        ("initial: 1, times: 1, guess: 1", "does not go with"),
    ],
)
def test_what_cannot_work_is_refused_when_the_job_is_read(keys, complaint):
    job_file(f"problems: {{p: {{{keys}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}")
    assert complaint in tflap("run", status=2).stderr


@pytest.mark.parametrize("scheme", ["fitted", "central"])
def test_an_early_value_is_right_though_the_steady_one_is_vastly_larger(scheme):
    options = {"h": 1e5 / 16, "domain": ((-1e5, 1e5),) * 2, "scheme": scheme}
    found = evolve(0, [1e-3, 1, 1e12], 1.8, source=1, **options)
    assert found.converged and found.at(0, 0)[:2] == pytest.approx([1e-3, 1], rel=1e-4 if scheme == "fitted" else 1e-8)
    assert found.at(0, 0)[2] == pytest.approx(solve(1, 1.8, **options).at(0, 0), rel=1e-8)


def test_the_early_route_matches_a_dense_matrix():
    rates, modes = np.linalg.eigh(dense(np.ones((15, 15), bool), 1.5, 0, 1 / 8, "central"))
    times, x = np.array([1e-6, 1e-3, 0.1]), np.repeat(np.arange(-7, 8) / 8, 15)
    found = evolve("1e-4 * x", times, 1.5, source="1 + x", h=1 / 8, scheme="central")
    for t, u in zip(times, found.u, strict=True):
        exact = modes @ (np.exp(-t * rates) * (1e-4 * x @ modes) - np.expm1(-t * rates) / rates * ((1 + x) @ modes))
        assert np.abs(u.ravel() - exact).max() < 1e-8 * exact.max()
