"""Names for a number of each case: the summary's columns, the user's parameters, and quantities."""

import math
import re
from collections.abc import Container, Sequence

import numpy as np

from ...equations.catalogue import quantity_kinds
from ...equations.functionals.catalogue import kinds_by_name, name_of
from ...errors import TflapError, suggest
from ...job.entry import canonical
from ...store.schema import COLUMNS, Columns

OF_QUANTITIES = ("quantity", "index", "time")  # these choose among a case's quantities, not among cases

_QUANTITY = re.compile(r"([a-z]+(?:_[xy])?)(?:_(value|extrapolated|uncertainty))?(?:_?(\d{1,4}))?")


def column_name(word: str, parameters: Sequence[str] = (), also: Sequence[str] = ()) -> str:
    """Resolve a user's word to the name of a column, a parameter or a quantity."""
    name = canonical(word).rstrip("_")
    own = {canonical(parameter): parameter for parameter in parameters}
    if word in parameters:
        return word
    if name.removeprefix("parameter_") in own:
        return own[name.removeprefix("parameter_")]
    if name == "accuracy":
        return "accuracy_asked"
    if name not in COLUMNS and name not in also and not is_quantity(name):
        known = [*own, *COLUMNS, *also, *(name_of(kind, 0) for kind in _kinds())]
        raise TflapError(f"there is no column {word!r}; {suggest(name, known)}")
    return name


def _kinds() -> list[str]:
    return list(dict.fromkeys([*quantity_kinds(), *kinds_by_name()]))


def is_quantity(name: str, parameters: Container[str] = ()) -> bool:
    """Whether a name is that of a quantity. A parameter hides a quantity of the same name."""
    match = _QUANTITY.fullmatch(name)
    return bool(match and match[1] in _kinds()) and name not in parameters


def quantity_column(name: str, case_ids: np.ndarray, quantities: Columns) -> np.ndarray:
    """A quantity for each case, at its last time.

    The plain name gives the limit if there is one, and else the value.
    """
    match = _QUANTITY.fullmatch(name)
    assert match
    values = quantities[match[2] or "value"]
    if not match[2]:
        values = np.where(np.isnan(quantities["extrapolated"]), values, quantities["extrapolated"])
    chosen = _lines_of(match, quantities)
    found = dict(zip(quantities["case_id"][chosen].tolist(), values[chosen].tolist(), strict=True))
    return np.array([found.get(case_id, math.nan) for case_id in case_ids.tolist()])


def refusal_behind(name: str, quantities: Columns) -> str:
    """The note of a refused limit, if that is why a plain name gives only the value of this one case."""
    match = _QUANTITY.fullmatch(name)
    assert match
    last = np.flatnonzero(_lines_of(match, quantities))[-1:]
    return "" if match[2] or not any(quantities["refusal"][last]) else str(quantities["note"][last[0]])


def _lines_of(match: re.Match[str], quantities: Columns) -> np.ndarray:
    return (quantities["quantity"] == match[1]) & (quantities["index"] == int(match[3] or 0))
