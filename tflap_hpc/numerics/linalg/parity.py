"""The split of a mesh function into its parts even or odd about the two middle lines.

The operator commutes with both reflections, so each of the four parts is a problem of its own on
one quadrant, stored from the middle outwards. The split is orthogonal: nodes off a middle line are
scaled by √2, so norms and inner products on a quadrant need no weights.
"""

import numpy as np

from ..grid import Array, Mask

Parity = tuple[bool, bool]  # odd in x, odd in y
PARITIES: tuple[Parity, ...] = ((False, False), (False, True), (True, False), (True, True))

_ROOT_HALF = np.sqrt(0.5)
_BLOCK = 2**15


def half_size(nodes: int, odd: bool) -> int:
    """Unknowns of one parity along an axis; an odd function vanishes on a middle node."""
    return nodes // 2 if odd else (nodes + 1) // 2


def has_middle(nodes: int, odd: bool) -> bool:
    """Whether the first unknown of this parity lies on the middle line."""
    return nodes % 2 == 1 and not odd


def parities_of(shape: tuple[int, ...]) -> list[Parity]:
    return [p for p in PARITIES if half_size(shape[0], p[0]) and half_size(shape[1], p[1])]


def quadrants(a: np.ndarray, parity: Parity) -> tuple[np.ndarray, ...]:
    """Views from the middle outwards, towards (+x, +y), (+x, -y), (-x, +y) and (-x, -y)."""
    i, j = (nodes - half_size(nodes, odd) for nodes, odd in zip(a.shape, parity, strict=True))
    return a[i:, j:], a[:, ::-1][i:, j:], a[::-1][i:, j:], a[::-1, ::-1][i:, j:]


def on_class(a: np.ndarray, parity: Parity | None) -> np.ndarray:
    """An even function's values at the nodes of a class. None stands for the whole mesh."""
    return a if parity is None else quadrants(a, parity)[0]


def fold(a: Array, parity: Parity) -> Array:
    """The part of `a` that has this parity."""
    views = quadrants(a, parity)
    along_x, along_y = (np.subtract if odd else np.add for odd in parity)
    part = np.empty(views[0].shape)
    for rows in row_blocks(part):
        pp, pm, mp, mm = (view[rows] for view in views)
        along_x(along_y(pp, pm), along_y(mp, mm), out=part[rows])
        part[rows] *= 0.5
    _scale_middle(part, a.shape, parity)
    return part


def unfold(part: Array, parity: Parity, total: Array) -> None:
    """Add the whole-mesh function that `part` stands for to `total`. Overwrites `part`."""
    _scale_middle(part, total.shape, parity)
    sign_x, sign_y = (-1 if odd else 1 for odd in parity)
    views = quadrants(total, parity)
    for rows in row_blocks(part):
        half = 0.5 * part[rows]
        for view, sign in zip(views, (1, sign_y, sign_x, sign_x * sign_y), strict=True):
            (np.add if sign > 0 else np.subtract)(view[rows], half, out=view[rows])


def is_mirror_symmetric(a: Array | Mask) -> bool:
    """Whether `a` is exactly even in both x and y."""
    upper, lower, half = a[len(a) // 2 :], a[::-1][len(a) // 2 :], (a.shape[1] + 1) // 2
    return all(
        (upper[rows] == lower[rows]).all() and (upper[rows, :half] == upper[rows, ::-1][:, :half]).all()
        for rows in row_blocks(upper)
    )


def with_parity(a: Array, parity: Parity) -> Array | None:
    """`a` with this parity to the last bit, or None if more than rounding keeps it from having that."""
    sign_x, sign_y = (-1 if odd else 1 for odd in parity)
    part = a + sign_x * a[::-1]
    part = (part + sign_y * part[:, ::-1]) / 4
    return part if np.abs(part - a).max() <= 1e-13 * np.abs(a).max() else None


def _scale_middle(part: Array, shape: tuple[int, ...], parity: Parity) -> None:
    if has_middle(shape[0], parity[0]):
        part[0] *= _ROOT_HALF
    if has_middle(shape[1], parity[1]):
        part[:, 0] *= _ROOT_HALF


def row_blocks(a: np.ndarray) -> list[slice]:
    step = max(1, _BLOCK // a.shape[1])
    return [slice(top, top + step) for top in range(0, len(a), step)]
