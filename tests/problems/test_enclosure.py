import numpy as np
import pytest

from tflap_hpc.numerics.boxes import Boxes
from tflap_hpc.problems import expression
from tflap_hpc.problems.enclosure import enclose, roughness
from tflap_hpc.problems.expression import parse

ONE_ARGUMENT = [f"{name}(3*x - y)" for name, (_, count) in expression._FUNCTIONS.items() if count == 1]
OTHERS = [
    *(f"(x + y)^{n}" for n in (0, 1, 2, 3, 9, 40, -1, -2, 0.5, -0.25, "beta", "x")),
    *(f"(x {sign} y/2)" for sign in ("+", "-", "*", "/", "%", "<", "<=", ">", ">=", "==", "!=", "and", "or")),
    *(f"{name}(x, y - 0.3)" for name in ("arctan2", "hypot", "min", "max", "heaviside")),
    *("not x > y", "-x * +x", "x*x", "x % 0.3", "x % -0.3", "2^x", "heaviside(x)", "max(x, y, 0.2)"),
    *("where(x > 0, sqrt(x), y)", "sqrt(x) < 0.5", "(x > 0) * log(abs(y))", "exp(-1/x^2)", "sin(beta) * floor(x) == 0"),
]


def random_boxes(count=400):
    random = np.random.default_rng(1)
    (x, y), (width, height) = random.uniform(-2, 2, (2, count)), 10 ** random.uniform(-3, 0.5, (2, count))
    return Boxes(x, x + width, y, y + height)


@pytest.mark.parametrize("text", ONE_ARGUMENT + OTHERS)
def test_every_value_is_enclosed_and_what_is_not_rough_is_close_to_a_polynomial(text):
    f, boxes = parse(text, ("x", "y", "beta")), random_boxes()
    across, up = (c.ravel() for c in np.meshgrid(*[np.linspace(0, 1, 25)] * 2))
    x, y = boxes.at(across, up)
    values = np.broadcast_to(f(x=x, y=y, beta=1.3), x.shape)
    low, high, _ = (np.broadcast_to(end, boxes.size)[:, None] for end in enclose(f, boxes, beta=1.3))
    slack = 1e-12 * np.abs(values) + 1e-13
    assert ((low <= values + slack) & (values - slack <= high))[np.isfinite(values)].all()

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
    boxes = Boxes.squares(np.array([0.2973, 0.6]), np.array([0.0951, 0.6]), 0.01)
    on_it, beside_it = roughness(parse(text, ("x", "y")), boxes)
    assert on_it == pytest.approx(height, rel=0.01) and beside_it < 1e-8 * height
