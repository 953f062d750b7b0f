"""What solving a case gives."""

from typing import NamedTuple, TypedDict

import numpy as np

from ..numerics.feature import Feature
from ..numerics.solution import Solution
from ..text import Word
from .quantities import Quantities


class Status(Word):
    """From worst to best."""

    PENDING = "pending"  # never stored
    FAILED = "failed"
    NOT_CONVERGED = "not_converged"
    CONVERGED = "converged"


class Measures(TypedDict, total=False):
    """The columns of the summary that an equation fills in."""

    unknowns: int
    status: str
    message: str
    iterations: int
    residual: float
    tolerance: float
    error_linf: float
    error_l2: float
    truncation_linf: float
    truncation_l2: float
    u_max: float
    boundary: str
    unresolved: str
    unresolved_x: float
    unresolved_y: float
    unresolved_h: float
    has_unseen: int
    derived_fields: str
    method_revision: int
    seconds_weights: float
    seconds_source: float
    seconds_solve: float


class Field(NamedTuple):
    """An array to store, with a name for each axis.

    x and y are the mesh's nodes. Any other axis is counted from 0, unless a field of its name lies along it.
    """

    values: np.ndarray
    axes: tuple[str, ...]
    is_solution: bool = True  # left out with `store: {solution: false}`


class Answer(NamedTuple):
    solution: Solution
    measures: Measures
    fields: dict[str, Field]  # with u, which differences between meshes are taken from
    quantities: Quantities


def feature_cells(feature: Feature | None) -> Measures:
    if feature is None:
        return {}
    kind, place, h = feature
    return {"unresolved": str(kind), "unresolved_x": place.real, "unresolved_y": place.imag, "unresolved_h": h}


def feature_in(cells: Measures) -> Feature | None:
    if not cells.get("unresolved"):
        return None
    place = complex(cells["unresolved_x"], cells["unresolved_y"])
    return Feature(cells["unresolved"], place, cells["unresolved_h"])
