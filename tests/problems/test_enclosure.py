from contextlib import suppress

import numpy as np
import pytest

from tflap_hpc import TflapError, solve
from tflap_hpc.numerics.mesh.boxes import Boxes
from tflap_hpc.problems.formulas.enclosure import enclose, roughness
from tflap_hpc.problems.formulas.expression import parse
from tflap_hpc.problems.formulas.operations import FUNCTIONS

ONE_ARGUMENT = [f"{name}(3*x - y)" for name, (_, count) in FUNCTIONS.items() if count == 1]
OTHERS = [
    *(f"(x + y)^{n}" for n in (0, 1, 2, 3, 9, 40, -1, -2, 0.5, -0.25, "beta", "x")),
    *(f"(x {sign} y/2)" for sign in ("+", "-", "*", "/", "%", "<", "<=", ">", ">=", "==", "!=", "and", "or")),
    *(f"{name}(x, y - 0.3)" for name in ("arctan2", "hypot", "min", "max", "heaviside")),
    *("not x > y", "-x * +x", "x*x", "x % 0.3", "x % -0.3", "2^x", "heaviside(x)", "max(x, y, 0.2)"),
    *("where(x > 0, sqrt(x), y)", "sqrt(x) < 0.5", "(x > 0) * log(abs(y))", "exp(-1/x^2)", "sin(beta) * floor(x) == 0"),
    *("x^where(y > 0, 2, 3)", "(-1)^floor(x)", "x^floor(y)", "tanh(sqrt(x)) < 2", "not sqrt(x)*0"),
    *("arctan2(y, x) * arctan2(-y, x - 1)", "arctan2(y, x) - arctan2(y, x - 1)"),
    " + ".join(f"arctan2({k}*y*(-1)^{k}, x)" for k in range(1, 7)),
]


def random_boxes(count=400, reach=2):
    random = np.random.default_rng(1)
    (x, y), (width, height) = random.uniform(-reach, reach, (2, count)), 10 ** random.uniform(-3, 0.5, (2, count))
    return Boxes(x, x + width, y, y + height)


def assert_enclosed(text, boxes, x, y):
    f = parse(text, ("x", "y", "beta"))
    values = np.broadcast_to(f(x=x, y=y, beta=1.3), x.shape)
    low, high, _, may_be_nan = (np.broadcast_to(end, boxes.size)[:, None] for end in enclose(f, boxes, beta=1.3))
    slack = 1e-9 * np.abs(np.nan_to_num(values, posinf=0, neginf=0)) + 1e-11
    with np.errstate(over="ignore"):
        assert np.where(np.isnan(values), may_be_nan, (low <= values + slack) & (values - slack <= high)).all(), text
    return f, values


def random_expression(random, depth):
    def operand():
        return f"({random_expression(random, depth - 1)})"

    if not depth or random.random() < 0.1:
        return random.choice(["x", "y", "x - 0.3", "2*y + x", "floor(y)", "x > 0", "2", "-1", "0.5", "-3", "beta"])
    if random.random() < 0.45:
        sign = random.choice(["+", "-", "*", "/", "%", "^", "^", "<", "<=", ">", "==", "!=", "and", "or"])
        return f"{operand()} {sign} {operand()}"
    name = random.choice([*FUNCTIONS, "where", "arctan2"])
    return f"{name}({', '.join(operand() for _ in range(FUNCTIONS[name][1] or 2))})"


@pytest.mark.parametrize("reach", [2, 200])
def test_random_expressions_of_every_function_enclose_their_samples(reach):
    random, boxes = np.random.default_rng(reach), random_boxes(60, reach)
    x, y = boxes.at(*random.random((2, 12)))
    tried = 0
    for _ in range(1500):
        with suppress(TflapError):  # a constant that is not finite
            tried += bool(assert_enclosed(random_expression(random, 3), boxes, x, y))
    assert tried > 1000


@pytest.mark.parametrize("text", ONE_ARGUMENT + OTHERS)
def test_every_value_is_enclosed_and_what_is_not_rough_is_close_to_a_polynomial(text):
    across, up = (c.ravel() for c in np.meshgrid(*[np.linspace(0, 1, 25)] * 2))
    for boxes in (random_boxes(100, reach=170), random_boxes()):
        f, values = assert_enclosed(text, boxes, *boxes.at(across, up))

    smooth = values[(roughness(f, boxes, beta=1.3) == 0) & np.isfinite(values).all(axis=1)]
    basis = np.polynomial.legendre.legvander2d(2 * across - 1, 2 * up - 1, (7, 7))
    misfit = basis @ np.linalg.lstsq(basis, smooth.T, rcond=None)[0] - smooth.T
    assert len(smooth) > 10 and (np.abs(misfit).max(axis=0) <= 1e-3 * np.abs(smooth).max(axis=1) + 1e-2).all()


@pytest.mark.parametrize(
    ("text", "height"),
    [
        ("exp(x + 2*y) + 1e-4 * exp(-((x - 0.3)^2 + (y - 0.1)^2) / 1e-12)", 1e-4),
        ("100*x + 1e-5 * (abs(x - 0.3) < 1e-9)", 1e-5),
        ("3 / (1 + 1e10 * ((x - 0.3)^2 + (y - 0.1)^2))", 3),
        ("(1 - (x - 0.3)^2)^1e9", 1),
        ("1 / cosh(1e5 * (x - 0.3))", 1),
    ],
)
def test_a_feature_between_all_samples_shows_with_its_height(text, height):
    boxes = Boxes.cells(np.array([0.2973, 0.6]), np.array([0.0951, 0.6]), side=0.01)
    on_it, beside_it = roughness(parse(text, ("x", "y")), boxes)
    assert on_it == pytest.approx(height, rel=0.01) and beside_it < 1e-8 * height


def test_a_negative_base_with_a_varying_exponent_is_not_taken_for_outside():
    found, same = (
        solve(1, 1, accuracy=1e-3, inside=inside).limits["integral"].value
        for inside in ("x^where(y > 0, 2, 4) + y^2 < 1", "where(y > 0, x^2, x^4) + y^2 < 1")
    )
    assert found == pytest.approx(same, 1e-3) and found == pytest.approx(1.4428, 1e-3)


def test_a_sign_that_alternates_between_the_nodes_is_not_taken_for_smooth():
    limit = solve("1 + (-1)^floor(256*x + 0.5)", 1, h=1 / 4, scheme="fitted").limits["integral"]
    assert "the source has detail that is finer than the mesh" in limit.note


def test_a_singularity_between_the_samples_is_not_taken_for_smooth():
    """It has the mass 2πR, and the bounded bump has the same."""
    r = "hypot(x - 0.3021, y - 0.1013)"
    spike, bump = (
        solve(f"where({r} < 1e-3, {height}, 0)", 1, h=1 / 16, scheme="fitted").integral for height in (f"1/{r}", 2e3)
    )
    assert spike == pytest.approx(bump, 0.05) and bump > 0
