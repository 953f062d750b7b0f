"""Symbolic differentiation of a formula. A step or a kink adds nothing at its own place."""

from ...errors import TflapError
from .expression import Expression, parse
from .operations import STEPS, Tree

# The rules are formulas in the operands a, b and c, whose derivatives are da, db and dc.
_CHAINED = {
    **{"sin": "cos(a)", "cos": "-sin(a)", "tan": "1/cos(a)^2", "sinh": "cosh(a)", "cosh": "sinh(a)"},
    **{"tanh": "1/cosh(a)^2", "arcsin": "1/sqrt(1 - a^2)", "arccos": "-1/sqrt(1 - a^2)", "arctan": "1/(1 + a^2)"},
    **{"arcsinh": "1/sqrt(1 + a^2)", "arccosh": "1/sqrt(a^2 - 1)", "arctanh": "1/(1 - a^2)"},
    **{"exp": "exp(a)", "expm1": "exp(a)", "log": "1/a", "log1p": "1/(1 + a)"},
    **{"log2": "1/(a*log(2))", "log10": "1/(a*log(10))", "sqrt": "0.5/sqrt(a)", "abs": "sign(a)"},
    **{"erf": "2/sqrt(pi)*exp(-a^2)", "erfc": "-2/sqrt(pi)*exp(-a^2)", "USub": "-1", "UAdd": "1"},
    **{"j0": "-j1(a)", "j1": "where(a == 0, 0.5, j0(a) - j1(a)/a)"},
}
_RULES = {
    **{name: f"({factor})*da" for name, factor in _CHAINED.items()},
    **{"Add": "da + db", "Sub": "da - db", "Mult": "da*b + a*db", "Div": "da/b - a*db/b^2"},
    **{"Mod": "da - floor(a/b)*db", "Pow": "b*a^(b - 1)*da + a^b*log(a)*db", "where": "where(a, db, dc)"},
    **{"arctan2": "(b*da - a*db)/(a^2 + b^2)", "hypot": "(a*da + b*db)/hypot(a, b)"},
    **{"min": "where(a < b, da, db)", "max": "where(a > b, da, db)"},
}
_NAMES = ("a", "b", "c", "da", "db", "dc")


def derivative(expression: Expression, variable: str) -> Expression:
    return Expression(f"d({expression.text})/d{variable}", _derived(expression.tree, variable))


def _derived(tree: Tree, variable: str) -> Tree:
    if not isinstance(tree, tuple) or not Expression("", tree).uses(variable):
        return float(tree == variable)
    operation, *operands = tree
    if operation in STEPS and operation not in _RULES:
        return 0.0
    if operation not in _RULES:
        fix = "write the reaction without it" if variable == "u" else "give `source` beside `exact`"
        raise TflapError(f"the derivative of {operation}() is not known here; {fix}")
    if operation in ("min", "max") and len(operands) > 2:
        operands = [operands[0], (operation, *operands[1:])]
    values = dict(zip("abc", operands, strict=False))
    values |= {f"d{name}": _derived(operand, variable) for name, operand in values.items()}
    return _filled(parse(_RULES[operation], _NAMES).tree, values)


def _filled(rule: Tree, values: dict[str, Tree]) -> Tree:
    """Substitute into a rule. A product with 0 is dropped, since its other factor need not be finite."""
    if not isinstance(rule, tuple):
        return values[rule] if isinstance(rule, str) else rule
    operation, operands = rule[0], [_filled(operand, values) for operand in rule[1:]]
    if (operation == "Mult" and 0.0 in operands) or (operation == "Div" and operands[0] == 0.0):
        return 0.0
    if operation in ("Add", "Sub") and all(isinstance(operand, float) for operand in operands):
        return float(Expression("", (operation, *operands))())
    return operation, *operands
