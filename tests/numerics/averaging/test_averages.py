import math

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from tflap_hpc.numerics.averaging.averages import moments
from tflap_hpc.numerics.averaging.data import Data
from tflap_hpc.numerics.averaging.interpolant import Interpolant
from tflap_hpc.numerics.mesh.grid import Grid
from tflap_hpc.problems.formulas.expression import parse
from tflap_hpc.problems.formulas.waves import faded
from tflap_hpc.problems.problem import as_data

GRID = Grid.with_spacing(1 / 16)
CELLS = np.ones((32, 32), bool)


def averaged(data):
    """At the interior nodes, and the stated error of their sum."""
    data = data.in_cells(GRID)
    found = moments(data, CELLS, data.rough_cells(CELLS.shape, 0)[0], 0)
    return found.averages()[1:-1, 1:-1], found.errors.sum() * GRID.h**2


def of(text):
    return as_data(parse(text, ("x", "y")))


@pytest.mark.parametrize(
    ("text", "mass", "accuracy"),
    [
        ("exp(-((x - 0.3)^2 + y^2) / 1e-10)", math.pi * 1e-10, 1e-7),
        ("hypot(x - 0.13, y) < 0.4", 0.16 * math.pi, 1e-5),
        ("hypot(x - 0.13, y - 0.01) < 1e-6", 1e-12 * math.pi, 1e-5),
        ("abs(x) < 0.31 and abs(y) < 0.27", 0.62 * 0.54, 1e-5),
        ("abs(x + y) < 0.31 and abs(x - y) < 0.27", 0.31 * 0.54, 1e-5),
        ("0.127 < hypot(x, y) < 0.141", math.pi * (0.141**2 - 0.127**2), 1e-4),
        ("abs(hypot(x, y) - 0.5) < 1e-7", 2e-7 * math.pi, 3e-3),
        ("(hypot(x - 0.01, y) < 0.5) / hypot(x - 0.01, y)", math.pi, 1e-4),
    ],
)
def test_the_mass_is_kept_within_the_stated_error(text, mass, accuracy):
    values, error = averaged(of(text))
    assert abs(values.sum() * GRID.h**2 - mass) <= min(accuracy * mass, error + 1e-10 * mass)
    assert error < 30 * accuracy * mass


def test_a_point_mass_acts_on_a_cubic_as_it_would_itself_and_dips_by_at_most_a_ninth():
    values = averaged(of("exp(-((x - 0.281)^2 + (y + 0.113)^2) / 1e-12) / (pi * 1e-12)"))[0]
    cubic = (1 + GRID.x[:, None]) ** 3 * (2 + GRID.y) ** 3
    assert (values * cubic).sum() * GRID.h**2 == pytest.approx(1.281**3 * 1.887**3, rel=1e-8)
    assert -1 / 8.9 < values.min() / values.max() < 0


def test_a_function_that_is_only_sampled_has_its_jump_placed_and_its_speck_missed():
    def both(x, y):
        return (np.hypot(x, y) < 0.4) + 1e12 * (np.hypot(x - 0.7013, y - 0.0117) < 1e-6)

    assert averaged(Data(both))[0].sum() * GRID.h**2 == pytest.approx(0.16 * math.pi, rel=1e-5)


def test_a_table_is_integrated_exactly():
    random = np.random.default_rng(0)
    x, y = (np.unique([-1, 1, *random.integers(-127, 127, count) / 128]) for count in (9, 5))
    values = random.random((len(x), len(y)))
    fine = np.arange(-127.5, 128) / 128
    exact = RegularGridInterpolator((x, y), values)(tuple(np.meshgrid(fine, fine))).sum() / 128**2
    data = Data.of_interpolant(Interpolant(x, y, values)).in_cells(GRID)
    assert moments(data, CELLS, None, 0).averages().sum() * GRID.h**2 == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "far_away"),
    [("cos(x)", 0), ("2 - sin(3*(x - 1) + y/2) / 3", 2), ("cos(x)^2 * -sin(y)^2", -0.25), ("cos(x) + (x > 0)", 1)],
)
def test_plane_waves_fade_to_their_mean_and_stay_as_they_are_nearby(text, far_away):
    given = parse(text, ("x", "y"))
    x, y = np.random.default_rng(0).uniform(-1, 3, (2, 50))
    calm = faded(given, 1 + 1j, 3)
    np.testing.assert_allclose(calm(x=x, y=y), given(x=x, y=y), atol=1e-8)
    np.testing.assert_allclose(calm(x=x + 500, y=y), far_away, atol=1e-12)


def test_other_waves_are_left_alone():
    given, x = parse("cos(x^2) + x*sin(y) + abs(cos(x))", ("x", "y")), np.linspace(0, 900, 50)
    np.testing.assert_allclose(faded(given, 0, 1)(x=x, y=x), given(x=x, y=x), rtol=1e-14)
