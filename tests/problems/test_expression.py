import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tflap_hpc import TflapError
from tflap_hpc.problems.formulas.expression import parse
from tflap_hpc.problems.problem import VARIABLES


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^-1", 0.25),
        ("2^3^2", 512),
        ("lambda*beta + λ − β", 6),
        ("(x > 0) + (y > -9) - (x > 1)", 2),
        ("x > 0 & y > 0", 0),
        ("0 < x < 1 and not y > 0", 1),
        ("where(x < y, 1, max(x, y, 3))", 3),
        ("1 if x else 2", 1),
        ("y^3 + y^2.0 + x²", -3.75),
        ("GAMMA(x)^2 + erf(0) + ln(e) + atan2(0, 1)", math.pi + 1),
        ("1.05e-03 + 010", 10.00105),
        ("(2+x)²³", 2.5**23),
        ("x⁴ + y⁻¹", -0.4375),
        ("x.^2 + x.*y - 1./y", -0.25),
        ("1d-3 + 2.5D+1", 25.001),
        ("x ~= 0 & ~(y > 0)", 1),
        ("mod(y, 3) + pow(y, 3) + np.exp(0)", -6),
        ("heaviside(x) + heaviside(y) + heaviside(0) + heaviside(0, 2)", 3.5),
        ("x" + " - y + x" * 55, 138),
        ("x+" * 1500 + "x", 750.5),
        ("y > 0" + " or x" * 700, 1),
    ],
    ids=lambda value: str(value)[:24],
)
def test_arithmetic(text, expected):
    assert parse(text, VARIABLES)(x=0.5, y=-2.0, beta=1.5, lam=3.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "x.real",
        "[x for x in (1, 2)]",
        "(lambda: 1)()",
        "open('f')",
        "'a'",
        "1j",
        "x << 2",
        "2x",
        "0,5*x",
        "exp(-0,5*x)",
        "x # + y",
        "9^9^9^9",
        "1/0",
        "1" * 400,
        "(" * 1500 + "x" + ")" * 1500,
        "-" * 3000 + "x",
        "0 < (" * 40 + "x" + ") < 1" * 40,
        "x" * 5000,
    ],
    ids=lambda text: text[:24],
)
def test_anything_else_is_refused(text):
    with pytest.raises(TflapError):
        parse(text, VARIABLES)


@given(st.lists(st.sampled_from([*"xy()+-*/^<,. 029e&", "exp", "max", "beta", " if ", " else "]), max_size=12))
def test_any_text_gives_a_number_or_a_message(tokens):
    with suppress(TflapError):
        value = np.asarray(parse("".join(tokens), VARIABLES)(x=0.5, y=2.0, beta=1.0, lam=0.0))
        assert (value.shape, value.dtype) == ((), float)


def test_spelling_does_not_change_an_expression():
    assert parse("x^2 + λ/2", VARIABLES) == parse("X**2.0+(lambda)/(1+1)", VARIABLES) != parse("x^2", VARIABLES)
