"""The diagonal that makes the whole scheme exact on the whole operator's profile. Lengths are in cells.

The scheme is `central`, upwind differences for the drift, and the five-point Laplacian. Each node takes the profile of
its own drift, along the normal of its nearest boundary point. If E is what the scheme leaves of that, D = -E/p.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from ..grid import Array
from ..interrupt import blocks
from .combined_profile import SymmetricPart
from .combined_tables import FAR_START, FAR_STEP, RESOLUTION, TAYLOR_FROM, Ladder
from .correction import Correction
from .inversion import FIRST

FIRST_ORDER_WITHIN = 1.5  # cells of the boundary, where upwind differences take two nodes and not three

LEAST_P = 3e-5  # a node that sees less of the profile is not an unknown
_BLOCK = 2**15


class Nodes(NamedTuple):
    """Vectors are complex numbers."""

    d: Array
    normal: np.ndarray
    drift: np.ndarray

    @property
    def push(self) -> Array:
        return (self.drift * self.normal.conj()).real

    def along_the_axes(self) -> Iterator[tuple[Array, Array]]:
        """The speed along each, and by how much a step with the drift changes d."""
        for drift, normal in ((self.drift.real, self.normal.real), (self.drift.imag, self.normal.imag)):
            yield np.abs(drift), np.where(drift < 0, -normal, normal)


def combined_correction(symmetric: SymmetricPart, distance: Array, normal: np.ndarray, drift: np.ndarray) -> Correction:
    """`normal` points inwards. The drift counts wherever a node's hat meets the shape."""
    is_unknown = distance > -np.abs(normal.real) - np.abs(normal.imag)
    ladder = Ladder(symmetric, Nodes(distance, normal, drift).push[is_unknown])
    p_tables, R_tables, far_tables = (
        np.array([getattr(rung, name) for rung in ladder.rungs]) for name in ("p", "R", "far")
    )
    diagonal, to_value = np.zeros((2, *distance.shape))

    def nodes_at(places: np.ndarray) -> Nodes:
        return Nodes(distance.take(places).astype(float), normal.take(places).astype(complex), drift.take(places))

    near, far = np.flatnonzero(is_unknown & (distance < TAYLOR_FROM)), np.flatnonzero(distance >= TAYLOR_FROM)
    for some in (near[run] for run in blocks(len(near), _BLOCK)):
        p, left, to_value.flat[some] = _near(symmetric, ladder, p_tables, R_tables, nodes_at(some))
        is_unknown.flat[some] = p > LEAST_P
        p[p <= LEAST_P] = np.inf
        diagonal.flat[some] = -left / p
    for some in (far[run] for run in blocks(len(far), _BLOCK)):
        to_value.flat[some], diagonal.flat[some] = _far(symmetric, ladder, far_tables, nodes_at(some))
    return Correction(is_unknown, diagonal, to_value)


def _near(
    symmetric: SymmetricPart, ladder: Ladder, p_tables: Array, R_tables: Array, nodes: Nodes
) -> tuple[Array, Array, Array]:
    """p, E and V/p.

    In a rung's E, the drift along the normal is that rung's own, so that the large terms cancel before the rungs are
    interpolated.
    """
    a, b, push = np.abs(nodes.normal.real), np.abs(nodes.normal.imag), nodes.push
    row = np.arctan2(np.minimum(a, b), np.maximum(a, b)) * ((RESOLUTION.angles - 1) * 4 / np.pi)
    row = np.minimum(row, RESOLUTION.angles - 1 - 1e-9)
    pushes, is_first_order = np.array([rung.push for rung in ladder.rungs]), nodes.d < FIRST_ORDER_WITHIN
    p, left, ratio = np.zeros((3, len(row)))
    for numbers, weights in ladder.around(push):

        def at(tables: Array, d: Array, rows: Array = row + numbers * RESOLUTION.angles) -> Array:
            columns = (np.maximum(d, FIRST) - FIRST) * RESOLUTION.samples
            return _bilinear(tables.reshape(-1, tables.shape[-1]), rows, columns)

        def p_at(step: Array | float) -> Array:
            return at(p_tables, nodes.d + step) * (nodes.d + step > -a - b)

        own = p_at(0)
        residual = at(R_tables, nodes.d)
        for speed, step in nodes.along_the_axes():
            once = p_at(step)
            if speed.any() or len(pushes) > 1:
                slope = np.where(is_first_order, once - own, 2 * once - 1.5 * own - 0.5 * p_at(2 * step))
                residual -= (speed + (pushes[numbers] - push) * step) * slope
            if symmetric.diffusion:
                residual -= symmetric.diffusion * (once - 2 * own + p_at(-step))
        p += weights * own
        left += weights * residual
        ratio += weights * np.exp(ladder.log_values(numbers, nodes.d)) / np.maximum(own, LEAST_P)
    return p, left, np.where(nodes.d > 0, ratio, 0)


def _far(symmetric: SymmetricPart, ladder: Ladder, tables: Array, nodes: Nodes) -> tuple[Array, Array]:
    """V/p and D, from the Taylor terms of each difference's error."""
    places = ladder.place(nodes.push), (np.log(nodes.d) - FAR_START) / FAR_STEP
    ratio, third, fourth, fifth, tail = (
        map_coordinates(tables[:, k], places, order=1, mode="nearest") for k in range(tables.shape[1])
    )
    left, fourth_powers = np.zeros((2, len(ratio)))
    for speed, step in nodes.along_the_axes():
        s = step / nodes.d
        left += speed * s * s * s * (third / 3 + s * (fourth / 4 + s * fifth * (7 / 60)))
        fourth_powers += np.square(step * step)
    inverse_square = 1 / (nodes.d * nodes.d)
    left += fourth_powers * inverse_square * (tail - symmetric.diffusion / 12 * fourth * inverse_square)
    return ratio, -left


def _bilinear(table: Array, row: Array, column: Array) -> Array:
    i, j = row.astype(np.intp), column.astype(np.intp)
    corner, right = i * table.shape[1] + j, column - j
    low, high = ((1 - right) * table.take(at) + right * table.take(at + 1) for at in (corner, corner + table.shape[1]))
    return low + (row - i) * (high - low)
