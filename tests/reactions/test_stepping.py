"""The parts of the stepper, on their own."""

import math

import numpy as np
import pytest

from tflap_hpc import TflapError
from tflap_hpc.numerics.linalg.gcr import Gcr
from tflap_hpc.numerics.operators.operator import Operator
from tflap_hpc.numerics.stepping.doubling import BlownUp, Doubling, Stopped
from tflap_hpc.numerics.stepping.esdirk import EMBEDDED, GAMMA, NODES, ROWS
from tflap_hpc.numerics.stepping.newton import Field
from tflap_hpc.numerics.stepping.tabulation import Table
from tflap_hpc.problems.formulas.expression import parse
from tflap_hpc.problems.problem import IN_TIME
from tflap_hpc.problems.timeline import stretches


class Square:
    """dv/dt = -k v + v², with one k for each entry."""

    def __init__(self, k):
        self.k = np.array(k, float)

    def value(self, v):
        return v * v

    def slope(self, v):
        return 2 * v

    def field(self, t, is_rough=False):
        return Field(lambda v: self.k * v, 0.0, None, self)

    def inverse(self, t, shift, v):
        return lambda r: r / (shift + self.k)

    def loads(self, t, v):
        return []

    def followed(self, first, last, tolerance, most=1000):
        return list(Doubling(self, np.array(first, float), [], tolerance, most).steps([(0.0, last)], [last]))


def test_the_tableau_has_fourth_order_and_is_l_stable():
    a, c = np.diag([0] + [GAMMA] * 5), NODES
    for k, row in enumerate(ROWS, 1):
        a[k, :k] = row
    trees = np.array([c**0, c, c**2, a @ c, c**3, c * (a @ c), a @ c**2, a @ a @ c])
    densities = np.array([1, 2, 3, 6, 4, 8, 12, 24])
    np.testing.assert_allclose(a.sum(axis=1), c, atol=1e-14)
    np.testing.assert_allclose(trees @ a[-1] * densities, 1, rtol=1e-12)
    np.testing.assert_allclose((trees @ EMBEDDED * densities)[:4], 1, rtol=1e-12)
    assert abs(np.linalg.solve(np.eye(6) + 1e7 * a, np.ones(6))[-1]) < 1e-5


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7])
def test_the_error_of_the_steps_is_within_its_bound_even_near_a_pole(tolerance):
    k, first = np.array([0.5, 2, 30]), np.array([1, 1, 1])
    last = Square(k).followed(first, 1.3, tolerance)[-1]
    truth = k / (1 + (k - 1) * np.exp(1.3 * k))
    assert last.t == 1.3 and abs(last.v - truth).max() <= last.error.max() < 30 * math.sqrt(tolerance)


@pytest.mark.parametrize("spread", [0.1, 0.7], ids=["within its memory", "beyond it"])
def test_gcr_solves_a_run_of_systems_and_reuses_its_directions(spread):
    random, products = np.random.default_rng(0), []
    A, (b, c) = np.eye(100) + spread / 10 * random.normal(size=(100, 100)), random.normal(size=(2, 100))
    solver = Gcr(lambda x: products.append(x) or A @ x, 100)
    for right in (b, c, b - 2 * c):
        products.clear()
        x, residual = solver.solve(right, 1e-9, 200)
        assert np.linalg.norm(residual) <= 1e-9
        np.testing.assert_allclose(right - A @ x, residual, atol=1e-12)
    assert len(products) > 30 if spread > 0.5 else len(products) <= 1


def test_gcr_gives_up_where_it_would_break_down():
    turn = np.array([[0, 1.0], [-1, 0]])
    assert Gcr(lambda x: turn @ x, 2).solve(np.array([1.0, 0.3]), 1e-9, 10) is None


def test_a_pole_and_too_many_steps_are_told_apart():
    with pytest.raises(BlownUp, match=r"near t = 1\.38"):
        Square([0.5]).followed([1], 2, 1e-6)
    with pytest.raises(Stopped, match="raise max_iterations"):
        Square([0.5]).followed([1], 1.3, 1e-9, most=3)


def timeline(text):
    return stretches([parse(text, IN_TIME)], ((-1, 1),), Operator(1.5, 0), 1.0)


@pytest.mark.parametrize(
    ("text", "jumps"),
    [
        ("x*(t > 0.3)*(t < 0.3 + 1e-9)", [0.3, 0.3 + 1e-9]),
        ("floor(2.5*t)", [0.4, 0.8]),
        ("t % 0.6", [0.6]),
        ("abs(t - 0.7) + max(t, 0.2)", [0.2, 0.7]),
        ("sin(20*t)*exp(x*t)", []),
    ],
)
def test_the_time_is_cut_at_each_jump_and_kink(text, jumps):
    assert [edges[-1] for edges in timeline(text)] == pytest.approx([*jumps, 1], abs=1e-12)


def test_a_smooth_pulse_gets_intervals_of_its_own_width():
    (edges,) = timeline("exp(-((t - 0.37)/1e-7)^2 - x^2)")
    assert np.sum(np.abs(np.array(edges) - 0.37) < 2e-7) >= 3 and len(edges) < 30


def test_data_that_changes_without_end_is_refused():
    with pytest.raises(TflapError, match="changes too often"):
        timeline("sin(1e6*t)")


@pytest.mark.parametrize("shape", [math.cos, lambda t: float(t > 0.3)])
def test_a_table_interpolates_what_is_smooth_and_computes_what_is_not(shape):
    calls = []

    def function(t):
        calls.append(t)
        return shape(t) * np.ones(2)

    table, times = Table(function, [(0, 1), (1, 3)], lambda errors, _: errors.max() / 1e-9), np.linspace(0, 3, 301)
    np.testing.assert_allclose([table.at(t)[0] for t in times], list(map(shape, times)), atol=1e-9)
    assert (len(calls) < 40) == (shape is math.cos)
