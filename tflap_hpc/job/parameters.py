"""A problem's own parameters: their names, their defaults, and the id of the problem that they vary."""

import keyword
from typing import Any, get_type_hints

from ..errors import TflapError
from ..problems.expression import RESERVED, parse, symbol
from ..problems.problem import VARIABLES
from .fields import Field, canonical
from .row import Row

MAX_PARAMETERS = 20

# Words that already mean something in a sweep, a filter, a figure or on a stored case.
_TAKEN = {
    *get_type_hints(Row),
    *("quantity", "index", "time", "t", "value", "extrapolated", "uncertainty", "note", "distance", "seconds"),
    *("u", "inside", "at", "row", "thinned", "residuals", "eigenvalues", "modes", "mode_residuals", "times", "history"),
    *(
        "error",
        "truncation",
        "difference",
        "values",
        "solution",
        "method",
        "gamma_value",
        "probe",
        "integral",
        "eigenvalue",
    ),
}
_TAKEN_STARTS = ("parameter_", "probe_", "integral_", "eigenvalue_")


def read_parameters(field: Field, spellings: dict[str, str]) -> dict[str, float]:
    """The defaults by name. `spellings` gathers the job's names, so that each is spelled one way."""
    defaults: dict[str, float] = {}
    for name, entry in field.entries().items():
        word = symbol(name)
        if (
            not (name.isidentifier() and word.isidentifier())
            or name.startswith("_")
            or name.endswith("_")
            or len(name) > 40
        ):
            raise entry.error("a parameter's name is a letter and then up to 39 letters, digits or _, like radius_2")
        if keyword.iskeyword(word) or {word, canonical(name)} & {*RESERVED, *_TAKEN} or word.startswith(_TAKEN_STARTS):
            raise entry.error(f"the name '{name}' is built in; choose another, like my_{name}")
        if spellings.setdefault(word, name) != name:
            raise entry.error(
                f"names ignore letter case, and '{spellings[word]}' is taken; use one spelling, or another name"
            )
        if len(entry.items()) > 1 or entry.is_mapping:
            raise entry.error(f"give one default here, and the values to sweep as `{name}:` under sweep")
        defaults[name] = entry.number()
    if len(defaults) > MAX_PARAMETERS:
        raise field.error(f"there are more than {MAX_PARAMETERS} parameters; write some as numbers")
    return defaults


def unbound(field: Field, symbols: tuple[str, ...]) -> Any:
    """A block with its expressions as trees, without its defaults or how its files are read."""
    if field.is_mapping:
        entries = {canonical(key): entry for key, entry in field.entries().items()}
        keys = [] if "file" in entries else sorted(entries.keys() - {"parameters"})
        return [[key, unbound(entries[key], symbols)] for key in keys]
    if isinstance(field.node.value, list):
        return [unbound(item, symbols) for item in field.items()]
    try:
        return None if field.is_empty else parse(field.text(), (*VARIABLES, *symbols)).tree
    except TflapError:
        return field.node.value
