"""The columns and arrays that every equation stores with its solution."""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array, Mask
from ...numerics.convergence.norms import norms
from ...numerics.mesh.feature import Boundary, Feature
from ...numerics.solutions.solution import Solution
from ...problems.formulas.expression import Expression
from ..answer import Answer, Field, Measures, Status, feature_cells, feature_in
from ..discrete.discretisation import Discretisation
from ..interface import Case
from ..quantities import Key, Reading
from ..revisions import REVISION

if TYPE_CHECKING:
    from ...numerics.boundary.outline import Outline


def reported(
    case: Case,
    solution: Solution,
    discrete: Discretisation,
    clock: tuple[float, float, float],
    feature: Feature | None = None,
) -> Answer:
    """Make an Answer that has no quantities yet.

    `clock` holds the times at which the weights, the source and the solve were begun. `feature` is one of the data, and
    any feature of the shape takes its place.
    """
    end, inside = time.perf_counter(), discrete.inside
    fields = {"residuals": Field(solution.residuals, ("iteration",), False), "u": Field(solution.u, case.grid.names)}
    if inside is not None:
        fields["inside"] = Field(inside.view(np.uint8), case.grid.names)
    if isinstance(exterior := case.problem.exterior, Expression):
        lines = "\n".join([*case.problem.defined, exterior.text])
        fields["exterior"] = Field(np.frombuffer(lines.encode(), np.uint8), ("byte",))
    for key, preview in discrete.terms.previews.items():
        fields[key] = Field(preview, ("component", "drift_i", "drift_j")[: preview.ndim])
    if case.problem.walls:
        fields["weights"] = Field(case.grid.weights, case.grid.names)
    cells = feature_cells(_in_the_domain(feature, case))
    if edge := discrete.sampler.edge:
        fields["outline"] = Field(edge.outline.stretched(case.grid.aspect).chords, ("chord", "end", "coordinate"))
        cells |= boundary_cells(case, edge.outline)
        if cells["boundary"] == Boundary.THIN:
            thin = feature_in(cells)
            assert thin
            solution = solution.remarking(thin.in_words(case.grid.widths))
    measures: Measures = {
        "seconds_weights": clock[1] - clock[0],
        "seconds_source": clock[2] - clock[1],
        "seconds_solve": end - clock[2],
        "unknowns": discrete.size,
        "status": Status.CONVERGED if solution.converged else Status.NOT_CONVERGED,
        "message": solution.message,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "tolerance": discrete.tolerances.linear,
        "u_max": float(solution.u.max(initial=-math.inf, where=True if inside is None else inside)),
        "peclet": discrete.peclet(),
        "method_revision": REVISION,
        **cells,
    }
    if not math.isfinite(measures["u_max"] + solution.u.min()):
        raise TflapError("the solution overflows; scale the source down")
    return Answer(solution, measures, fields, {})


def remarked(answer: Answer, *remarks: str) -> Answer:
    """The answer with these remarks added to its message."""
    solution = answer.solution.remarking(*remarks)
    answer.measures["message"] = solution.message
    return answer._replace(solution=solution)


def as_a_failure(answer: Answer) -> Answer:
    answer.measures["status"] = Status.NOT_CONVERGED
    return answer._replace(solution=replace(answer.solution, converged=False))


def add_errors(case: Case, answer: Answer, inside: Mask | None) -> Array | None:
    """Add the errors against the exact solution, if there is one. Return that at the nodes."""
    exact = case.problem.exact_on(case.grid, inside, case.series.operator)
    if exact is not None:
        answer.measures["error_linf"], answer.measures["error_l2"] = norms_within(
            answer.solution.u - exact, case, inside
        )
    return exact


def norms_within(error: Array, case: Case, inside: Mask | None) -> tuple[float, float]:
    """The two norms of an error in the domain. This overwrites it."""
    return norms(error if inside is None else np.multiply(error, inside, out=error), case.grid.h, case.grid.aspect)


def with_integral(answer: Answer, integral: Reading) -> Answer:
    answer.quantities[Key("integral")] = integral
    return answer._replace(solution=replace(answer.solution, integral=integral.value))


def boundary_cells(case: Case, outline: "Outline | None" = None) -> Measures:
    from ..discrete.fitting import character_of  # SciPy's trees load only when they are needed

    boundary, feature = character_of(case, outline)
    return {"boundary": boundary.value, **feature_cells(_in_the_domain(feature, case))}


def _in_the_domain(feature: Feature | None, case: Case) -> Feature | None:
    """Move a feature from the chart of the mesh to its true place."""
    if feature is None:
        return None
    return feature._replace(
        place=complex(*case.grid.from_the_chart(*np.array([feature.place.real, feature.place.imag])))
    )
