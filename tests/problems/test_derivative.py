import numpy as np
import pytest

from tflap_hpc import TflapError
from tflap_hpc.problems.formulas.derivative import derivative
from tflap_hpc.problems.formulas.expression import parse
from tflap_hpc.problems.formulas.operations import FUNCTIONS

UNARY = [name for name, (_, count) in FUNCTIONS.items() if count == 1 and name != "gamma"]
OTHERS = [
    "x^y",
    "(x - 1)^3",
    "2^x",
    "y/x",
    "-x % 0.3",
    "atan2(x, y*x^2)",
    "hypot(x, y)",
    "min(x, y, x^2)",
    "max(x^3, y/9)",
]


@pytest.mark.parametrize(
    "text", [*(f"{name}({1 if name == 'arccosh' else 0} + x*y)" for name in UNARY), *OTHERS, "where(x < y, x^2, y*x)"]
)
def test_first_and_second_derivatives_against_differences(text):
    x, y, step = np.array([0.23, 0.71]), 0.52, 1e-6
    function = parse(text, ("x", "y"))
    for _ in range(2):
        difference = (function(x=x + step, y=y) - function(x=x - step, y=y)) / (2 * step)
        function = derivative(function, "x")
        np.testing.assert_allclose(function(x=x, y=y), difference, rtol=1e-6, atol=1e-8)


def test_powers_are_finite_where_their_base_vanishes():
    for text in ("x^2", "x^1", "x^4 * (1 - x^2)^2"):
        second = derivative(derivative(parse(text, ("x",)), "x"), "x")
        assert np.isfinite(second(x=np.array([0.0, 1.0]))).all()


def test_a_function_without_a_rule_is_refused_with_the_fix():
    with pytest.raises(TflapError, match=r"gamma.*give `source`"):
        derivative(parse("gamma(x)", ("x",)), "x")
