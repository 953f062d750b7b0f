"""The measures and fields that every equation gives of its solution."""

import math
import time

import numpy as np

from ..errors import TflapError
from ..numerics.solution import Solution
from ..numerics.unknowns import Unknowns
from ..problems.expression import Expression
from .interface import Answer, Field, Measures, Setting


def reported(setting: Setting, solution: Solution, unknowns: Unknowns, clock: tuple[float, float, float]) -> Answer:
    """With no quantities yet. `clock` holds when the weights, the source and the solving began."""
    end, inside = time.perf_counter(), unknowns.inside
    fields = {"residuals": Field(solution.residuals, ("iteration",), False), "u": Field(solution.u, ("x", "y"))}
    if inside is not None:
        fields["inside"] = Field(inside.view(np.uint8), ("x", "y"))
    if isinstance(exterior := setting.problem.exterior, Expression):
        fields["exterior"] = Field(np.frombuffer(exterior.text.encode(), np.uint8), ("byte",))
    boundary = ""
    if edge := unknowns.sampler.edge:
        fields["outline"] = Field(edge.outline.chords, ("chord", "end", "coordinate"))
        boundary, place = edge.outline.character
        if boundary == "thin":
            digits = math.ceil(-math.log10(edge.outline.h))
            where = f"near ({round(place.real, digits) + 0:g}, {round(place.imag, digits) + 0:g})"
            solution = solution.remarking(f"a part of the shape, or a gap in it, is thinner than the mesh: {where}")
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
        "boundary": boundary,
    }
    if not math.isfinite(measures["u_max"] + solution.u.min()):
        raise TflapError("the solution overflows; scale the source down")
    return Answer(solution, measures, fields, {})
