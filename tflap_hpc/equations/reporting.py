"""The measures and fields that every equation gives of its solution."""

import math
import time
from typing import TYPE_CHECKING

import numpy as np

from ..errors import TflapError
from ..numerics.feature import Boundary, Feature, Kind
from ..numerics.solution import Solution
from ..numerics.unknowns import Unknowns
from ..problems.expression import Expression
from .interface import REVISION, Answer, Field, Measures, Setting

if TYPE_CHECKING:
    from ..numerics.boundary.outline import Outline


def reported(
    setting: Setting,
    solution: Solution,
    unknowns: Unknowns,
    clock: tuple[float, float, float],
    feature: Feature | None = None,
) -> Answer:
    """With no quantities yet. `clock` holds when the weights, the source and the solving began.

    The feature is that of the data. One of the shape takes its place.
    """
    end, inside = time.perf_counter(), unknowns.inside
    fields = {"residuals": Field(solution.residuals, ("iteration",), False), "u": Field(solution.u, ("x", "y"))}
    if inside is not None:
        fields["inside"] = Field(inside.view(np.uint8), ("x", "y"))
    if isinstance(exterior := setting.problem.exterior, Expression):
        fields["exterior"] = Field(np.frombuffer(exterior.text.encode(), np.uint8), ("byte",))
    cells = _feature_cells(feature)
    if edge := unknowns.sampler.edge:
        fields["outline"] = Field(edge.outline.chords, ("chord", "end", "coordinate"))
        cells |= boundary_cells(setting, edge.outline)
        if cells["boundary"] == Boundary.THIN:
            thin = feature_in(cells)
            assert thin
            solution = solution.remarking(thin.in_words(setting.grid.h))
    measures: Measures = {
        "seconds_weights": clock[1] - clock[0],
        "seconds_source": clock[2] - clock[1],
        "seconds_solve": end - clock[2],
        "unknowns": unknowns.size,
        "status": "converged" if solution.converged else "not_converged",
        "message": solution.message,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "u_max": float(solution.u.max(initial=-math.inf, where=True if inside is None else inside)),
        "method_revision": REVISION,
        **cells,
    }
    if not math.isfinite(measures["u_max"] + solution.u.min()):
        raise TflapError("the solution overflows; scale the source down")
    return Answer(solution, measures, fields, {})


def boundary_cells(setting: Setting, outline: "Outline | None" = None) -> Measures:
    from .fitting import character_of  # SciPy's trees load only when they are needed

    boundary, feature = character_of(setting, outline)
    return {"boundary": boundary.value, **_feature_cells(feature)}


def _feature_cells(feature: Feature | None) -> Measures:
    if feature is None:
        return {}
    kind, place, h = feature
    return {"unresolved": kind.value, "unresolved_x": place.real, "unresolved_y": place.imag, "unresolved_h": h}


def feature_in(cells: Measures) -> Feature | None:
    if not cells.get("unresolved"):
        return None
    place = complex(cells["unresolved_x"], cells["unresolved_y"])
    return Feature(Kind(cells["unresolved"]), place, cells["unresolved_h"])
