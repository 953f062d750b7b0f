"""The diagonal of `fitted` for any sum of processes and a drift. Lengths are in cells.

The scheme is `central` for the jumps, upwind differences for the drift, and second differences for the diffusion. Each
node takes the half-plane profile V of its own operator, along the normal of its nearest boundary point. Let p be the
average of V against the node's hat, and E what the scheme leaves of p beyond what the operator leaves of V. The
diagonal is D = -E/p, so that the scheme with it is exact on the profile. Nodes whose symbols nearly agree share a
profile.

Away from the boundary, D acts like a potential, which kills walkers or makes them. In a well that would outweigh their
true escape, however small it is. It is needed there only for what the jumps add to the profile, so with a drift it is
held below a share of the rate at which they leave. Under a diffusion alone, every row then adds up to 0.

The idea is that of exponential fitting: D. L. Scharfetter and H. K. Gummel, IEEE Trans. Electron Devices 16 (1969).
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..interrupt import blocks
from ..linalg.blas import one_thread
from . import general_tables as tables
from .correction import Correction
from .inversion import Resolution
from .normal_symbols import CellOperator
from .wiener_hopf import RATES, rises, values_of

FIRST_ORDER_WITHIN = 1.5  # cells of the boundary, where upwind differences take two nodes and not three

_LEAST_P = 3e-5  # a node that sees less of the profile is not an unknown
_STENCIL_DEPTH = 3.5  # cells, from which no difference reaches a hat that the boundary cuts
_MOST_LEAK = 64.0  # times the exit rate over d², which is several times what stable jumps need of D
_BLOCK = 2**16  # nodes at a time
_ROUNDED_PART = 1e-6  # a smaller part of a normal is rounding
# Symbols are grouped by the relative differences of their weights, but weights below these floors count as equal.
_NEAR_FLOOR, _FAR_FLOOR = 0.02, 1e-3  # far from the boundary, a small weight may rule
_FAR_GROUPING = 0.15  # the least relative difference that parts two groups there
_SVD_TOLERANCE = 1e-5  # times that difference near the boundary


class Fineness(NamedTuple):
    """How closely the correction is computed."""

    resolution: Resolution  # of the tables
    grouping: float  # the share by which the weights of nodes with one profile may differ, near the boundary


class Nodes(NamedTuple):
    """A list of nodes. Vectors are complex numbers."""

    d: Array  # the distance from the boundary
    normal: np.ndarray  # pointing inwards
    drift: np.ndarray
    upwind_shares: Sequence[Any]  # along each axis

    def along_the_axes(self) -> Iterator[tuple[Array, Array, Any]]:
        """Yield the speed along each axis, the change in d from one step with the drift, and its upwind share."""
        drifts, normals = (self.drift.real, self.drift.imag), (self.normal.real, self.normal.imag)
        for drift, normal, share in zip(drifts, normals, self.upwind_shares, strict=True):
            yield np.abs(drift), np.where(drift < 0, -normal, normal), share


@one_thread()
def general_correction(operator: CellOperator, distance: Array, normal: np.ndarray, fineness: Fineness) -> Correction:
    """The correction at nodes with these distances and inward normals.

    The arrays are broadcast, and the diagonal is in the operator's own units.
    """
    shape = np.broadcast_shapes(operator.shape, distance.shape, normal.shape)
    distance, normal = np.broadcast_to(distance, shape), np.broadcast_to(normal, shape)
    is_unknown = distance > -np.abs(normal.real) - np.abs(normal.imag)
    (diagonal, to_value), share = np.zeros((2, *shape)), None
    has_drift = np.any(operator.drift)

    def at(places: np.ndarray) -> tuple[CellOperator, Nodes]:
        where = np.unravel_index(places, shape)
        own = operator.at(lambda values: np.broadcast_to(values, shape)[where])
        parts = normal[where].real, normal[where].imag
        across, up = (np.where(np.abs(part) < _ROUNDED_PART, 0.0, part) for part in parts)
        inwards = (across + 1j * up).astype(complex)
        return own, Nodes(distance[where].astype(float), inwards, own.drift, own.upwind_shares())

    def held_down(D: Array, own: CellOperator, nodes: Nodes) -> Array:
        if not has_drift:
            return D
        d = np.maximum(nodes.d, _STENCIL_DEPTH)
        most = np.where(nodes.d < _STENCIL_DEPTH, np.inf, _MOST_LEAK * own.exit_rate(d, nodes.normal) / d**2)
        return np.clip(D, -most, most)

    near, far = (
        np.flatnonzero(is_unknown & (distance < tables.TAYLOR_FROM)),
        np.flatnonzero(distance >= tables.TAYLOR_FROM),
    )
    for some in (near[run] for run in blocks(len(near), _BLOCK)):
        own, nodes = at(some)
        p, left, V = _near(own, nodes, fineness)
        if (is_closed := own.along(nodes.normal).size == 0).any():
            share = np.ones(shape) if share is None else share
            share.flat[some[is_closed]] = p[is_closed]
        is_unknown.flat[some] = p > _LEAST_P
        p[p <= _LEAST_P] = np.inf
        diagonal.flat[some], to_value.flat[some] = held_down(-left / p, own, nodes), V / p
    for some in (far[run] for run in blocks(len(far), _BLOCK)):
        own, nodes = at(some)
        to_value.flat[some], D = _far(own, nodes, max(_FAR_GROUPING, fineness.grouping))
        diagonal.flat[some] = held_down(D, own, nodes)
    return Correction(is_unknown, diagonal, to_value, share)


def differences(nodes: Nodes, diffusion: tuple[Array, Array], p_at: Callable[[Array | float], Array]) -> Array:
    """The upwind and the second differences of p, where `p_at(step)` is its value so much farther from the boundary."""
    own, total = p_at(0), np.zeros(nodes.d.shape)
    for (speed, step, share), kappa in zip(nodes.along_the_axes(), diffusion, strict=True):
        if not (np.any(step) and (np.any(speed) or np.any(kappa))):
            continue
        once = p_at(step)
        if np.any(speed):
            twice = p_at(2 * step)
            upwind = np.where(nodes.d < FIRST_ORDER_WITHIN, once - own, 2 * once - 1.5 * own - 0.5 * twice)
            total -= speed * share * upwind
        if np.any(kappa) or np.any(share < 1):
            behind = p_at(-step)
            total -= kappa * (once - 2 * own + behind) + speed * (1 - share) * (once - behind) / 2
    return total


def _near(operator: CellOperator, nodes: Nodes, fineness: Fineness) -> tuple[Array, Array, Array]:
    """p, E and V at nodes near the boundary, from the tables.

    E takes the operator along the normal from a node's group, so that the large terms cancel. Its level, the constant
    that the operator takes V to, is read off where the scheme is nearly exact.
    """
    own = operator.along(nodes.normal)
    groups, group = own.grouped(fineness.grouping, _NEAR_FLOOR)
    profiles = groups.profiles()
    coordinates, basis = tables.compressed(profiles, _SVD_TOLERANCE * fineness.grouping)
    a, b = np.abs(nodes.normal.real), np.abs(nodes.normal.imag)
    resolution = fineness.resolution if np.any(a * b) else tables.ALONG_AN_AXIS  # which is enough for a rectangle
    (p_table, R_tables), angles = tables.near_tables(basis, groups, resolution), resolution.angles
    row = np.arctan2(np.minimum(a, b), np.maximum(a, b)) * ((angles - 1) * 4 / np.pi * (1 - 1e-12))
    coordinates, below = coordinates[group], row.astype(np.intp)
    rows = [(below, 1 + below - row), (below + 1, row - below)] if angles > 1 else [(below, np.ones(len(row)))]

    def p_at(step: Array | float) -> Array:
        return tables.looked_up(p_table, rows, nodes.d + step, coordinates) * (nodes.d + step > -a - b)

    size, normal_drift, diffusion = np.maximum(own.size, 1e-300), groups.normal_drift[group], groups.diffusion[group]
    more = diffusion - own.diffusion
    moved = nodes._replace(drift=nodes.drift / size + (normal_drift - own.normal_drift) * nodes.normal)
    left = differences(moved, (operator.diffusion[0] / size + more, operator.diffusion[1] / size + more), p_at)
    slope, bend = (
        tables.derivative_of_p(profiles, order, np.exp(-RATES[tables.IS_SLOW] * tables.LEVEL_AT))[group]
        for order in (1, 2)
    )
    left += normal_drift * slope + diffusion * bend
    errors = tables.truncation_errors(groups, profiles, tables.constants().waves[-1:])
    for j, (axes, R_table) in enumerate(zip(own.axes, R_tables, strict=True)):
        is_minor = np.False_ if len(axes) > 1 or angles == 1 else (b > a if axes == (0,) else a > b)
        R = tables.looked_up(R_table, [(i + angles * is_minor, weights) for i, weights in rows], nodes.d, coordinates)
        left += groups.weights[j, group] * (R + tables.anisotropy(axes, nodes.normal) * errors[j][group, 0])
    inside = np.flatnonzero(nodes.d > 0)
    V = np.zeros(len(group))
    V[inside] = np.einsum("nm,nm->n", basis[:, 0] + rises(nodes.d[inside]) @ basis[:, 1:].T, coordinates[inside])
    return p_at(0), own.size * left, V


def _far(operator: CellOperator, nodes: Nodes, step: float) -> tuple[Array, Array]:
    """V/p and D at nodes far from the boundary, from the Taylor terms of each difference's error."""
    own = operator.along(nodes.normal)
    groups, group = own.grouped(step, _FAR_FLOOR)
    place = (np.log(nodes.d) - tables.FAR_START) / tables.FAR_STEP
    reached = slice(int(place.max()) + 2)
    d, decays, profiles = tables.FAR_D[reached], tables.constants().far_decays[:, reached], groups.profiles()
    V = values_of(profiles, d)
    p = V - (profiles[:, 1:][:, tables.IS_SLOW] * RATES[tables.IS_SLOW] ** 2 / 12) @ decays
    below = place.astype(np.intp)
    fraction, below = place - below, below + group * len(d)

    def over_p(table: Array, power: int) -> Array:
        """The table times d^power / p at each node. That is smooth in log d, and is interpolated linearly."""
        values = (table * d**power / p).ravel()
        return values[below] + fraction * np.diff(values)[below]

    left, inverse = np.zeros(len(group)), 1 / nodes.d
    fourth = over_p(tables.derivative_of_p(profiles, 4, decays), 4)
    if np.any(nodes.drift):
        third, fifth = (over_p(tables.derivative_of_p(profiles, order, decays), order) for order in (3, 5))
    for (speed, along, share), kappa in zip(nodes.along_the_axes(), operator.diffusion, strict=True):
        s = along * inverse
        if np.any(speed) and np.any(along):
            upwind, central = third / 3 + s * (fourth / 4 + s * fifth * (7 / 60)), -third / 6
            left += speed * s * s * s * (central + share * (upwind - central))
        if np.any(kappa):
            left -= kappa / 12 * np.square(s * s) * fourth
    for j, error in enumerate(tables.truncation_errors(groups, profiles, tables.constants().waves[reached])):
        rate = own.weights[j] * own.size * tables.anisotropy(own.axes[j], nodes.normal)
        left += rate * inverse * inverse * over_p(error, 2)
    return over_p(V, 0), -left
