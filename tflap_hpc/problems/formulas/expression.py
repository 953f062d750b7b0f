"""Arithmetic as users type it. The text is parsed to a tree of known operations and never executed."""

import ast
import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from ...errors import TflapError, suggest
from ...process import without_warnings
from .evaluation import evaluate
from .hints import diagnosis
from .operations import CONDITIONS, FUNCTIONS, OPERATORS, STEPS, Tree, function_named, subtrees

MAX_LENGTH = 4000
MAX_DEPTH = 100
MAX_SIZE = 10_000  # the most operations, once the names that the user has defined are written out

_ALIASES = {
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
    **{"ln": "log", "minimum": "min", "maximum": "max", "lam": "lambda"},
    **{"mod": "Mod", "pow": "Pow", "power": "Pow", "fabs": "abs"},
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾"
_RAISED_LETTERS = "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵝ"
_RAISED_RUN = re.compile(f"[{_SUPERSCRIPTS}](?:[ .·⋅˙]?[{_SUPERSCRIPTS}]|[{_RAISED_LETTERS}])*")
_CONSTANTS = {"pi": math.pi, "e": math.e}
_SPELLINGS = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!=", "÷": "/"}
    | {"β": "beta", "λ": "lam", "π": "pi"}
)
RESERVED = {"x", "y", "beta", "lambda", *_CONSTANTS, *FUNCTIONS, *_ALIASES}


def symbol(name: str) -> str:
    """The variable that a name stands for in an expression."""
    return unicodedata.normalize("NFKC", name.lower().translate(_SPELLINGS))


def parse_with(
    text: str, variables: tuple[str, ...], parameters: Mapping[str, float], defined: Mapping[str, "Expression"] = {}
) -> "Expression":
    """Parse a formula in which the user's parameters become numbers, and the user's definitions are written out."""
    values: dict[str, Tree] = {symbol(name): value for name, value in parameters.items()}
    expression = parse(text, (*variables, *values, *map(symbol, defined)))
    try:
        for name, each in defined.items():
            if expression.uses(symbol(name)):
                _check_variables(name, each, variables)
                values[symbol(name)] = each.tree
        expression = expression.given(values) if values else expression
        if defined:
            _check_size(expression.tree)
    except TflapError as error:
        raise TflapError(f"cannot use {text[:60]!r}: {error}") from None
    return expression


def _check_variables(name: str, defined: "Expression", allowed: tuple[str, ...]) -> None:
    for variable in ("x", "y", "beta", "lambda", "t", "u"):
        if variable not in allowed and defined.uses(symbol(variable).replace("lambda", "lam")):
            raise TflapError(f"{name} depends on {variable}, which cannot stand here")


def _check_size(tree: Tree) -> None:
    level, size = [tree], 0
    for _ in range(2 * MAX_DEPTH):
        level = [operand for part in level if isinstance(part, tuple) for operand in part[1:]]
        size += len(level)
        if size > MAX_SIZE:
            break
        if not level:
            return
    raise TflapError("it is too long or too deep once the names under `define` are written out; simplify it")


@dataclass(frozen=True, slots=True)
class Expression:
    """A formula, as its text and its tree. Two spellings of the same arithmetic compare equal."""

    text: str = field(compare=False)
    tree: Tree

    def __call__(self, **variables: Any) -> Any:
        """The value, broadcast over array variables. λ is passed as `lam`. Comparisons give 1 or 0."""
        return evaluate(self.tree, variables)

    def given(self, values: Mapping[str, Tree]) -> "Expression":
        """The formula with these variables replaced by numbers, or by other formulas."""

        def replaced(tree: Tree) -> Tree:
            if isinstance(tree, tuple):
                return _fold((tree[0], *map(replaced, tree[1:])))
            return values.get(tree, tree) if isinstance(tree, str) else tree

        return Expression(self.text, replaced(self.tree))

    def at(self, **values: float) -> "Expression":
        """The formula with these variables fixed. Unlike in `given`, a branch that is not taken may be undefined."""

        def fixed(tree: Tree) -> Tree:
            if isinstance(tree, float):
                return tree
            if all(leaf in values for leaf in subtrees(tree) if isinstance(leaf, str)):
                return float(evaluate(tree, values))
            if isinstance(tree, str):
                return tree
            operation, *operands = tree[0], *map(fixed, tree[1:])
            if operation == "where" and isinstance(operands[0], float):
                return operands[1 if operands[0] else 2]
            return operation, *operands

        return Expression(self.text, fixed(self.tree))

    def uses(self, variable: str) -> bool:
        return variable in subtrees(self.tree)

    def applies(self, operation: str) -> bool:
        return any(isinstance(part, tuple) and part[0] == operation for part in subtrees(self.tree))

    @property
    def is_constant(self) -> bool:
        return isinstance(self.tree, float)

    @property
    def is_condition(self) -> bool:
        return isinstance(self.tree, tuple) and self.tree[0] in (*CONDITIONS, "Mult", "where")

    @property
    def may_jump(self) -> bool:
        """Whether a condition or a step function is applied to x or y."""
        branches = (part for part in subtrees(self.tree) if isinstance(part, tuple) and part[0] in STEPS)
        return any(leaf in ("x", "y") for branch in branches for leaf in subtrees(branch))


@lru_cache(maxsize=4096)
def parse(text: str, variables: tuple[str, ...] = ()) -> Expression:
    """Read an expression in the given variables."""
    if len(text) > MAX_LENGTH:
        raise TflapError(f"the expression has {len(text):,} characters; shorten it to {MAX_LENGTH:,}")
    text = " ".join(text.split())
    shown = repr(text if len(text) < 60 else text[:57] + "...")
    try:
        return Expression(text, _tree(text, variables))
    except TflapError as error:
        problem = str(error)
    except _UNREADABLE:
        example = "2*exp(-x^2)" if "x" in variables else "0.5, 1e-8, 1/64 or 2^-6"
        problem = f"write it like {example}, with every * spelled out and at most {MAX_DEPTH} levels"
    problem = diagnosis(text, lambda other: _reads(other, variables)) or problem
    if re.search(r"\d,\d", text):
        problem += " (decimals take a point, as in 0.5, and a list takes brackets, as in [1, 2])"
    raise TflapError(f"cannot read {shown}: {problem}")


class _TooDeep(TflapError):
    pass


_UNREADABLE = (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError)


def _reads(text: str, variables: tuple[str, ...]) -> bool:
    try:
        return _tree(text, variables) is not None
    except _UNREADABLE:
        return False


def _tree(text: str, variables: tuple[str, ...]) -> Tree:
    source = _RAISED_RUN.sub(_as_an_exponent, text.lower())
    source = re.sub(r"\.(?=[*/^])|\b(?:np|numpy|math)\.", "", source)  # MATLAB's x.^2, and Python's np.exp
    source = re.sub(r"(?<![\w.])(\d+\.?\d*|\.\d+)d(?=[-+]?\d)", r"\1e", source)
    source = re.sub(r"[~!](?!=)", " not ", source).replace("~=", "!=")
    source = re.sub(r"\blambda\b", "lam", source.translate(_SPELLINGS))
    source = re.sub(r"\|\|?", " or ", re.sub(r"&&?", " and ", source))  # so that they bind as `and` and `or` do
    source = re.sub(r"(?<![\w.])0+(?=\d)", "", unicodedata.normalize("NFC", source))
    if "#" in source:
        raise SyntaxError
    with without_warnings():
        node = ast.parse(source.strip(), mode="eval").body
    try:
        return _translate(node, variables, 0)
    except _TooDeep:  # only then, since the tree goes into case ids
        return _translate(_balanced(node), variables, 0)


def _as_an_exponent(raised: re.Match[str]) -> str:
    """A run of superscripts as one power. A digit after a raised letter is that letter's own exponent."""
    exponent = re.sub("[·⋅]| \u0307", ".", unicodedata.normalize("NFKC", raised[0])).strip()
    exponent = re.sub(r"(?<=[^\W\d])(?=\d)", "**", exponent)
    return f"**({exponent})" if len(exponent) > 1 else f"**{exponent}"


def _balanced(node: Any) -> Any:
    """Regroup each long sum, product, or run of `and` or `or` in halves, so that the tree is not deep."""

    def halves(terms: list[Any], join: Callable[[Any, Any], Any]) -> Any:
        middle = len(terms) // 2
        return join(halves(terms[:middle], join), halves(terms[middle:], join)) if middle else _balanced(terms[0])

    if isinstance(node, ast.BoolOp):
        return halves(node.values, lambda a, b: ast.BoolOp(node.op, [a, b]))
    for kinds, operator in (((ast.Add, ast.Sub), ast.Add()), ((ast.Mult,), ast.Mult())):
        terms = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, kinds):
            terms.append(ast.UnaryOp(ast.USub(), node.right) if isinstance(node.op, ast.Sub) else node.right)
            node = node.left
        if terms:
            return halves([node, *terms[::-1]], partial(_joined, operator))
    for name, value in ast.iter_fields(node):
        if isinstance(value, ast.expr) or name in ("args", "comparators"):
            setattr(node, name, _balanced(value) if isinstance(value, ast.expr) else list(map(_balanced, value)))
    return node


def _joined(operator: ast.operator, left: ast.expr, right: ast.expr) -> ast.expr:
    return ast.BinOp(left, operator, right)


def _translate(node: ast.expr, variables: tuple[str, ...], depth: int) -> Tree:
    if depth > MAX_DEPTH:
        raise _TooDeep(f"it is nested more than {MAX_DEPTH} levels deep; simplify it")

    def apply(name: str, *operands: ast.expr) -> Tree:
        if name not in OPERATORS and name not in FUNCTIONS:
            raise TflapError("use only + - * / % ^, comparisons, and, or, not")
        return _fold((name, *(_translate(operand, variables, depth + 1) for operand in operands)))

    match node:
        case ast.Constant(value=int() | float() as value):
            return _fold(("UAdd", float(value)))
        case ast.Name(id=word):
            name = _ALIASES.get(word, word)
            if name in variables:
                return "lam" if name == "lambda" else name
            if name in _CONSTANTS:
                return _CONSTANTS[name]
            if not variables:
                raise TflapError("it is not a number; write it like 0.5, 1e-8, 1/64 or 2^-6")
            raise TflapError(f"unknown name '{word}'; {suggest(word, [*variables, *_CONSTANTS])}")
        case ast.BinOp():
            return apply(type(node.op).__name__, node.left, node.right)
        case ast.UnaryOp():
            return apply(type(node.op).__name__, node.operand)
        case ast.IfExp():
            return apply("where", node.test, node.body, node.orelse)
        case ast.BoolOp():
            terms = [_translate(value, variables, depth + len(node.values)) for value in node.values]
            return reduce(lambda a, b: _fold((type(node.op).__name__, a, b)), terms)
        case ast.Compare() if len(node.ops) <= 2 and _is_shallow_chain(node):
            links = zip(node.ops, [node.left, *node.comparators], node.comparators, strict=False)
            return reduce(lambda a, b: _fold(("And", a, b)), [apply(type(op).__name__, a, b) for op, a, b in links])
        case ast.Call(func=ast.Name(id=word), keywords=[]):
            name = _ALIASES.get(word, word)
            if name not in FUNCTIONS and name not in ("Mod", "Pow"):
                is_a_number = word in (*variables, *_CONSTANTS)
                fix = f"write {word}*(...) for a product" if is_a_number else suggest(word, FUNCTIONS)
                raise TflapError(f"unknown function '{word}'; {fix}")
            wanted = FUNCTIONS[name][1] if name in FUNCTIONS else 2
            if name == "heaviside":  # its value at 0 is optional
                wanted = min(2, max(1, len(node.args)))
            if len(node.args) != (wanted or max(2, len(node.args))):
                raise TflapError(f"{word}() takes {wanted or 'two or more'} argument(s), not {len(node.args)}")
            return apply(name, *node.args)
    raise TflapError("use one value made of numbers, + - * / ^, comparisons and functions such as exp(...)")


def _is_shallow_chain(node: ast.Compare) -> bool:
    """Whether a chain like a < b < c has no chain within it. It uses b twice, so nested ones would double the work."""
    middle = (inner for shared in node.comparators[:-1] for inner in ast.walk(shared))
    return not any(isinstance(inner, ast.Compare) and len(inner.ops) > 1 for inner in middle)


def _fold(tree: tuple[Any, ...]) -> Tree:
    """Do arithmetic on constants now, in floating point, where a huge power overflows at once."""
    if not all(isinstance(operand, float) for operand in tree[1:]):
        return tree
    with np.errstate(all="ignore"):
        value = float(function_named(tree[0])(*tree[1:]))
    if not math.isfinite(value):
        raise TflapError("its value is not a finite number; look for a huge power or a division by zero")
    return value
