"""The solvers for a drift, against dense matrices."""

from unittest.mock import patch

import numpy as np
import pytest
import scipy.linalg

from tflap_hpc import TemperedLaplacian, eigenmodes, evolve, solve
from tflap_hpc.numerics.kernels.tempered import Tempered
from tflap_hpc.numerics.linalg import marching
from tflap_hpc.numerics.operators.stencil import StencilMatrix
from tflap_hpc.numerics.operators.upwind import upwind
from tflap_hpc.numerics.solvers.line_sweeps import Lines, LineSweeps

OPTIONS = {"beta": 0.7, "lam": 0.5, "h": 1 / 12, "scheme": "central", "intensity": 0.2, "diffusion": 0.01}
TERMS = {"drift": ("1 + 2*y", "-2*x"), "potential": "x^2"}


def dense(shift=0.0):
    """With the second-order differences written out."""
    A = TemperedLaplacian(**OPTIONS)
    n = len(A.x)
    x, y = (c.ravel() for c in np.meshgrid(A.x, A.y, indexing="ij"))
    ahead = (-1.5 * np.eye(n) + 2 * np.eye(n, k=1) - 0.5 * np.eye(n, k=2)) / A.h
    rate = 0.2 * Tempered(0.7, 0.5).symbol(np.log([2 / A.h]))[0] / 4 + 0.01 / A.h**2
    matrix = A @ np.eye(n * n) + np.diag(x * x + shift)
    for b, forwards in ((1 + 2 * y, np.kron(ahead, np.eye(n))), (-2 * x, np.kron(np.eye(n), ahead))):
        peclet = np.maximum(np.abs(b) / A.h / rate, 1e-4)
        share = (1 / np.tanh(peclet / 2) - 2 / peclet) / (1 - np.exp(-peclet))
        nearest = np.where(np.isclose(forwards, 2 / A.h), 0.5 / A.h, 0)
        matrix -= np.maximum(share * b, 0)[:, None] * forwards + np.maximum(-share * b, 0)[:, None] * forwards.T
        matrix -= ((1 - share) * b)[:, None] * (nearest - nearest.T)
    return matrix


@pytest.mark.parametrize("preconditioner", ["tau", "none"])
def test_gmres(preconditioner):
    s = solve(1, preconditioner=preconditioner, **OPTIONS, **TERMS)
    np.testing.assert_allclose(s.u.ravel(), np.linalg.solve(dense(), np.ones(s.u.size)), rtol=1e-8)
    assert s.converged and (s.iterations < 15) == (preconditioner == "tau")


def test_too_few_iterations_are_reported():
    s = solve(1, max_iterations=2, **OPTIONS, **TERMS)
    assert not s.converged and s.iterations == 2 and "raise max_iterations" in s.message


@pytest.mark.parametrize("shift", [0, -9])
def test_the_escape_rate_is_the_leftmost_eigenvalue(shift):
    found = eigenmodes(1, **OPTIONS, **TERMS | {"potential": f"x^2 + {shift}"})
    assert found.converged and found.values[0] == pytest.approx(np.linalg.eigvals(dense(shift)).real.min(), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "stage"), [(0, 100), (0, 30), (-4, 30)])
def test_the_course_in_time_also_in_stages_and_where_it_grows(shift, stage):
    times, matrix = [0.02, 0.7, 1.5], dense(shift)
    with patch.object(marching, "STAGE_VECTORS", stage):
        found = evolve(1, times, source=2, **OPTIONS, **TERMS | {"potential": f"x^2 + {shift}"})
    steady = np.linalg.solve(matrix, np.full(len(matrix), 2.0))
    for t, u in zip(times, found.u, strict=True):
        exact = steady + scipy.linalg.expm(-t * matrix) @ (1 - steady)
        assert np.linalg.norm(u.ravel() - exact) < 1e-6 * np.linalg.norm(exact)
    assert found.converged and (stage == 100 or found.iterations > 2 * stage)


@pytest.mark.parametrize("shape", [(1, 1), (2, 7), (9, 2), (8, 9)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_sweeps_are_exact_for_a_flow_that_crosses_the_rows_one_way(shape, sign):
    random = np.random.default_rng(0)
    drift = sign * random.uniform(1, 2, shape), random.uniform(-2, 2, shape)
    stencil, b = upwind(drift, (1, 1), (0, 0), random.random(shape) < 0.3, False), random.random(shape)
    exact = np.linalg.solve(StencilMatrix(stencil).dense(np.ones(shape, bool)) + np.eye(b.size), b.ravel())
    LineSweeps(Lines(stencil), 1)(b)
    np.testing.assert_allclose(b.ravel(), exact, rtol=1e-10)
