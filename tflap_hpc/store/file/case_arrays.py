"""The arrays in a case's group that are tflap's own, and the check that a user has not deleted any."""

from functools import cache
from typing import NamedTuple

import h5py
import numpy as np

from ...equations.catalogue import EQUATIONS
from ...job.row import Row
from ...problems.terms.catalogue import TERMS
from ..schema import Columns

# The columns that tell which arrays a case has.
_OPTIONAL = {
    "has_shape": "inside",
    "boundary": "outline",
    "exterior": "exterior",
    **{term.flag: term.key for term in TERMS.values() if term.has_preview},
    "has_unseen": "unseen",
    "walls": "weights",
}
TELLING = ("equation", "derived_fields", *_OPTIONAL, "unknowns", "h", "aspect", "x_min", "x_max", "y_min", "y_max")


class OwnArrays(NamedTuple):
    """The names of a case's arrays, without the axes that the mesh or a count gives."""

    small: tuple[str, ...]  # these are kept even if the solution is not
    solution: tuple[str, ...]  # these are kept or dropped together
    needed: frozenset[bytes]  # the solution cannot be read without these


def own_arrays(row: Row) -> OwnArrays:
    return _own_arrays(row["equation"], row.get("derived_fields", ""), *(bool(row.get(name)) for name in _OPTIONAL))


@cache
def _own_arrays(equation: str, derived: str, *has: bool) -> OwnArrays:
    kind = EQUATIONS.get(equation)
    layers, further = (kind.layers, kind.further_arrays) if kind else (None, ())
    optional = [name for name, is_there in zip(_OPTIONAL.values(), has, strict=True) if is_there]
    needed = ["u", *optional, *((layers.array, layers.along) if layers else ()), *derived.split()]
    small = [name for name in needed if name == "exterior" or (layers and name == layers.along)]
    solution = tuple(name for name in needed if name not in small)
    return OwnArrays(("residuals", *small, *further), solution, frozenset(map(str.encode, needed)))


def as_present(cases: h5py.Group | None, table: Columns) -> Columns:
    """The columns `has_arrays` and `has_solution`, by what /cases really holds. The rows' text is still encoded."""
    has_arrays, has_solution = np.array(table["has_arrays"]), np.array(table["has_solution"])
    # A shape that holds every node has no `inside`.
    widths = {"x": table["h"], "y": table["h"] * table["aspect"]}
    nx, ny = (np.rint((table[f"{axis}_max"] - table[f"{axis}_min"]) / width) for axis, width in widths.items())
    table = table | {"has_shape": table["has_shape"] * (table["unknowns"] < (nx - 1) * np.nan_to_num(ny - 1, nan=1))}
    rows = zip(*(table[name].tolist() for name in ("case_id", "equation", "derived_fields", *_OPTIONAL)), strict=True)
    for k, (case_id, equation, derived, *has) in enumerate(rows):
        if not has_arrays[k]:
            continue
        names = None if cases is None else link_names(cases.id, case_id)
        own = _own_arrays(equation.decode(errors="replace"), derived.decode(errors="replace"), *map(bool, has))
        if names is None:
            has_arrays[k] = has_solution[k] = 0
        elif not own.needed.issubset(names):
            has_solution[k] = 0
    return {"has_arrays": has_arrays, "has_solution": has_solution}


def link_names(parent: h5py.h5g.GroupID, group: bytes = b".") -> list[bytes] | None:
    """The names in a group, or None if there is no such group."""
    names: list[bytes] = []
    try:
        parent.links.iterate(names.append, obj_name=group)
    except (KeyError, RuntimeError, ValueError):
        is_linked = parent.links.exists(group) and parent.links.get_info(group).type == h5py.h5l.TYPE_HARD
        if is_linked and h5py.h5o.get_info(parent, group).type == h5py.h5o.TYPE_GROUP:
            raise  # it is there, but damaged
        return None
    return names
