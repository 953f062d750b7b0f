import math

import numpy as np
import pytest

from tflap_hpc.numerics.boundary.character import character
from tflap_hpc.numerics.boundary.hidden import hidden_feature
from tflap_hpc.numerics.boundary.outline import Outline
from tflap_hpc.numerics.boundary.tracing import trace
from tflap_hpc.numerics.mesh.grid import Grid
from tflap_hpc.problems.formulas.expression import parse
from tflap_hpc.problems.problem import as_data

GRID = Grid.with_spacing(1 / 32)


def traced(text, grid=GRID):
    condition = as_data(parse(text, ("x", "y")))
    return condition, trace(lambda x, y: condition(x, y) == 1, grid)


@pytest.mark.parametrize(
    ("text", "boundary"),
    [
        ("abs(hypot(x, y) - 0.6) < 0.3", "smooth"),
        ("x > -0.7 and y > -0.6 and x + 2*y < 0.1", "corners"),
        ("abs(0.8*y - 0.6*x) < 0.13 * (0.9 - 0.8*x - 0.6*y) and 0.8*x + 0.6*y > -0.9", "corners"),
        ("hypot(x, y) < 1 and hypot(x - 0.5, y) > 0.5", "corners"),
        ("hypot(abs(x) - 0.3, y) < 0.45", "re-entrant"),
        ("hypot(x, y) < 1 and abs(0.8*y - 0.6*x) > 0.2 * (0.8*x + 0.6*y)", "re-entrant"),
        ("hypot(x, y) < 0.8 and abs(x - 0.01) > 0.01", "thin"),
        ("hypot(x, y) < 0.5 or hypot(x - 0.77, y - 0.02) < 0.01", "thin"),
        ("hypot(x, y) < 0.5 or (abs(y) < 0.006 and x > 0)", "thin"),
        ("hypot(x, y) < 0.9 and not (x > 0.3 and y > 0 and x + y < 0.32)", "thin"),
        ("hypot(x, y) < 0.8 + 0.005 * sin(400 * atan2(y, x))", "thin"),
    ],
)
def test_the_character_of_a_boundary(text, boundary):
    assert character(traced(text)[1]).boundary == boundary


def test_a_slit_in_a_polygon_is_placed_and_the_mesh_that_is_named_resolves_it():
    vertices = np.array([[-1, -1], [1, -1], [1, 0.1], [0.5, 0.1], [0.5, 0.102], [1, 0.102], [1, 1], [-1, 1]])
    kind, place, h = character(Outline.of_rings([vertices], GRID.h)).feature
    assert kind == "gap" and place == pytest.approx(0.75 + 0.1j, abs=0.03) and 0.0004 < h <= 0.001
    assert character(Outline.of_rings([vertices], 2 * h)).boundary == "re-entrant"


@pytest.mark.parametrize(
    ("text", "kind", "place", "width"),
    [
        ("hypot(x - 0.3013, y - 0.1017) > 1e-7", "gap", 0.3013 + 0.1017j, 2e-7),
        ("x^2 - 0.6*x + 0.09 + y^2 > 1e-8", "gap", 0.3, 2e-4),
        ("abs(y - 0.1 - 0.3*x) > 1e-9 or abs(x - 0.2) > 0.001", "gap", 0.2 + 0.16j, 2e-9),
        ("y != 0.1 or abs(x - 0.2) > 0.001", "gap", 0.2 + 0.1j, 0),
        ("hypot(x, y) < 0.5 or hypot(x - 0.9, y - 0.1) < 1e-5", "part", 0.9 + 0.1j, 2e-5),
    ],
)
def test_what_the_tracing_misses_is_found_and_measured(text, kind, place, width):
    condition, outline = traced(text)
    assert character(outline).feature is None
    found = hidden_feature(condition, GRID, outline)
    assert found.kind == kind and found.place == pytest.approx(place, abs=2e-3)
    assert width / 20 < found.h <= width / 2 * 1.1 if width else math.isnan(found.h)


@pytest.mark.parametrize(
    "text",
    [
        "hypot(x, y - 0.01) < 0.75 + 0.2 * cos(6 * atan2(y - 0.01, x))",
        "(x^2 + y^2 + 0.45*x)^2 < 0.45^2 * (x^2 + y^2)",
        "abs(y) < sqrt(0.5 - x^2)",
        "hypot(x - 0.3, y - 0.1) > 0",
        "100*x^2 + y^2 - 99*x*x < 0.8",
    ],
)
def test_nothing_is_found_where_nothing_is(text):
    condition, outline = traced(text)
    assert hidden_feature(condition, GRID, outline) is None
