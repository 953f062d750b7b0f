"""The result of solving one case."""

from typing import NamedTuple, TypedDict

import numpy as np

from ..numerics.mesh.feature import Feature
from ..numerics.solutions.solution import Solution
from ..text import Word
from .quantities import Quantities


class Status(Word):
    """The outcome of a case, from worst to best."""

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
    peclet: float
    stability: str
    growth_rate: float
    method_revision: int
    seconds_weights: float
    seconds_source: float
    seconds_solve: float


class Field(NamedTuple):
    """An array to store, with a name for each of its axes.

    x and y are the mesh's nodes. Any other axis is counted from 0, unless a field of its name lies along it.
    """

    values: np.ndarray
    axes: tuple[str, ...]
    is_solution: bool = True  # it is left out with `store: {solution: false}`


class Answer(NamedTuple):
    solution: Solution
    measures: Measures
    fields: dict[str, Field]  # the arrays by name; u is always among them
    quantities: Quantities


def feature_cells(feature: Feature | None) -> Measures:
    """The columns of the summary that describe an unresolved feature."""
    if feature is None:
        return {}
    kind, place, h = feature
    return {"unresolved": str(kind), "unresolved_x": place.real, "unresolved_y": place.imag, "unresolved_h": h}


def feature_in(cells: Measures) -> Feature | None:
    """The unresolved feature that a row of the summary describes, if any."""
    if not cells.get("unresolved"):
        return None
    place = complex(cells["unresolved_x"], cells["unresolved_y"])
    return Feature(cells["unresolved"], place, cells["unresolved_h"])
