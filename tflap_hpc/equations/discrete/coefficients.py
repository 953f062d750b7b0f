"""The coefficient of a term that varies, on the mesh of the unknowns.

Like a source, it need exist only inside the domain, and is continued from there. Where the mesh does not resolve
it, a node takes the mean over its own square, which unlike a source's averages stays within the range of the values.
"""

import math
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter

from ...errors import TflapError
from ...numerics.approximation.quadrature import square_lattice
from ...numerics.arrays import Array, Mask
from ...numerics.averaging.data import Data
from ...numerics.averaging.unseen import at_nodes
from ...numerics.interrupt import blocks
from ...numerics.linalg.parity import with_parity
from ...numerics.mesh.continuation import continued
from ...numerics.mesh.grid import as_points, stretched
from ...numerics.operators.schemes import enlarged
from ...problems.given import Given
from ...problems.problem import Problem, values_on
from ...problems.sampling import restrict
from ...problems.terms.interface import Coefficient, Term, Varying
from ..interface import Case
from .rough_data import roughness

_BLOCK = 200
_LARGEST = 1e100  # a coefficient is capped at this in a tail
_LEAST_SHARE_AT_THE_BOUNDARY = 0.2  # a node there keeps at least this share of the largest strength beside it


def coefficient_of(case: Case, term: Term, inside: Mask | None) -> tuple[Coefficient, bool]:
    """Sample a term's coefficient. Also return whether it has the parities that keep the mirror symmetries.

    Those are restored if only rounding has broken them, since the solver is up to four times as fast with them.
    """
    components = [_component(case, function, inside, term.key) for function in case.problem.terms.varying[term]]
    parities = (parity[: case.grid.dimension] for parity in term.parities)
    mirrored = [with_parity(each.values[0], parity) for each, parity in zip(components, parities, strict=False)]
    is_mirrored = all(values is not None for values in mirrored) and not case.problem.walls
    values = np.array(mirrored if is_mirrored else [each.values[0] for each in components])
    own, wanted = (grid.window_in(enlarged(case.grid)) for grid in (case.grid, case.system_grid))
    least = float(values[(slice(None), *own)].min(initial=math.inf, where=True if inside is None else inside))
    heights = [each.heights[wanted] for each in components if each.heights is not None]
    feature = next((each.feature for each in components if each.feature), None)
    found = Coefficient(_as_strengths(case, term, values, inside) if term.is_noise else list(values), least)
    found = found._replace(heights=np.sum(heights, axis=0) if heights else None, feature=feature)
    return found.mapped(lambda each: each[wanted]), is_mirrored


def _as_strengths(case: Case, term: Term, components: Array, inside: Mask | None) -> list[Any]:
    """The strengths of a noise along the axes, checked for their sign. One that is the same everywhere is a number.

    A strength may fall to 0 at the boundary. A node there stands for its whole hat, so it keeps some of that beside it.
    """
    known = _padded(case, inside)
    is_inner = known if inside is None else ~maximum_filter(~known, 3)
    strengths = []
    for values in components:
        node = np.where(known, values, np.inf).argmin()
        if values.flat[node] < -1e-12 * values.max():
            raise TflapError(
                f"the {term.key} is {values.flat[node]:.4g} at {enlarged(case.grid).name_node(node)}; "
                "it must not be negative inside the domain"
            )
        beside = maximum_filter(values * known, 5 if case.problem.inside else 3)
        least = _LEAST_SHARE_AT_THE_BOUNDARY * beside * ~is_inner
        strengths.append(np.maximum(values, least if case.series.scheme.is_fitted else 0))
    stated = term.values(case.problem.terms.varying[term], case.series.operator)
    return [
        found if math.isnan(value) else value
        for value, found in zip(stated, (strengths[0], strengths[-1]), strict=False)
    ]


def _component(case: Case, function: Varying, inside: Mask | None, key: str) -> Coefficient:
    """Sample one component on the enlarged mesh, with means in place of the values where it is rough."""
    stated = Problem("", function, box=case.problem.box, inside=case.problem.inside)
    values = values_on(function, case.grid, case.series.operator)
    if case.grid.is_unbounded:  # an exponential overflows far out, where no walker gets
        values, near = np.clip(values, -_LARGEST, _LARGEST), values[case.grid.window]
        values[case.grid.window] = near
    values = restrict(values, inside, case.grid, key, isinstance(function, Given))
    rough = roughness(case, stated, values, inside)
    if rough is None:
        return Coefficient([_spread(case, values, inside)])
    heights = at_nodes(rough.on_the_mesh())[case.grid.window_in(case.system_grid)]
    values, nodes = np.array(values), np.argwhere(heights * (True if inside is None else inside) * rough.needs_averages)
    data, chart = stated.source_data(case.series.operator), case.grid.widened(0)
    assert data
    for indices in (nodes[run].T for run in blocks(len(nodes), _BLOCK)):
        values[tuple(indices)] = _means(case, data, as_points(*chart.place(*indices + 1.0)))
    return Coefficient([_spread(case, values, inside)], heights=_padded(case, heights), feature=rough.roughest(key))


def _means(case: Case, data: Data, nodes: np.ndarray) -> Array:
    """The mean of the data over the part of each node's square that is inside the shape."""
    offsets = square_lattice()
    offsets[0] = 0  # so that one at least is inside
    points = nodes[:, None] + case.grid.h * stretched(offsets, case.grid.aspect)
    points = as_points(*case.grid.from_the_chart(points.real, points.imag))
    values = data.at(points)
    counts = np.isfinite(values)
    if case.problem.inside and case.series.scheme.is_fitted:
        counts[:, 1:] &= case.problem.holds(points.real[:, 1:], points.imag[:, 1:])
    return np.mean(values, axis=1, where=counts)


def _padded(case: Case, values: np.ndarray | None) -> np.ndarray:
    return case.grid.padded(values, enlarged(case.grid))


def _spread(case: Case, values: Array, inside: Mask | None) -> Array:
    """Continue values from the nodes inside to those around them, on the enlarged mesh."""
    known = _padded(case, inside)
    return continued(_padded(case, values) * known, known, maximum_filter(known, 5))
