"""Harmonic means of a noise's strength s, where the mesh does not resolve it.

A walker lingers where its noise is weak, for a time in proportion to 1/s. So it is 1/s that must be resolved, and be
averaged against the hats where it is not. For a diffusion on a line, that makes the scheme exact at the nodes. If other
motions carry the walker across the detail as well, the mean is that of 1/(s + δ), where δ is their strength. It goes
over into the arithmetic mean when they rule.

Source: A. N. Tikhonov and A. A. Samarskii, Homogeneous difference schemes, USSR Comput. Math. Math. Phys. 1 (1962).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from ...numerics.arrays import Array, Mask
from ...numerics.averaging.averages import moments
from ...numerics.averaging.charts import on_the_chart
from ...numerics.averaging.data import ON_THE_LINE
from ...numerics.averaging.sources import Roughness, is_moderate, mass_of, touched_cells
from ...numerics.averaging.unseen import at_nodes
from ...numerics.boundary.outline import Outline
from ...numerics.linalg.parity import is_mirror_symmetric
from ...numerics.margins import LEAST_FADING
from ...numerics.mesh.grid import interior, stretched
from ...numerics.mesh.interpolation import gradient_of
from ...numerics.operators.operator import Process
from ...problems.formulas.expression import Expression
from ...problems.given import Given
from ...problems.problem import Problem
from ...problems.terms.interface import Coefficient, Harmonic, Term, Varying
from ..interface import Case
from .rough_data import roughness

_RIM = 3  # cells that keep their values beside a boundary where the noise dies away, since 1/s is singular there
_DEPTHS = np.geomspace(1e-3, 1, 16)  # in cells; a walker visits a depth in proportion to it, so each weighs its square
_CLEAR_DEPTH = 0.05  # in cells; beyond this, the outline's own error does not distort the distance
_STEADY_FADING, _MOST_LINGERING = 8.0, 1e4
"""A noise that falls like a power of the distance holds walkers up to the first factor longer. The second is a cap."""
_LEAST_SHARE = 1e-12  # δ is at least this share of the largest strength, so that the reciprocal is finite


def with_harmonic_means(
    case: Case,
    term: Term,
    coefficient: Coefficient,
    inside: Mask | None,
    outline: Outline,
    noise: Sequence[Process],
    velocity: Sequence[Array] | None,
) -> Coefficient:
    """Replace the rough values of a noise's coefficient. `noise` and `velocity` are those of the whole operator."""
    grid, functions = case.system_grid, case.problem.terms.varying[term]
    known = case.grid.padded(inside, grid)
    is_inner, values = minimum_filter(known, 3, mode="constant"), list(coefficient.values)
    for k, function in enumerate(functions):
        if not np.ndim(strength := values[k]) or (isinstance(function, Given) and not callable(function.values)):
            continue
        is_own = [len(functions) == 1 or axis == k for axis in range(len(values))]
        own = term.processes(np.multiply(is_own, 1.0).tolist(), case.series.operator)
        is_near = case.grid.padded(is_moderate(strength[case.grid.window_in(grid)], case.grid), grid)
        moderate = np.minimum(strength, strength.max(where=is_near, initial=0)) if case.grid.is_unbounded else strength
        delta = _other_motions(case, moderate, coefficient.heights, is_inner & is_near, own, noise, velocity)
        is_fading, excess = _along_the_normals(case, function, strength + delta, delta, outline, known)
        found = [Harmonic(excess > 0, excess * strength, 0 * excess)] if excess.any() else []
        is_examined = known & is_near & ~maximum_filter(is_fading & ~is_inner, 2 * _RIM + 1)
        stated = Problem("", _reciprocal(function, delta), box=case.problem.box, inside=case.problem.inside)
        reciprocal, window = is_examined / (strength + delta), case.grid.window_in(grid)
        rough = roughness(case, stated, reciprocal[window], is_examined[window]) if delta < strength.max() else None
        if rough and rough.needs_averages:
            means, harmonic = _means(rough, strength, delta, is_examined, is_inner)
            values = [means if is_it else each for is_it, each in zip(is_own, values, strict=True)]
            coefficient, found = coefficient._replace(feature=rough.roughest(term.key)), [*found, harmonic]
        for harmonic in found:
            earlier = coefficient.harmonic or harmonic
            coefficient = coefficient._replace(harmonic=Harmonic(*map(np.maximum, harmonic, earlier)))
    return coefficient._replace(values=values)


def _along_the_normals(
    case: Case, function: Varying, strength: Array, delta: float, outline: Outline, known: Mask
) -> tuple[Mask, Array]:
    """Sample the noise between the boundary and the first nodes.

    Return the nodes at which it falls, and goes on falling up to the boundary. Also return the factor by which walkers
    linger there longer than the nodes show, as far as a noise that dies away steadily does not explain it.
    """
    grid, most = case.system_grid, maximum_filter(strength * known, 3)
    points = stretched(outline.middles[:, None] + grid.h * outline.normals[:, None] * _DEPTHS, grid.aspect)
    data = on_the_chart(replace(case.problem, exterior=function).exterior_at(case.series.operator), case.grid)
    of_the_noise = np.fmax(data.at(points), np.finfo(float).tiny)
    samples, slopes = of_the_noise + delta, np.diff(np.log(of_the_noise[:, _DEPTHS > _CLEAR_DEPTH]))
    is_a_power = slopes.min(axis=1) > slopes.max(axis=1) / 2  # of the distance, which the series itself shows
    nodes, (excess, is_low) = grid.nearest_nodes(points[:, 0]), np.zeros((2, *known.shape))
    np.maximum.at(is_low, nodes, samples[:, 0] < (1 - LEAST_FADING) * most[nodes])
    lingering = np.average(most[nodes][:, None] / samples, axis=1, weights=_DEPTHS**2)
    np.maximum.at(excess, nodes, np.clip(lingering - _STEADY_FADING, 0, _MOST_LINGERING) * ~is_a_power)
    is_fading = known & (strength < (1 - LEAST_FADING) * most) & (maximum_filter(is_low, 3) > 0)
    return is_fading, maximum_filter(excess, 3) * known


def _means(
    rough: Roughness, strength: Array, delta: float, is_examined: Mask, is_inner: Mask
) -> tuple[Array, Harmonic]:
    """The strength with its means where the reciprocal is rough. A hat that the boundary cuts only gets an error."""
    heights = at_nodes(rough.on_the_mesh()) * is_examined
    is_averaged, mass = is_inner & (heights > 0), mass_of(is_examined / (strength + delta))
    cells = touched_cells(is_averaged)
    found = moments(rough.data, cells, rough.cells.take(rough.cells.among(cells)), mass)
    hats = interior(found.hats)
    if is_mirror_symmetric(strength):  # the solver relies on that to the last bit
        hats, is_averaged = _symmetric(hats), _symmetric(is_averaged * 1.0) == 1
    is_averaged &= hats > 0
    means = np.where(is_averaged, np.maximum(1 / np.where(is_averaged, hats, 1) - delta, 0), strength)
    of_the_means = np.minimum(at_nodes(found.errors) * (means + delta) ** 2, maximum_filter(strength, 3))
    errors = np.where(is_averaged, of_the_means, heights * (means + delta) ** 2)
    lingering = 1 - (means + delta) / (np.maximum(strength, means) + delta)
    return means, Harmonic(heights > 0, errors, lingering)


def _other_motions(
    case: Case,
    strength: Array,
    heights: Array | None,
    is_inner: Mask,
    own: Sequence[Process],
    noise: Sequence[Process],
    velocity: Sequence[Array] | None,
) -> float:
    """δ, in the unit of the strength, as a mean over the places and the directions in which that changes most.

    A motion of a lower order is left out, since it hardly acts across a narrow detail.
    """
    widths, beta = case.grid.widths, max(process.kernel.beta for process in own)
    steps = np.square(gradient_of(strength if heights is None else strength - heights)) * is_inner + 1e-300
    across = steps / steps.sum()  # [axis, i, j]

    def rate_of(processes: Sequence[Process]) -> Any:
        in_cells = (each.in_cells(widths) for each in processes if each.kernel.beta >= beta)
        return sum(np.sum(each.strength * across[axis]) for each in in_cells for axis in each.axes)

    whole, unit = rate_of(noise), rate_of(own)
    whole -= rate_of([each._replace(strength=strength) for each in own])
    for along, width, weights in zip(velocity or (), widths, across, strict=False) if beta <= 1 else ():
        whole += np.sum(np.abs(along) / width * weights)
    delta = whole / max(unit, 1e-300)
    return max(delta if delta > 1e3 * _LEAST_SHARE * strength.max() else 0, _LEAST_SHARE * strength.max())


def _reciprocal(function: Varying, delta: float) -> Varying:
    if isinstance(function, Expression):
        return Expression("", ("Div", 1.0, ("Add", function.tree, float(delta))))
    return replace(function, values=lambda x, y=ON_THE_LINE: 1 / (function.at(x, y) + delta))


def _symmetric(values: Array) -> Array:
    for axis in range(values.ndim):
        values = (values + np.flip(values, axis)) / 2
    return values
