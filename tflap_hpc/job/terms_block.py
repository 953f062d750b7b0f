"""The keys of a problem that add terms to its operator."""

from typing import Any

from ..problems.expression import Expression
from ..problems.problem import VARIABLES
from ..problems.terms import Terms, number_term
from .entry import Entry


def read_terms(keys: dict[str, Entry]) -> Terms:
    found: dict[str, Any] = {}
    if "drift" in keys:
        found["drift"] = _drift(keys["drift"])
    for key in keys.keys() & {"intensity", "diffusion"}:
        expression = _expression(keys[key], "give one value, and to sweep over it declare a parameter")
        with keys[key].blamed():
            found[key] = number_term(key, expression)
    if "potential" in keys:
        found["potential"] = _expression(keys["potential"], "give one expression, like x^2 + y^2")
    return Terms(**found, is_forward="forward" in keys and keys["forward"].flag()).tidied()


def _expression(entry: Entry, fix: str) -> Expression:
    if entry.is_mapping or isinstance(entry.node.value, list):
        raise entry.error(f"is not a list or a file; {fix}")
    return entry.expression(VARIABLES)


def _drift(entry: Entry) -> tuple[Expression, Expression]:
    items = entry.items()
    if len(items) != 2:
        raise entry.error(
            "expected two expressions, along x and along y, like [x - x^3, -y]; put quotes around one that has a comma"
        )
    across, up = (_expression(item, "give an expression, like -x") for item in items)
    return across, up
