"""A problem's own names: its parameters, its definitions, and the id of the problem that the parameters vary."""

import keyword
from dataclasses import replace
from typing import Any, get_type_hints

from ..equations.catalogue import quantity_kinds
from ..errors import TflapError
from ..problems.formulas.expression import RESERVED, parse_with, symbol
from ..problems.problem import IN_A_REACTION
from ..problems.terms.catalogue import term_columns
from .entry import Entry, canonical
from .row import Row

MAX_PARAMETERS = 20

# Words that already mean something in a sweep, a filter, a figure or on a stored case. A name that was once free stays
# free, so this set never grows: a parameter hides a column that came after format version 5.
_NEWER = {"tolerance", "aspect", "derived_fields", "u_meaning", "peclet", "dimension", "walls", "tail_power"}
_NEWER |= {"stability", "growth_rate"}
_TAKEN = {
    *(name for name in get_type_hints(Row) if name not in _NEWER),
    *(column.name for column in term_columns() if column.format_version <= 5),
    *("quantity", "index", "time", "t", "value", "extrapolated", "uncertainty", "note", "distance", "seconds"),
    *("u", "inside", "at", "row", "thinned", "residuals", "eigenvalues", "modes", "mode_residuals", "times", "history"),
    *("error", "truncation", "difference", "values", "solution", "method", "gamma_value"),
}


def read_parameters(entry: Entry, spellings: dict[str, str]) -> dict[str, float]:
    """Read the parameters' defaults. `spellings` gathers the names of the whole job, so that each has one spelling."""
    defaults: dict[str, float] = {}
    for name, child in entry.entries().items():
        word = _checked_symbol(name, child, "a parameter's name")
        is_a_column = word.startswith(tuple(f"{start}_" for start in ("parameter", *quantity_kinds())))
        if keyword.iskeyword(word) or {word, canonical(name)} & {*RESERVED, *_TAKEN, *quantity_kinds()} or is_a_column:
            raise child.error(f"the name '{name}' is built in; choose another, like my_{name}")
        if spellings.setdefault(word, name) != name:
            raise child.error(
                f"names ignore letter case, and '{spellings[word]}' is taken; use one spelling, or another name"
            )
        if len(child.items()) > 1 or child.is_mapping:
            raise child.error(f"give one default here, and the values to sweep as `{name}:` under sweep")
        defaults[name] = child.number()
    if len(defaults) > MAX_PARAMETERS:
        raise entry.error(f"there are more than {MAX_PARAMETERS} parameters; write some as numbers")
    return defaults


def _checked_symbol(name: str, entry: Entry, what: str) -> str:
    word = symbol(name)
    if not (name.isidentifier() and word.isidentifier()) or name != name.strip("_") or len(name) > 40:
        raise entry.error(f"{what} is a letter and then up to 39 letters, digits or _, like radius_2")
    return word


def with_definitions(problem: Entry, symbols: tuple[str, ...] = ()) -> Entry:
    """A problem's block, in which the names under its key `define` may be used. The `symbols` stay variables."""
    block = next((child for key, child in problem.entries().items() if canonical(key) == "define"), None)
    taken = {symbol(name): name for name, _ in problem.parameters}
    for name, child in block.entries().items() if block else ():
        word = _checked_symbol(name, child, "a name")
        if keyword.iskeyword(word) or word in RESERVED:
            raise child.error(f"the name '{name}' is built in; choose another, like my_{name}")
        if word in taken:
            raise child.error(f"'{taken[word]}' is taken already, and names ignore letter case; choose another name")
        if child.is_mapping or isinstance(child.node.value, list):
            raise child.error("give one expression; put quotes around one that has a comma")
        taken[word], expression = name, replace(child, defined=problem.defined).expression((*IN_A_REACTION, *symbols))
        problem = replace(problem, defined=(*problem.defined, (name, expression)))
    return problem


def unbound(entry: Entry, symbols: tuple[str, ...]) -> Any:
    """A block with its formulas as trees in the parameters, for its id. Defaults and options for files are left out."""
    if entry.is_mapping:
        entries = {canonical(key): child for key, child in entry.entries().items()}
        keys = [] if "file" in entries else sorted(entries.keys() - {"parameters", "define"})
        words = {"jumps": canonical(entries["jumps"].text())} if "jumps" in entries else {}
        return [[key, words.get(key) or unbound(entries[key], symbols)] for key in keys]
    if isinstance(entry.node.value, list):
        return [unbound(item, symbols) for item in entry.items()]
    try:
        names = *IN_A_REACTION, *symbols
        return None if entry.is_empty else parse_with(entry.text(), names, {}, dict(entry.defined)).tree
    except TflapError:
        return entry.node.value
