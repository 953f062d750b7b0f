"""The `fitted` scheme against closed forms, and against values from other methods."""

import math

import numpy as np
import pytest
from driving import OUT, TFLAP, assert_same_numbers, job_file, shell, tflap
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import hyp2f1
from solved import L_SHAPE

from tflap_hpc import TemperedLaplacian, TflapError, open_results, run_job, solve
from tflap_hpc.equations.discrete import fitting
from tflap_hpc.numerics.kernels.tempered import Tempered
from tflap_hpc.numerics.operators import matrix

DISK = "x^2 + y^2 < 1"
MESHES = "[1/32, 1/64, 1/128, 1/256]"


def fitted(source=1, beta=1, lam=0, *, cells=32, **options):
    return solve(source, beta, lam, h=1 / cells, scheme="fitted", **options)


def on_the_disk(beta, x, y, degree=0):
    """For f a harmonic polynomial of this degree, u / f."""
    s = beta / 2
    return (
        np.maximum(1 - x**2 - y**2, 0) ** s
        * math.gamma(1 + degree)
        / (4**s * math.gamma(1 + s) * math.gamma(1 + degree + s))
    )


def limits(domain, beta, lam=0, probes="[[0, 0]]", meshes=MESHES, source=1):
    """The quantities of the finest case."""
    job_file(
        f"problems: {{p: {{source: {source}, domain: {{{domain}}}}}}}\nprobes: {probes}\n"
        f"sweep: {{problem: p, scheme: fitted, beta: {beta}, lambda: {lam}, h: {meshes}}}"
    )
    with open_results(run_job("job.yaml", quiet=True)) as results:
        return results[-1].quantities


def assert_covered(table, expected, accuracy, digits=0.0):
    """`digits` is what the expected values are good to."""
    errors = np.abs(table["extrapolated"][: len(expected)] - expected)
    assert (errors <= accuracy * np.abs(expected) + digits).all()
    assert (errors <= table["uncertainty"][: len(expected)] + digits).all()
    assert (table["uncertainty"][: len(expected)] < 30 * accuracy * np.abs(expected)).all()


@pytest.mark.parametrize("beta", [0.5, 1, 1.5])
def test_the_exit_time_of_the_disk_at_every_node(beta):
    s = fitted(beta=beta, cells=256, inside=DISK)
    exact = on_the_disk(beta, s.x[:, None], s.y)
    assert s.converged and s.iterations <= 32 and s.u.shape == (511, 511) and not s.u[exact == 0].any()
    assert s.at(0, 0) == pytest.approx(exact.max(), rel=1e-5)
    assert np.abs(s.u - exact).max() < 2e-4 * exact.max()


@pytest.mark.parametrize("lam", [0, 3])
@pytest.mark.parametrize("beta", [0.05, 0.5, 1, 1.5, 1.95])
def test_the_integral_has_order_two(beta, lam):
    steps = np.diff([fitted(beta=beta, lam=lam, cells=cells, inside=DISK).integral for cells in (64, 128, 256)])
    assert np.log2(steps[0] / steps[1]) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("beta", [0.3, 1.4])
def test_a_source_with_no_symmetry_that_does_not_exist_outside(beta):
    def exact(x, y):
        return on_the_disk(beta, x, y) + (x + 2 * y) * on_the_disk(beta, x, y, 1) + x * y * on_the_disk(beta, x, y, 2)

    source = "1 + x + 2*y + x*y + 0*sqrt(1 - x^2 - y^2)"
    table = limits(f"inside: {DISK}", beta, probes="[[0.3, 0.1], [-0.2, 0.55]]", source=source)
    assert_covered(table, exact(np.array([0.3, -0.2]), np.array([0.1, 0.55])), 1e-7)


@pytest.mark.parametrize(
    ("beta", "centre", "mean"),
    [(0.5, 2.77469224, 1.9337092), (1, 1.15161022, 0.71332333), (1.5, 0.54763747, 0.30303392)],
)
def test_the_tempered_disk_matches_a_galerkin_method(beta, centre, mean):
    assert_covered(limits(f"inside: {DISK}", beta, 0.5), [centre, math.pi * mean], 1e-7, 3e-8)


def test_a_tilted_ellipse_off_the_middle():
    peak = 0.6**1.3 / (4**0.65 * math.gamma(1.65) ** 2 * hyp2f1(-0.65, 0.5, 1, 1 - 4 / 9))
    inside = "((0.8*(x - 0.03) + 0.6*y) / 0.9)^2 + ((0.6*(x - 0.03) - 0.8*y) / 0.6)^2 < 1"
    assert_covered(limits(f"inside: {inside}", 1.3, probes="[[0.03, 0]]"), [peak, peak * math.pi * 0.54 / 1.65], 1e-7)


@pytest.mark.parametrize(
    ("domain", "point", "expected", "accuracy", "digits"),
    [
        ("", [0, 0], 0.6997096, 5e-7, 1e-7),
        ("polygon: [[0.1, 0.7], [-0.7, 0.1], [-0.1, -0.7], [0.7, -0.1]]", [0, 0], 0.6997096 / 2, 5e-7, 1e-7),
        ("inside: 'max(abs(0.8*x + 0.6*y), abs(0.6*x - 0.8*y)) < 0.5'", [0, 0], 0.6997096 / 2, 5e-7, 1e-7),
        (f"polygon: {L_SHAPE}", [-0.5, -0.5], 0.48670, 3e-5, 5e-6),
    ],
    ids=["square", "polygon", "condition", "L-shape"],
)
def test_shapes_with_corners(domain, point, expected, accuracy, digits):
    table = limits(domain, 1, probes=[point])
    assert_covered(table, [expected], accuracy, digits)
    assert ("re-entrant" in table["note"][0]) == (point != [0, 0])


def test_pieces_that_tempering_keeps_apart_act_alone_and_a_hole_holds_zeros():
    ring = "abs(hypot(x + 2.5, y) - 0.6) < 0.3"
    options = {"beta": 1.2, "lam": 8, "domain": ((-3.5, 3.5), (-1, 1))}
    both = fitted(inside=f"{ring} or hypot(x - 2.5, y) < 0.7", **options)
    alone = [fitted(inside=inside, **options).integral for inside in (ring, "hypot(x - 2.5, y) < 0.7")]
    assert both.integral == pytest.approx(sum(alone), rel=1e-8) and both.at(-2.5, 0.29) == 0 < both.at(-2.5, 0.31)


@pytest.mark.parametrize("beta", [0.2, 1.7])
def test_a_probe_is_accurate_up_to_the_boundary_and_zero_beyond_it(beta):
    s = fitted(beta=beta, cells=128, inside=DISK)
    z = (1 - np.geomspace(1e-4, 0.9, 300)) * np.exp(1j * np.arange(300))
    np.testing.assert_allclose(s.at(z.real, z.imag), on_the_disk(beta, z.real, z.imag), rtol=1e-2)
    np.testing.assert_allclose(s.at(s.x[:, None], s.y[::9]), s.u[:, ::9], rtol=1e-6, atol=1e-12)
    assert s.at(0.6, 0.8001) == s.at(1, 0) == s.at(5, np.inf) == 0 and math.isnan(s.at(np.nan, 0))


def test_the_constant_only_scales_the_solution():
    first, second = (fitted(beta=0.7, lam=2, inside=DISK, normalization=name) for name in ("fractional", "tempered"))
    np.testing.assert_allclose(
        first.u * Tempered(0.7, 2).constant(), second.u * Tempered(0.7, 2).constant("tempered"), rtol=1e-8
    )


@pytest.mark.parametrize("cells", [16, 16.5])
@pytest.mark.parametrize(
    "shape", [{}, {"inside": "abs(hypot(x, y) - 0.6) < 0.3"}, {"polygon": [[1, 0], [0, 1], [-1, 0], [0, -1]]}]
)
def test_symmetric_shapes_keep_the_parity_split(shape, cells, monkeypatch):
    options = {"source": "exp(x + 2*y)", "lam": 0.5, "cells": cells, **shape}
    whole, plain = fitted(symmetry=False, **options), fitted(preconditioner="none", **options)
    monkeypatch.delattr(matrix.Matrix, "_whole")
    for other in (whole, plain):
        np.testing.assert_allclose(fitted(**options).u, other.u, atol=1e-8)


@settings(max_examples=12)
@given(st.floats(0.05, 1.95), st.sampled_from([0, 0.5, 3]), st.floats(0, 7), st.integers(0, 1000))
def test_positivity_symmetry_and_invariance_under_rotation(beta, lam, angle, seed):
    def turned(turn):
        def own(x, y):
            return (x + 1j * y) / turn

        def inside(x, y):
            return abs(own(x, y)) < 0.7 + 0.1 * np.cos(3 * np.angle(own(x, y))) + 0.1 * own(x, y).imag

        return inside, lambda x, y: 1 + own(x, y).real

    inside, source = turned(1)
    first = fitted(source, beta, lam, inside=inside)
    mirrored = fitted(lambda x, y: source(y, x), beta, lam, inside=lambda x, y: inside(y, x))
    np.testing.assert_allclose(mirrored.u.T, first.u, atol=1e-5 * first.u.max())
    turn = np.exp(1j * angle)
    second = fitted(turned(turn)[1], beta, lam, inside=turned(turn)[0])
    assert second.integral == pytest.approx(first.integral, rel=2e-4)
    assert second.at(0.3 * turn.real, 0.3 * turn.imag) == pytest.approx(first.at(0.3, 0), rel=2e-4)
    spikes = np.random.default_rng(seed).random(first.u.shape) > 0.97
    assert fitted(spikes, beta, lam, inside=inside).u.min() >= -1e-9


@pytest.mark.parametrize("source", ["bump3", np.ones((31, 31)), lambda x, y: x])
def test_it_agrees_with_central_on_every_kind_of_source(source):
    ours, theirs = fitted(source, cells=16).u, solve(source, 1, h=1 / 16, scheme="central").u
    assert np.abs(ours - theirs)[4:-4, 4:-4].max() < (3e-4 if isinstance(source, str) else 0.05) * theirs.max()


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(TflapError, match="give it as a function"):
        fitted(cells=4, inside=np.ones((7, 7), bool))
    with pytest.raises(TflapError, match=r'use solve\(\.\.\., scheme="fitted"\)'):
        TemperedLaplacian(1, h=1 / 4, scheme="fitted")
    with pytest.raises(TflapError, match="no node"):
        fitted(inside="x > 5")
    with pytest.raises(TflapError, match="must be a condition"):
        fitted(inside=lambda x, y: x + y)


@pytest.mark.parametrize(
    ("domain", "source", "probe", "reason"),
    [
        ("inside: abs(x - 0.004) > 0.004", 1, [0.5, 0], "thinner"),
        (f"inside: {DISK}", 1, [0.99, 0], "add finer"),
        (f"inside: {DISK}", 1, [0.9, 0.9], "outside"),
    ],
)
def test_a_doubtful_limit_gets_its_reason(domain, source, probe, reason):
    table = limits(domain, 1, probes=[probe], meshes="[1/8, 1/16, 1/32, 1/64]", source=source)
    assert reason in table["note"][0] and np.isnan(table["extrapolated"][0]) == (reason != "outside")
    assert ("thinner than the mesh: near (0" in open_results(OUT)[-1].message) == (reason == "thinner")


SWEEP = (
    f"problems: {{disk: {{source: 1, inside: {DISK}}}, room: {{source: x, domain: {{polygon: {L_SHAPE}}}}}}}\n"
    "sweep: {problem: [disk, room], scheme: fitted, beta: [0.5, 1], lambda: [0, 1], h: [1/8, 1/16]}\n"
)


@pytest.mark.slow
@pytest.mark.mpi
def test_geometry_is_shared_and_results_depend_on_neither_ranks_nor_order(monkeypatch):
    built, build = [], fitting._geometry
    monkeypatch.setattr(fitting, "_geometries", {})
    monkeypatch.setattr(fitting, "_geometry", lambda *arguments: built.append(1) or build(*arguments))
    job_file(SWEEP + "probes: [[-0.3, 0.93]]")
    for share in (2, 0, 1):
        run_job("job.yaml", "shares.h5", shard=(share, 3))
    assert len(built) == 4
    shell(*TFLAP, "run", "-n", 3)
    assert_same_numbers(OUT, "shares.h5")


@pytest.mark.slow
def test_a_stored_case_reads_like_a_solution_and_gives_later_probes():
    run_job(job_file(SWEEP))
    assert run_job("job.yaml", overrides=["probes=[[-0.3, 0.93]]"]).solved == 0
    s = fitted(lam=1, cells=16, inside=DISK)
    with open_results(OUT) as results:
        case = results.one(problem="disk", beta=1, lam=1, h="1/16")
        assert case.at(-0.3, 0.93) == s.at(-0.3, 0.93) == case.probe_value[0] > 0 and case.integral == s.integral
        assert case.boundary == "smooth" and list(case.quantities["quantity"]) == ["probe", "integral"]
        assert len(results.select(problem="room").quantities["value"]) == 16
    assert "integral" in tflap("table", OUT).stdout
    tflap("report", OUT)
