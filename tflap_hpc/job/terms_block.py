"""The keys of a problem that state the terms of its operator."""

from ..numerics.kernels.catalogue import KERNELS
from ..numerics.kernels.tempered import Tempered
from ..problems.expression import Expression
from ..problems.problem import VARIABLES
from ..problems.terms.catalogue import TERMS
from ..problems.terms.interface import Term
from ..problems.terms.stated import Components, Terms, check_uniform
from .entry import Entry


def term_keys() -> list[str]:
    return [*TERMS, "jumps"]


def read_terms(keys: dict[str, Entry]) -> Terms:
    given = {term: _components(term, keys[key]) for key, term in TERMS.items() if key in keys}
    jumps = KERNELS[keys["jumps"].choice(KERNELS)] if "jumps" in keys else Tempered
    return Terms.of(given, jumps, "forward" in keys and keys["forward"].flag())


def _components(term: Term, entry: Entry) -> Components:
    if term.is_uniform:
        formula = _expression(entry, "give one value, and to sweep over it declare a parameter")
        with entry.blamed():
            check_uniform(term, formula)
        return (formula,)
    if len(term.example) == 1:
        return (_expression(entry, f"give one expression, like {term.example[0]}"),)
    if len(entry.items()) != 2:
        raise entry.error(
            f"expected two expressions, along x and along y, like [{', '.join(term.example)}]; "
            "put quotes around one that has a comma"
        )
    return tuple(_expression(item, f"give an expression, like {term.example[1]}") for item in entry.items())


def _expression(entry: Entry, fix: str) -> Expression:
    if entry.is_mapping or isinstance(entry.node.value, list):
        raise entry.error(f"is not a list or a file; {fix}")
    return entry.expression(VARIABLES)
