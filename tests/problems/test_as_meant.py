"""Formulas mean what their authors meant, or else there is a warning or a refusal."""

import warnings

import mpmath
import numpy as np
import pytest
from driving import job_file, tflap

from tflap_hpc import TflapError, solve
from tflap_hpc.errors import TflapWarning
from tflap_hpc.job.reader import load_job
from tflap_hpc.numerics.mesh.grid import SQUARE
from tflap_hpc.problems.formulas.expression import parse
from tflap_hpc.problems.formulas.extent import reach_beyond

NAMES = ("x", "y", "s")
FITTED = {"beta": 1.5, "h": 1 / 16, "scheme": "fitted"}


def notes_of(problem, more=""):
    return " ".join(
        load_job(job_file(f"problems: {{p: {problem}}}\nsweep: {{problem: p, beta: 1.5, h: 1/8{more}")).notes
    )


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *(("(x+2)²⁺¹", "(x+2)^3"), ("x⁽³⁻¹⁾", "x^2"), ("x¹·⁵", "x^1.5"), ("x¹.⁵", "x^1.5"), ("e⁻ˣ²", "e^(-x^2)")),
        *(("x²*y²", "x^2*y^2"), ("0.5.*x", "0.5*x"), ("x.^0.5.*2", "x^0.5*2"), ("1e-3./x", "1e-3/x")),
    ],
)
def test_raised_runs_and_matlabs_operators(typed, meant):
    assert parse(typed, NAMES) == parse(meant, NAMES)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("exp(-x^2/2s^2)", "exp(-x^2/(2*s^2)) or exp(-x^2/2*s^2)"),
        ("1/2s²", "1/(2*s²) or 1/2*s²"),
        ("e^-2x+1", "e^(-2*x)+1 or e^-2*x+1"),
        ("√x+1", "sqrt(x)+1 or sqrt(x+1)"),
        ("2√(x+1)", "2*sqrt(x+1)"),
        ("2x+1", "2*x+1"),
    ],
)
def test_advice_keeps_the_meaning_or_offers_both_readings(typed, advice):
    with pytest.raises(TflapError) as caught:
        parse(typed, NAMES)
    assert str(caught.value).endswith(f"write {advice}")


@pytest.mark.parametrize(
    "text",
    [
        *("x/(1-exp(-x))", "(1-cos(x-0.3))/(x-0.3)^2", "1/tanh(x)-1/x", "x^2*log(x^2)", "sin(x)/x > 0.9"),
        *("exp(2000*x)/(1+exp(2000*x))", "log(1+exp(2000*x))/2000", "exp(1000*x)/sqrt(1+exp(2000*x))"),
        *("sinh(2000*x)/cosh(2000*x)", "10^(900*x)/(1+10^(900*x))", "exp(-3000*x^2)/(exp(-3000*x^2)+exp(-2999*x^2))"),
    ],
)
def test_values_past_overflow_and_at_removable_gaps_are_those_of_long_arithmetic(text):
    x = np.array([-1, -0.4, 0, 0.1 * 3, 1])  # 0.1 * 3 misses 0.3 by a rounding error
    with mpmath.workdps(80):
        exact = [float(eval(text.replace("^", "**"), {**vars(mpmath), "x": mpmath.mpf(c) + 1e-25})) for c in x]
    np.testing.assert_allclose(parse(text, NAMES)(x=x, y=0.0), exact, atol=1e-6)


@pytest.mark.parametrize("text", ["x/abs(x)", "x/x^2", "x^2/(x^2+y^2)", "sqrt(x-0.01)*x/x"])
def test_a_gap_without_a_limit_is_still_refused(text):
    with pytest.raises(TflapError, match="is nan at"):
        solve(text, **FITTED)


def test_the_drift_of_hodgkin_and_huxley_and_a_steep_sigmoid_reach_an_accuracy():
    gate = "0.1*(x+40)/(1-exp(-(x+40)/10))"
    found = solve(1, 1.5, drift=(gate, 0), domain=((-42, -38), (-1, 1)), accuracy=1e-3)
    assert found.converged and found.limits["integral"].value == pytest.approx(2.916, abs=2e-3)
    steep, tame = (solve(f, 1.5, accuracy=1e-3) for f in ("exp(2000*x)/(1+exp(2000*x))", "(1+tanh(1000*x))/2"))
    assert steep.converged and steep.limits["integral"].value == pytest.approx(tame.limits["integral"].value, 1e-4)


@pytest.mark.filterwarnings("ignore:the manufactured source")
def test_the_derivative_of_a_steep_sigmoid_is_finite():
    forms = "1/(1+exp(-2000*x))", "(1+tanh(1000*x))/2"
    first, second = (solve(exact=form, beta=2, drift=(1, 0), h=1 / 8).u for form in forms)
    np.testing.assert_allclose(first, second, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"source": 1, "inside": "x^(2/3) + y^(2/3) < 1"},
        {"source": "sqrt(x) < 0.5"},
        {"source": 1, "regions": ["log(x) < -1"]},
        {"source": 1, "drift": ("where(x^0.5 < 0.5, 1, 0)", 0)},
        {"exterior": "arcsin(x) > 0.5"},
    ],
)
def test_a_condition_that_is_undefined_over_an_area_gets_a_warning(keys):
    with pytest.warns(TflapWarning, match=r"is undefined around \(x, y\) = .*abs\(x\)") as caught:
        solve(**keys, **FITTED)
    assert caught[0].filename == __file__


def test_a_guarded_condition_and_small_letters_get_none():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solve("1E-3*e*(sqrt(1 - x^2 - y^2) > 0.5)", inside="x > 0 and sqrt(x) < 0.9 and hypot(x, y) < 1", **FITTED)


def test_the_part_that_a_fitted_rectangle_leaves_out_is_looked_at_too():
    job = "problems: {p: {source: 1, inside: x^(2/3) + y^(2/3) < 1}}\n"
    job += "sweep: {problem: p, beta: 1, accuracy: 0.1}"
    assert "is undefined around" in load_job(job_file(job)).notes[0]


def test_a_capital_that_was_never_defined_keeps_working_with_a_warning():
    with pytest.warns(TflapWarning, match="E is read as Euler's number"):
        assert solve("E", **FITTED).integral == solve("e", **FITTED).integral
    assert "Λ is read as the tempering" in notes_of("{source: 1 + Λ²}", "}")
    assert "D is read as d" in notes_of("{parameters: {d: 1}, define: {k: D*x}, source: k}", "}")


def test_a_swept_parameter_that_no_formula_uses_gets_a_warning():
    assert "a is swept, but no formula" in notes_of("{parameters: {a: 1}, define: {k: a}, source: 1}", ", a: [1, 2]}")
    assert not notes_of("{parameters: {a: 1}, source: 1, domain: {x: [0, a]}}", ", a: [1, 2]}")
    assert not notes_of("{parameters: {a: 0}, source: 1}", ", a: [0, 0.5]}\nmeasure: {regions: [x > a]}")


def test_exact_beside_exterior_needs_a_source_unless_it_is_harmonic():
    with pytest.raises(TflapError, match=r"problems\.p\.exact: the source is 0 .* give `source`"):
        notes_of("{exact: exp(-x^2 - y^2), exterior: exp(-x^2 - y^2)}", "}")
    assert not notes_of("{exact: 1 + x, exterior: 1 + x}", "}")


def test_alpha_is_answered_with_beta_and_a_jump_of_the_constant_with_a_warning():
    job_file("sweep: {problem: exit_time, alpha: 1, h: 1/8}")
    assert "did you mean 'beta'" in tflap("plan", status=2).stderr
    sweep = "sweep: {problem: exit_time, normalization: tempered, lambda: 0.5, h: 1/8, beta: %s}"
    assert "jumps at beta = 1 and at beta = 2" in load_job(job_file(sweep % "[0.99, 1, 1.99, 2]")).notes[0]
    assert not load_job(job_file(sweep % "[1.2, 1.5]")).notes


def test_plan_and_tables_show_the_side_that_was_left_to_its_default():
    job_file("problems: {p: {source: 1, domain: {x: [0, 1]}}}\nsweep: {problem: p, beta: 1, h: [1/4, 1/8]}")
    tflap("run")
    for command in (["plan"], ["table", "job.yaml"], ["table", "job.yaml", "--measure", "values"]):
        assert "of p: 0 < x < 1, -1 < y < 1" in tflap(*command).stdout


@pytest.mark.parametrize(("a", "b", "c", "x0"), [(0.98, -1.87, 3.71, 0), (1, -1.98, 1, 0), (2, 1, 1, 300)])
def test_a_tilted_ellipse_gets_a_tight_rectangle(a, b, c, x0):
    box = reach_beyond(parse(f"{a}*(x - {x0})^2 + {b}*(x - {x0})*y + {c}*y^2 < 1", NAMES), SQUARE, "xy")
    halves = np.sqrt(4 * np.array([c, a]) / (4 * a * c - b * b))
    shares = (np.array(box) - [[x0], [0]]) * [-1, 1] / halves[:, None]
    assert shares.min() >= 1 and shares.max() < 1.1


@pytest.mark.parametrize("text", ["x > 0", "abs(x - 2.1*y) < 0.1", "x^2 + y^2 - 2*x*y < 1", "x^2 + y^2 - x*y < 0.5"])
def test_an_unbounded_shape_and_one_within_the_square_keep_their_rectangles(text):
    assert reach_beyond(parse(text, NAMES), SQUARE, "xy") is None
