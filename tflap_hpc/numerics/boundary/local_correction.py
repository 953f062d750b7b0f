"""The diagonal of `fitted` for any sum of processes and a drift. Lengths are in cells.

As in combined_correction.py, D = -E/p, where E is what the whole scheme leaves of the hat average p of a node's own
profile. Nodes whose symbols nearly agree share a profile. Near the boundary, p and the jumps' part of E are linear in
the profile, so they are tabulated for a few combinations that span all the profiles.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..grid import Array
from ..interrupt import blocks, checkpoint
from ..kernels.axial import Axial
from ..kernels.profile import mixture_transform
from ..linalg.blas import one_thread
from ..spline import cubic_weights
from .combined_correction import FIRST_ORDER_WITHIN, LEAST_P, Nodes
from .combined_profile import RATES
from .combined_tables import (
    CLEAR,
    FAR_D,
    FAR_START,
    FAR_STEP,
    FELT,
    LEVEL_AT,
    NEAR_D,
    RAY,
    RESOLUTION,
    TAYLOR_FROM,
    table_rules,
    tail_symbol,
)
from .correction import Correction
from .inversion import FIRST, Direction, Resolution, sampled_for
from .local_profiles import CellOperator, Symbols, values_of

ALONG_AN_AXIS = Resolution(1, RESOLUTION.samples, ((1, RESOLUTION.bands[0][1]),))  # enough for such normals

_BLOCK = 2**16
_PARALLEL = 1e-6  # a smaller part of a normal is rounding
_NEAR_LEAST, _FAR_LEAST, _FAR_STEP = 0.02, 1e-3, 0.15  # for the grouping; far out, a small weight may rule
_SPANNED_D = np.exp(np.arange(-9, 12, 0.5))
_SPANNED = 1e-5  # of the grouping's step, for the singular values that are kept


class Fineness(NamedTuple):
    resolution: Resolution
    step: float  # the share by which the weights in a group may differ, near the boundary


@one_thread()
def local_correction(operator: CellOperator, distance: Array, normal: np.ndarray, fineness: Fineness) -> Correction:
    """`normal` points inwards. The arrays are broadcast, and the diagonal is in the operator's own units."""
    shape = np.broadcast_shapes(operator.shape, distance.shape, normal.shape)
    distance, normal = np.broadcast_to(distance, shape), np.broadcast_to(normal, shape)
    is_unknown = distance > -np.abs(normal.real) - np.abs(normal.imag)
    (diagonal, to_value), share = np.zeros((2, *shape)), None

    def at(places: np.ndarray) -> tuple[CellOperator, Nodes]:
        where = np.unravel_index(places, shape)
        own = operator.at(lambda values: np.broadcast_to(values, shape)[where])
        across, up = (
            np.where(np.abs(part) < _PARALLEL, 0.0, part) for part in (normal[where].real, normal[where].imag)
        )
        return own, Nodes(distance[where].astype(float), (across + 1j * up).astype(complex), own.drift)

    near, far = np.flatnonzero(is_unknown & (distance < TAYLOR_FROM)), np.flatnonzero(distance >= TAYLOR_FROM)
    for some in (near[run] for run in blocks(len(near), _BLOCK)):
        own, nodes = at(some)
        p, left, V = _near(own, nodes, fineness)
        if (is_closed := own.along(nodes.normal).size == 0).any():
            share = np.ones(shape) if share is None else share
            share.flat[some[is_closed]] = p[is_closed]
        is_unknown.flat[some] = p > LEAST_P
        p[p <= LEAST_P] = np.inf
        diagonal.flat[some], to_value.flat[some] = -left / p, V / p
    for some in (far[run] for run in blocks(len(far), _BLOCK)):
        to_value.flat[some], diagonal.flat[some] = _far(*at(some), max(_FAR_STEP, fineness.step))
    return Correction(is_unknown, diagonal, to_value, share)


def differences(nodes: Nodes, diffusion: tuple[Array, Array], p_at: Callable[[Array | float], Array]) -> Array:
    """What the upwind and the second differences make of p, which is given by its value a step further in."""
    own, total = p_at(0), np.zeros(nodes.d.shape)
    for (speed, step), kappa in zip(nodes.along_the_axes(), diffusion, strict=True):
        if not (np.any(step) and (np.any(speed) or np.any(kappa))):
            continue
        once = p_at(step)
        if np.any(speed):
            twice = p_at(2 * step)
            total -= speed * np.where(nodes.d < FIRST_ORDER_WITHIN, once - own, 2 * once - 1.5 * own - 0.5 * twice)
        if np.any(kappa):
            total -= kappa * (once - 2 * own + p_at(-step))
    return total


class _Combination(NamedTuple):
    """Of profiles. It has their terms."""

    terms: Array

    def transform(self, z: np.ndarray) -> np.ndarray:
        return (self.terms[0] + mixture_transform(RATES, self.terms[1:], z)) / z


def _near(operator: CellOperator, nodes: Nodes, fineness: Fineness) -> tuple[Array, Array, Array]:
    """p, E and V.

    E takes the operator along the normal from a node's group, so that the large terms cancel. Its level, the constant
    that the operator takes V to, is read off where the scheme is nearly exact.
    """
    own = operator.along(nodes.normal)
    groups, group = own.grouped(fineness.step, _NEAR_LEAST)
    profiles = groups.profiles()
    amounts, basis = _spanned(profiles, _SPANNED * fineness.step)
    p_table, R_tables = _tables(basis, groups, fineness.resolution)

    a, b, angles = np.abs(nodes.normal.real), np.abs(nodes.normal.imag), fineness.resolution.angles
    row = np.arctan2(np.minimum(a, b), np.maximum(a, b)) * ((angles - 1) * 4 / np.pi * (1 - 1e-12))
    amounts, below = amounts[group], row.astype(np.intp)
    rows = [(below, 1 + below - row), (below + 1, row - below)] if angles > 1 else [(below, np.ones(len(row)))]

    def p_at(step: Array | float) -> Array:
        return _looked_up(p_table, rows, nodes.d + step, amounts) * (nodes.d + step > -a - b)

    size, push, diffusion = np.maximum(own.size, 1e-300), groups.push[group], groups.diffusion[group]
    more = diffusion - own.diffusion
    moved = nodes._replace(drift=nodes.drift / size + (push - own.push) * nodes.normal)
    left = differences(moved, (operator.diffusion[0] / size + more, operator.diffusion[1] / size + more), p_at)
    slope, bend = (_derivative(profiles, order, np.exp(-RATES[FELT] * LEVEL_AT))[group] for order in (1, 2))
    left += push * slope + diffusion * bend
    tails = _tails(groups, profiles, table_rules().waves[-1:])
    for j, (process, R_table) in enumerate(zip(operator.jumps, R_tables, strict=True)):
        is_minor = np.False_ if process.is_planar or angles == 1 else (b > a if process.axes == (0,) else a > b)
        R = _looked_up(R_table, [(i + angles * is_minor, weights) for i, weights in rows], nodes.d, amounts)
        left += groups.weights[j, group] * (R + _tail_factor(process.axes, nodes.normal) * tails[j][group, 0])
    inside = np.flatnonzero(nodes.d > 0)
    V = np.zeros(len(group))
    rises = -np.expm1(-np.minimum(np.outer(nodes.d[inside], RATES), 50))
    V[inside] = np.einsum("nm,nm->n", basis[:, 0] + rises @ basis[:, 1:].T, amounts[inside])
    return p_at(0), own.size * left, V


def _spanned(profiles: Array, tolerance: float) -> tuple[Array, Array]:
    """How much each profile has of each of a few combinations, and those."""
    left, sizes, _ = np.linalg.svd(values_of(profiles, _SPANNED_D) / (1 + _SPANNED_D), full_matrices=False)
    amounts = left[:, sizes > tolerance * sizes[0]]
    return amounts, amounts.T @ profiles


def _tables(basis: Array, groups: Symbols, resolution: Resolution) -> tuple[Array, list[Array]]:
    """[angle, d, combination]: p, and each kernel's R less its value at LEVEL_AT.

    For jumps along an axis, the rows for a normal that is nearer to the other axis come after those.
    """
    along_an_axis = (Direction.MAJOR, Direction.MINOR) if resolution.angles > 1 else (Direction.MAJOR,)
    wanted = {kernel: along_an_axis if isinstance(kernel, Axial) else (Direction.PLANAR,) for kernel in groups.kernels}
    asked = [(kernel, direction) for kernel, directions in wanted.items() for direction in directions]
    rules, p_tables, R_tables = table_rules(), [], []
    for terms, clear_V in zip(basis, basis[:, :1] + basis[:, 1:] @ _CLEAR_RISES, strict=True):
        checkpoint()
        near_p, residuals = sampled_for(_Combination(terms), resolution, asked, LEVEL_AT)
        clear_p = clear_V - (rules.hat_excess[: resolution.angles] * terms[1:][FELT]) @ rules.decays
        p_tables.append(np.hstack([near_p[:, :CLEAR], clear_p]))
        R_tables.append([R[:, : len(NEAR_D)] for R in residuals])
    stacked = dict(zip(asked, (np.stack(each, axis=-1) for each in zip(*R_tables, strict=True)), strict=True))
    by_kernel = [np.concatenate([stacked[kernel, each] for each in wanted[kernel]]) for kernel in groups.kernels]
    return np.stack(p_tables, axis=-1), by_kernel


_CLEAR_RISES = -np.expm1(-np.minimum(np.outer(RATES, NEAR_D[CLEAR:]), 50))


def _looked_up(table: Array, rows: Sequence[tuple[np.ndarray, Array]], d: Array, amounts: Array) -> Array:
    """From these rows with their weights, by cubics in d, and summed over the combinations."""
    flat, total = table.reshape(-1, table.shape[-1]), np.zeros(amounts.shape)
    for j, along in _around((np.maximum(d, FIRST) - FIRST) * RESOLUTION.samples):
        for i, across in rows:
            total += (along * across)[:, None] * flat[i * table.shape[1] + j]
    return np.einsum("nm,nm->n", total, amounts)


def _around(places: Array) -> list[tuple[np.ndarray, Array]]:
    """The entries of a table that a cubic takes at these places, with their weights."""
    below = places.astype(np.intp)
    if np.array_equal(below, places):
        return [(below, np.ones(len(places)))]
    return [(below + step, weights) for step, weights in enumerate(cubic_weights(places - below), -1)]


def _far(operator: CellOperator, nodes: Nodes, step: float) -> tuple[Array, Array]:
    """V/p and D, from the Taylor terms of each difference's error."""
    own = operator.along(nodes.normal)
    groups, group = own.grouped(step, _FAR_LEAST)
    place = (np.log(nodes.d) - FAR_START) / FAR_STEP
    reached = slice(int(place.max()) + 2)
    d, decays, profiles = FAR_D[reached], table_rules().far_decays[:, reached], groups.profiles()
    V = values_of(profiles, d)
    p = V - (profiles[:, 1:][:, FELT] * RATES[FELT] ** 2 / 12) @ decays
    below = place.astype(np.intp)
    share, below = place - below, below + group * len(d)

    def over_p(table: Array, power: int) -> Array:
        """Times d to that power it is smooth in log d."""
        values = (table * d**power / p).ravel()
        return values[below] + share * np.diff(values)[below]

    left, inverse = np.zeros(len(group)), 1 / nodes.d
    fourth = over_p(_derivative(profiles, 4, decays), 4)
    if np.any(nodes.drift):
        third, fifth = (over_p(_derivative(profiles, order, decays), order) for order in (3, 5))
    for (speed, along), kappa in zip(nodes.along_the_axes(), operator.diffusion, strict=True):
        s = along * inverse
        if np.any(speed) and np.any(along):
            left += speed * s * s * s * (third / 3 + s * (fourth / 4 + s * fifth * (7 / 60)))
        if np.any(kappa):
            left -= kappa / 12 * np.square(s * s) * fourth
    for j, tail in enumerate(_tails(groups, profiles, table_rules().waves[reached])):
        rate = own.weights[j] * own.size * _tail_factor(operator.jumps[j].axes, nodes.normal)
        left += rate * inverse * inverse * over_p(tail, 2)
    return over_p(V, 0), -left


def _derivative(profiles: Array, order: int, decays: Array) -> Array:
    """Of p, with a hat's transform to second order."""
    rates = RATES[FELT]
    return -(profiles[:, 1:][:, FELT] * ((-rates) ** order * (1 + rates**2 / 12))) @ decays


def _tails(groups: Symbols, profiles: Array, waves: np.ndarray) -> list[Array]:
    """For each kernel, [group, d]: what `central` adds to L V, over ψ(n) and over `_tail_factor`."""
    spectra = (profiles @ _ON_THE_RAY.view(float)).view(complex)
    found = []
    for kernel, cosine in zip(groups.kernels, groups.cosines, strict=True):
        n = cosine[:, None] if kernel.lam and np.ptp(cosine) else cosine[:1]
        symbol = -(RAY**2) / 24 * kernel.slope(n * RAY) if isinstance(kernel, Axial) else tail_symbol(kernel)
        found.append(((spectra * (symbol / kernel.symbol(np.log(n)))) @ waves.T).real)
    return found


_ON_THE_RAY = np.vstack([np.ones(len(RAY)), RATES[:, None] / (RATES[:, None] + 1j * RAY)]) / (1j * RAY)


def _tail_factor(axes: tuple[int, ...], normal: np.ndarray) -> Array:
    squares = normal.real**2, normal.imag**2
    return squares[axes[0]] if len(axes) == 1 else squares[0] ** 2 + squares[1] ** 2
