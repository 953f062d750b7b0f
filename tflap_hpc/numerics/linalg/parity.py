"""The split of a function on a mesh into its even and odd parts along each axis.

If the operator commutes with the reflections in the middle lines, each part, or parity class, is a problem of its own
on one quadrant. A part is stored from the middle outwards. The split is orthogonal: nodes off a middle line are scaled
by √2, so norms and inner products on a quadrant need no weights.
"""

import math
from itertools import product

import numpy as np

from ..arrays import Array, Mask

Parity = tuple[bool, ...]  # for each axis, whether a function is odd along it

_ROOT_HALF = np.sqrt(0.5)
_BLOCK = 2**15
_ROUNDING = 1e-13  # a smaller share of a function does not break its symmetry


def half_size(nodes: int, odd: bool) -> int:
    """The number of unknowns of one parity along an axis. An odd function vanishes on a middle node."""
    return nodes // 2 if odd else (nodes + 1) // 2


def has_middle(nodes: int, odd: bool) -> bool:
    """Whether the first unknown of this parity lies on the middle line."""
    return nodes % 2 == 1 and not odd


def parities_of(shape: tuple[int, ...]) -> list[Parity]:
    """The parities that have any nodes on a mesh of this shape, with the even one first."""
    return [parity for parity in product((False, True), repeat=len(shape)) if all(map(half_size, shape, parity))]


def quadrants(a: np.ndarray, parity: Parity) -> list[np.ndarray]:
    """Views from the middle outwards. In the plane they run towards (+x, +y), (+x, -y), (-x, +y) and (-x, -y)."""
    outer = tuple(slice(nodes - half_size(nodes, odd), None) for nodes, odd in zip(a.shape, parity, strict=True))
    return [a[directions][outer] for directions in product((slice(None), slice(None, None, -1)), repeat=a.ndim)]


def on_class(a: np.ndarray, parity: Parity | None) -> np.ndarray:
    """The values of an even function at the nodes of a parity class. None stands for the whole mesh."""
    return a if parity is None else quadrants(a, parity)[0]


def fold(a: Array, parity: Parity) -> Array:
    """The part of `a` that has this parity, on one quadrant."""
    views = quadrants(a, parity)
    part = np.empty(views[0].shape)
    for rows in row_blocks(part):
        sums = [view[rows] for view in views]
        for odd in reversed(parity):
            sums = list(map(np.subtract if odd else np.add, sums[::2], sums[1::2]))
        np.multiply(sums[0], 0.5 ** (a.ndim / 2), out=part[rows])
    _scale_middle(part, a.shape, parity)
    return part


def unfold(part: Array, parity: Parity, total: Array) -> None:
    """Add the function on the whole mesh that `part` stands for to `total`. This overwrites `part`."""
    _scale_middle(part, total.shape, parity)
    signs = list(map(math.prod, product(*((1, -1 if odd else 1) for odd in parity))))
    views = quadrants(total, parity)
    for rows in row_blocks(part):
        scaled = 0.5 ** (part.ndim / 2) * part[rows]
        for view, sign in zip(views, signs, strict=True):
            (np.add if sign > 0 else np.subtract)(view[rows], scaled, out=view[rows])


def is_mirror_symmetric(a: Array | Mask) -> bool:
    """Whether `a` is exactly even along every axis."""
    first, *others = quadrants(a, (False,) * a.ndim)
    return all((first[rows] == other[rows]).all() for rows in row_blocks(first) for other in others)


def is_nearly_even(a: Array) -> bool:
    """Whether `a` is even along every axis, but for rounding."""
    first, *others = quadrants(a, (False,) * a.ndim)
    most = _ROUNDING * np.abs(first).max()
    return all(np.abs(first - other).max() <= most for other in others)


def with_parity(a: Array, parity: Parity) -> Array | None:
    """A copy of `a` that has this parity to the last bit, or None if `a` lacks it by more than rounding."""
    part = a
    for axis, odd in enumerate(parity):
        part = (part + (-1 if odd else 1) * np.flip(part, axis)) / 2
    return part if np.abs(part - a).max() <= _ROUNDING * np.abs(a).max() else None


def _scale_middle(part: Array, shape: tuple[int, ...], parity: Parity) -> None:
    for axis, (nodes, odd) in enumerate(zip(shape, parity, strict=True)):
        if has_middle(nodes, odd):
            part.swapaxes(0, axis)[0] *= _ROOT_HALF


def row_blocks(a: np.ndarray) -> list[slice]:
    """Slices of the first axis that fit the cache."""
    step = max(1, _BLOCK // math.prod(a.shape[1:]))
    return [slice(top, top + step) for top in range(0, len(a), step)]
