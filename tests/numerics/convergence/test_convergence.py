import math

import numpy as np
import pytest
from driving import job_file, tflap

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.numerics.convergence.extrapolation import extrapolate
from tflap_hpc.numerics.convergence.rates import difference_rate
from tflap_hpc.numerics.mesh.grid import Grid
from tflap_hpc.numerics.mesh.interpolation import on_coarser
from tflap_hpc.numerics.solutions.solution import Sampler

BETAS = [0.5, 0.8, 1, 1.2, 1.5]


def bump_error(beta, lam, h, scheme):
    s = solve("bump3", beta, lam, h=h, scheme=scheme)
    return np.abs(s.u - np.outer((1 - s.x**2) ** 3, (1 - s.y**2) ** 3)).max()


def test_all_published_values_are_matched_in_few_iterations(shipped):
    assert "464 of 464 published values matched" in tflap("verify", shipped("paper")).stdout
    with open_results(shipped("paper")) as results:
        assert len(results) == 192
        assert results["iterations"].max() <= 15
        assert results["residual"].max() <= 1e-10


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("lam", [0, 0.5])
def test_central_has_order_two(beta, lam):
    errors = [bump_error(beta, lam, 1 / n, "central") for n in (16, 32, 64)]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.1)
    assert errors[-1] < 2e-4


def test_spectral_is_accurate_on_coarse_meshes():
    assert bump_error(1.5, 0.5, 1 / 32, "spectral") < 1e-6
    assert bump_error(1.5, 0.5, 1 / 64, "spectral") < 2e-7


def test_the_exit_time_of_the_disk_matches_its_closed_form(shipped):
    with open_results(shipped("disk")) as results:
        for beta in (0.5, 1, 1.5):
            case = results.one(beta=beta, h=1 / 256)
            assert case.probe_value[0] == pytest.approx(1 / (2**beta * math.gamma(1 + beta / 2) ** 2), rel=2e-3)
            assert case.iterations <= 30
            assert math.isnan(case.probe_extrapolated[0]) and "staircase" in case.probe_note[0]


@pytest.mark.slow
@pytest.mark.parametrize(("lam", "target"), [(0, 2e-6), (0.5, 5e-5)])
@pytest.mark.parametrize("beta", [0.5, 0.8, 1.2, 1.5])
def test_the_extrapolated_exit_time_matches_a_second_scheme_on_finer_meshes(shipped, beta, lam, target):
    # The reference fits no orders from the package: order 1 is removed, then Aitken's Δ² takes the next.
    centre = np.array([solve(1, beta, lam, h=1 / n, scheme="central").u[n - 1, n - 1] for n in (128, 256, 512, 1024)])
    a, b, c = 2 * centre[1:] - centre[:-1]
    truth = c - (c - b) ** 2 / (c - 2 * b + a)
    with open_results(shipped("exit_time")) as results:
        case = results.one(beta=beta, lam=lam, h=1 / 256)
        assert np.isnan(results.select(h=[1 / 32, 1 / 128])["probe_extrapolated"]).all()
    assert abs(case.probe_value[0] / truth - 1) > 5e-4
    assert abs(case.probe_extrapolated[0] - truth) < case.probe_uncertainty[0] < target * truth


@pytest.mark.parametrize("scheme", ["bilinear", "central", "spectral"])
def test_the_uncertainty_covers_a_known_solution_between_nodes_on_uneven_meshes(scheme):
    sweep = f"{{problem: bump3, beta: [0.6, 1.4], lambda: 0.5, scheme: {scheme}, h: [1/20, 2/63, 1/50, 1/96]}}"
    with open_results(run_job(job_file(f"sweep: {sweep}\nprobes: [[0.31, -0.2]]"))) as results:
        for case in results.select(h=1 / 96):
            error = abs(case.probe_extrapolated[0] - ((1 - 0.31**2) * 0.96) ** 3)
            assert error < case.probe_uncertainty[0] < 1e-3


@pytest.mark.parametrize(
    ("inverse_h", "values", "gap", "reason"),
    [
        ([16, 32, 64], [1, 1.5, 1.75], 1, "too short"),
        ([60, 62, 64, 66], [1, 1.1, 1.2, 1.3], 1, "too short"),
        ([16, 32, 64, 128], [1, 1.2, 0.9, 1.1], 1, "asymptotic"),
        ([16, 32, 64, 128], [1, 1.1, 1.3, 1.7], 1, "asymptotic"),
        ([16, 32, 64, 128], [1, 1.5, 1.75, 1.875], 0.05, "asymptotic"),
    ],
)
def test_a_doubtful_series_gets_a_reason_and_no_digits(inverse_h, values, gap, reason):
    limit = extrapolate([1 / n for n in inverse_h], values, beta=1, lam=0, order=2, gap=gap, solver_error=0)
    assert math.isnan(limit.value) and math.isnan(limit.uncertainty) and reason in limit.note


def test_a_source_with_a_jump_is_not_extrapolated():
    job = (
        "problems: {p: {source: x < 0.251}}\nsweep: {problem: p, beta: 1, h: [1/8, 1/16, 1/32, 1/64]}\nprobes: [[0, 0]]"
    )
    with open_results(run_job(job_file(job))) as results:
        assert math.isnan(results[-1].probe_extrapolated[0]) and "condition" in results[-1].probe_note[0]


@pytest.mark.parametrize("order", [-0.5, 0.25, 1, 3.5])
@pytest.mark.parametrize("h", [(0.4, 0.2, 0.1), (0.5, 0.2, 0.15), (0.3, 0.25, 0.01)])
def test_the_rate_of_differences_holds_for_any_ratio(order, h):
    first, second = np.abs(np.diff(np.power(h, order)))
    assert difference_rate(first, second, h) == pytest.approx(order)


def test_rates_in_a_file_hold_for_uneven_meshes():
    job = job_file("sweep: {problem: bump3, beta: 1, scheme: central, h: [1/20, 2/55, 1/50, 1/60]}")
    with open_results(run_job(job)) as results:
        for column in ("rate_error_linf", "rate_error_l2", "rate_difference_linf", "rate_difference_l2"):
            np.testing.assert_allclose(results[column][2:], 2, atol=0.05)


def test_interpolation_is_exact_on_polynomials():
    box = ((0, 3), (-1, 1))
    fine, coarse = Grid.on(box, (39, 26)), Grid.on(box, (15, 10))
    u = fine.x[:, None] ** 5 * (fine.y**3 + 2)
    assert Sampler(fine).at(u, 2.9, -0.33) == pytest.approx(2.9**5 * (2 - 0.33**3))
    assert Sampler(fine).at(u, 3, 0) == 0
    np.testing.assert_allclose(on_coarser(u, coarse.shape), coarse.x[:, None] ** 5 * (coarse.y**3 + 2), atol=1e-10)


@pytest.mark.parametrize("scheme", ["bilinear", "central"])
def test_the_integral_of_the_older_schemes_is_extrapolated_to_that_of_fitted(scheme):
    job = job_file(
        f"sweep: {{problem: exit_time, scheme: [{scheme}, fitted], beta: [0.5, 1.4], h: [1/16, 1/32, 1/64, 1/128]}}"
    )
    with open_results(run_job(job)) as results:
        ours, theirs = (results.select(scheme=name, h="1/128").quantities for name in (scheme, "fitted"))
    assert (abs(ours["extrapolated"] - theirs["extrapolated"]) < ours["uncertainty"] + theirs["uncertainty"]).all()
    assert (ours["uncertainty"] < abs(ours["value"] - theirs["extrapolated"]) / 5).all()
