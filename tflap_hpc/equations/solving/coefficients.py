"""A problem's drift and potential on the mesh of its unknowns.

Like a source, they need exist only inside the domain, and are continued from there. Where the mesh does not resolve
one, a node takes the mean over its own square, which unlike a source's averages stays within the range of the values.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from ...numerics.averaging.data import Data
from ...numerics.drift.local import Coefficient, LocalTerms
from ...numerics.feature import Kind
from ...numerics.grid import Array, Mask, window
from ...numerics.interrupt import blocks
from ...numerics.quadrature import square_lattice
from ...numerics.schemes import enlarged
from ...numerics.thumbnail import thumbnail_of
from ...numerics.unknowns import continued
from ...numerics.unseen import at_nodes, roughest
from ...problems.problem import Problem
from ...problems.terms import Varying
from ..interface import Case
from .forcing import roughness

_BLOCK = 200


class Coefficients(NamedTuple):
    """Those of the equation that is solved, in which `forward` reverses the drift."""

    local: LocalTerms
    least_potential: float
    thumbnail: Array | None  # of the user's drift


def coefficients_of(case: Case, inside: Mask | None) -> Coefficients:
    terms, drift, potential, least, thumbnail = case.problem.terms, None, None, 0.0, None
    own = window(case.grid, enlarged(case.grid))
    if terms.potential:
        potential = _coefficient(case, terms.potential, inside, Kind.POTENTIAL)
        least = float(potential.values[own].min(initial=math.inf, where=True if inside is None else inside))
        potential = potential._replace(values=_mirrored(np.maximum(potential.values, least)))
    if terms.drift:
        across, up = (_coefficient(case, part, inside, Kind.DRIFT) for part in terms.drift)
        drift = _sum(across, up._replace(values=1j * up.values))
        thumbnail = thumbnail_of(drift.values[own], inside)
        if terms.is_forward:
            drift = drift._replace(values=-drift.values)
    wanted = window(case.system_grid, enlarged(case.grid))
    return Coefficients(
        LocalTerms(drift and _cut(drift, wanted), potential and _cut(potential, wanted)), least, thumbnail
    )


def _coefficient(case: Case, function: Varying, inside: Mask | None, kind: Kind) -> Coefficient:
    """On the enlarged mesh."""
    stated = Problem("", function, box=case.problem.box, inside=case.problem.inside)
    values = stated.source_on(case.grid, inside, case.series.operator, kind.value)[0]
    rough = roughness(case, stated, values, inside)
    if rough is None:
        return Coefficient(_spread(case, values, inside))
    heights = at_nodes(rough.on_the_mesh())[window(case.grid, case.system_grid)]
    values, (i, j) = np.array(values), np.nonzero(heights * (True if inside is None else inside))
    data = stated.source_data(case.series.operator)
    assert data
    for run in blocks(len(i), _BLOCK):
        values[i[run], j[run]] = _means(case, data, case.grid.x[i[run]] + 1j * case.grid.y[j[run]])
    return Coefficient(
        _spread(case, values, inside),
        _padded(case, heights),
        roughest(rough.data, rough.grid, rough.cells, rough.heights, kind),
    )


def _means(case: Case, data: Data, nodes: np.ndarray) -> Array:
    """Over the part of each node's square that is inside the shape."""
    offsets = square_lattice()
    offsets[0] = 0  # so that one at least is inside
    points = nodes[:, None] + case.grid.h * offsets
    values = data.at(points)
    counts = np.isfinite(values)
    if case.problem.inside and case.series.scheme.is_fitted:
        counts[:, 1:] &= case.problem.holds(points.real[:, 1:], points.imag[:, 1:])
    return np.mean(values, axis=1, where=counts)


def _padded(case: Case, values: np.ndarray) -> np.ndarray:
    return np.pad(values, [(side.start, side.start) for side in window(case.grid, enlarged(case.grid))])


def _spread(case: Case, values: Array, inside: Mask | None) -> Array:
    """From the nodes inside to those around them, on the enlarged mesh."""
    known = _padded(case, np.ones(values.shape, bool) if inside is None else inside)
    return continued(_padded(case, values) * known, known, maximum_filter(known, 5))


def _mirrored(values: Array) -> Array:
    """A symmetry that only rounding has broken is restored, since the solver is four times as fast with it."""
    even = values + values[::-1]
    even = (even + even[:, ::-1]) / 4
    return even if np.abs(even - values).max() <= 1e-13 * np.abs(values).max() else values


def _sum(first: Coefficient, second: Coefficient) -> Coefficient:
    heights = [term.heights for term in (first, second) if term.heights is not None]
    return Coefficient(
        first.values + second.values, np.sum(heights, axis=0) if heights else None, first.feature or second.feature
    )


def _cut(term: Coefficient, part: tuple[slice, slice]) -> Coefficient:
    return Coefficient(term.values[part], None if term.heights is None else term.heights[part], term.feature)
