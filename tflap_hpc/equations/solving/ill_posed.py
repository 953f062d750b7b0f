"""The refusal of questions that have no answer, because of a domain's walls or of its infinite ends."""

import math
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np
from scipy.linalg import eig
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ...errors import TflapError
from ...numerics.arrays import Array, Mask
from ...numerics.convergence.norms import largest
from ...numerics.margins import LEAST_DECAY_OF_A_SOLUTION
from ...numerics.mesh.axis import Axis
from ...numerics.mesh.grid import Grid
from ...numerics.mesh.tails import (
    FEWEST_CELLS,
    TRUSTED_CELLS,
    depths_in_the_tails,
    remainder,
    remainder_of_a_sum,
    tail_cells,
    zones_of,
)
from ...numerics.mesh.walls import WalledGrid, with_walls
from ...problems.problem import Problem
from ..discrete.assembly import discretise
from ..discrete.walled import WalledDiscretisation
from ..interface import Case, Series, SolveOptions

_LOOSE_RTOL = 1e-3
_SURVEYED_CELLS = 64, 12  # across the window of the mesh on which a spectrum is examined, in one dimension and in two
_MOST_SURVEYED_CELLS = 48
_MOST_FAR_WEIGHT = 0.3  # a mode with more of its weight in the last quarter of the tails is not bound
_VANISHES = 1e-3  # a diffusion vanishes near a node if its harmonic mean there is this share of its second difference,
_GROWS = 2.5  # and if it grows by this factor from each neighbour to the next, as it does not beside a weak strip


def check_way_out(discrete: WalledDiscretisation) -> None:
    """Refuse a steady problem in which some walkers are never absorbed or killed, and cannot go off to infinity."""
    own = discrete.mesh.window_in(discrete.grid)
    if discrete.loses_no_walkers and not discrete.mesh.is_unbounded:
        raise TflapError(
            "walkers have no way out, since no side absorbs them, so the steady problem has no solution; add an "
            "absorbing side, a target under `inside` or a potential, or ask for `stationary`"
        )
    is_gone = ~discrete.mask[own] | (np.broadcast_to(discrete.terms.potential(), discrete.grid.shape)[own] > 0)
    if trapped := _closed_sets(discrete, is_gone | (False if discrete.inside is None else ~discrete.inside)):
        raise TflapError(
            f"a walker that starts near {discrete.mesh.spell_node(trapped[0], 6)} has no way out, since neither its "
            "noise nor its drift leads out from there; give it some intensity or diffusion there"
        )


def check_one_density(discrete: WalledDiscretisation) -> None:
    if len(trapped := _closed_sets(discrete, np.zeros(discrete.mesh.shape, bool))) > 1:
        first, second = (discrete.mesh.spell_node(trapped[k], 6) for k in (len(trapped) // 3, 2 * len(trapped) // 3))
        raise TflapError(
            f"there are several stationary densities, since walkers near {first} and near {second} never meet; add "
            "noise that joins them, or give `initial` and `times`"
        )


def check_settles(case: Case, density: Array) -> None:
    if _is_judged(case) and np.isinf(remainder_of_a_sum(case.grid, density * case.grid.weights)):
        raise TflapError(
            "walkers spread for ever and never settle, so there is no stationary density; add a drift that brings "
            "them back from far away, or give `initial` and `times`"
        )


def check_finite(case: Case, discrete: WalledDiscretisation, source: Array, unknowns: Array) -> None:
    """Refuse a steady solution that is infinite, and so only grows with the reach of the mesh."""
    if not _is_judged(case):
        return
    if discrete.loses_no_walkers and _stays_level(discrete.mesh, discrete.values(unknowns)):
        raise TflapError(
            "walkers have no way out, since nothing absorbs them and they always come back, so the steady solution is "
            "infinite; add an absorbing end, a target under `inside` or a potential"
        )
    if grows_with_the_reach(discrete, source, unknowns):
        raise TflapError(
            "the solution is infinite, as a mean exit time is if walkers may stay far out for too long; add a drift "
            "that brings them back or a potential, give a source that falls off faster, or ask for survival in time"
        )


def grows_with_the_reach(discrete: WalledDiscretisation, source: Array, unknowns: Array) -> bool:
    """Whether the source in each zone farther out adds as much to u in the window as that in the zone before."""
    mesh, is_near = discrete.mesh, discrete.matrix.is_in_the_window
    if tail_cells(mesh) < FEWEST_CELLS:
        return False
    loads = (np.abs(source) * mesh.padded(zone, discrete.grid) for zone in zones_of(mesh)[1:])
    outer, inner = (largest(discrete.solve(load, _LOOSE_RTOL)[0] * is_near) for load in loads)
    return bool(np.isinf(remainder(0.0, outer, inner, largest(unknowns * is_near))))


def check_discrete_spectrum(series: Series, count: int) -> None:
    bound = _bound_modes(series, count)
    if bound < count:
        where, fix = f" above the first {bound} eigenvalue(s)" * bool(bound), f"ask for {bound}, " * bool(bound)
        raise TflapError(
            f"the spectrum is continuous{where}, since walkers can stay far out; {fix}add a potential or a steep drift "
            "that confines them, give finite ends, or ask for the survival in time"
        )


@lru_cache(maxsize=16)  # each mesh of a series asks again
def _bound_modes(series: Series, count: int) -> int:
    """The number of the lowest modes that do not live in the last cells, on a mesh that is small enough to be dense.

    A mode's weight at a node is the product of its left and its right vector there, which a drift does not distort.
    """
    problem = replace(series.problem, terms=replace(series.problem.terms, is_forward=False))
    backward = replace(series, problem=problem, operator=replace(series.operator, is_mirrored=False), accuracy=0)
    window = Grid.on(problem.box, [_SURVEYED_CELLS[problem.dimension - 1]] * problem.dimension)
    if problem.has_boundary and series.operator.has_planar_jumps:  # its cells must keep their shape
        window = _with_square_cells(problem, window.cells[0])
    discrete = discretise(Case(backward, with_walls(window, problem.walls)), SolveOptions())
    assert isinstance(discrete, WalledDiscretisation)
    values, lefts, rights = eig(discrete.matrix.dense(), left=True)
    weights = np.abs(lefts * rights)[:, values.real.argsort()[:count]]
    depths = np.broadcast_to(reduce(np.minimum, depths_in_the_tails(discrete.mesh)), discrete.mesh.shape)
    is_far = depths < max(2, tail_cells(discrete.mesh) / 4)
    is_far = discrete.mesh.padded(is_far, discrete.grid)[discrete.mask]
    is_free = weights[is_far].sum(axis=0) > _MOST_FAR_WEIGHT * weights.sum(axis=0)
    return int(is_free.argmax()) if is_free.any() else count


def _with_square_cells(problem: Problem, cells: int) -> Grid:
    """A window with square cells, and so many across a bounded side. It is a little longer than the problem's."""
    lengths = [(high - low, math.isinf(b - a)) for (low, high), (a, b) in zip(problem.box, problem.domain, strict=True)]
    h = min((length for length, is_infinite in lengths if not is_infinite), default=max(lengths)[0]) / cells
    sides = []
    for (low, high), (start, _), (length, _) in zip(problem.box, problem.domain, lengths, strict=True):
        count = min(_MOST_SURVEYED_CELLS, math.ceil(length / h - 1e-9))
        sides.append(Axis(high - count * h, high, count) if math.isinf(start) else Axis(low, low + count * h, count))
    return Grid(tuple(sides))


def _is_judged(case: Case) -> bool:
    return tail_cells(case.grid) >= (TRUSTED_CELLS if case.series.accuracy else FEWEST_CELLS)


def _stays_level(mesh: WalledGrid, u: Array) -> bool:
    """Whether u fails to die away towards every infinite end."""
    zones = (zones_of(mesh, depth) for depth in depths_in_the_tails(mesh))
    return all(largest(u[each.outer]) > LEAST_DECAY_OF_A_SOLUTION * largest(u[each.inner]) for each in zones)


def _closed_sets(discrete: WalledDiscretisation, is_gone: Mask) -> list[int]:
    """A node from each set of nodes that no walker leaves, and in which walkers get from any node to any other.

    It searches the graph of the steps that the noise and the drift allow. Its last vertex stands for having left.
    """
    mesh, terms, own = discrete.mesh, discrete.terms, discrete.mesh.window_in(discrete.grid)
    has_noise = np.zeros((mesh.dimension, *mesh.shape), bool)
    for process in terms.processes():
        strength = np.broadcast_to(process.strength, discrete.grid.shape)
        is_blocked = process.is_brownian and terms.mesh.is_forward and _beside_a_zero(strength, process.axes[0])
        has_noise[list(process.axes)] |= np.logical_and(strength > 0, np.logical_not(is_blocked))[own]
    if has_noise.all():
        return []
    numbers, out = np.arange(mesh.size).reshape(mesh.shape), mesh.size
    larger, unfolded = mesh.unfolded(numbers + 1)  # which is 0 beyond an absorbing side
    velocity = terms.velocity() or np.zeros((mesh.dimension, *discrete.grid.shape))
    steps = [(numbers[is_gone], np.full(is_gone.sum(), out))]
    for axis, along in enumerate(velocity):
        for side in (1, -1):
            moves = has_noise[axis] | (side * (-1 if terms.mesh.is_forward else 1) * along[own] > 0)
            ends = (np.roll(unfolded, -side, axis)[mesh.window_in(larger)] - 1) % (out + 1)
            steps.append((numbers[moves], ends[moves]))
    starts, ends = map(np.concatenate, zip(*steps, strict=True))
    graph = csr_array((np.ones(len(starts)), (starts, ends)), (out + 1, out + 1))
    sets = connected_components(graph, connection="strong")[1]
    is_closed = ~np.isin(sets, sets[starts[sets[starts] != sets[ends]]])[:out]
    return np.flatnonzero(is_closed)[np.unique(sets[:out][is_closed], return_index=True)[1]].tolist()


def _beside_a_zero(strength: Array, axis: int) -> Mask:
    """The two nodes around each point along an axis at which a diffusion touches 0, as x² does."""
    before, after = np.roll(strength, 1, axis), np.roll(strength, -1, axis)
    slope, bend = after - before, before - 2 * strength + after
    is_nearest = (strength <= np.minimum(before, after)) & (strength < _VANISHES * bend)
    is_nearest &= (np.roll(before, 1, axis) > _GROWS * before) & (np.roll(after, -1, axis) > _GROWS * after)
    return is_nearest | np.roll(is_nearest & (slope < 0), 1, axis) | np.roll(is_nearest & (slope > 0), -1, axis)
