"""The keys of a problem that state the terms of its operator."""

from ..numerics.kernels.catalogue import KERNELS, kernel_parameters
from ..numerics.kernels.tempered import Tempered
from ..problems.formulas.expression import Expression
from ..problems.problem import IN_TIME
from ..problems.terms.catalogue import TERMS
from ..problems.terms.interface import Components, Term
from ..problems.terms.stated import Terms, check_parameter, kernel_for
from .entry import Entry

_ONE = "give one value, and to sweep over it declare a parameter"
_ONE_OR_A_PAIR = "give one value or a pair for x and y, and to sweep over it declare a parameter"


def term_keys() -> list[str]:
    return [*TERMS, "jumps", *kernel_parameters()]


def read_terms(keys: dict[str, Entry], dimension: int) -> Terms:
    read = _components if dimension == 2 else _one_component
    given = {term: read(term, keys[key]) for key, term in TERMS.items() if key in keys}
    jumps = kernel_for(Tempered, dimension)
    if "jumps" in keys:
        named = KERNELS[keys["jumps"].choice(KERNELS)]
        with keys["jumps"].blamed():
            jumps = kernel_for(named, dimension)
    for term, components in given.items():
        with keys[term.key].blamed():
            term.check(components, jumps)
    own = {}
    for name, parameter in kernel_parameters().items():
        if name in keys:
            is_a_pair = parameter.is_per_axis and len(keys[name].items()) == 2
            fix = _ONE_OR_A_PAIR if parameter.is_per_axis else _ONE
            own[name] = tuple(_expression(item, fix) for item in (keys[name].items() if is_a_pair else [keys[name]]))
            with keys[name].blamed():
                check_parameter(parameter, own[name], jumps, dimension)
    return Terms.of(given, jumps, "forward" in keys and keys["forward"].flag(), own, dimension)


def _one_component(term: Term, entry: Entry) -> Components:
    item = entry.items()[0] if len(entry.items()) == 1 else entry
    return (_expression(item, f"an interval has only x, so give one expression, like {term.example[0]}"),)


def _components(term: Term, entry: Entry) -> Components:
    if term.component_counts == (1, 2) and len(entry.items()) != 2:
        return (_expression(entry, _ONE_OR_A_PAIR),)
    if term.component_counts == (1,):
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
    return entry.expression(IN_TIME)
