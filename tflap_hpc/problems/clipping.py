"""Whether a rectangle that the user did not choose cuts off part of a bounded shape."""

import math

import numpy as np

from ..numerics.grid import SQUARE, Box
from .expression import Expression

_SAMPLES = 257
_WIDEST = 12  # doublings of the square, past which a shape counts as unbounded, and so as meant to be cut


def clipping(inside: Expression, free: str, box: Box = SQUARE) -> str:
    """A warning with its fix, or nothing. `free` holds the axes whose sides were left to their default."""

    def holds(half: float) -> tuple[list[np.ndarray], np.ndarray]:
        axes = [
            np.linspace(*((-half, half) if name in free else side), _SAMPLES)
            for name, side in zip("xy", box, strict=True)
        ]
        return axes, np.broadcast_to(inside(x=axes[0][:, None], y=axes[1]) == 1, (_SAMPLES, _SAMPLES))

    def reaches(half: float) -> bool:
        found = holds(half)[1]
        return any(found.take([0, -1], axis).any() for axis, name in enumerate("xy") if name in free)

    if not free or not reaches(1 + 1e-6):
        return ""
    half = next((2.0**k for k in range(1, _WIDEST) if not reaches(2.0**k * (1 + 1e-6))), None)
    if half is None:
        return ""
    axes, found = holds(half)
    sides = []
    for axis, name in enumerate("xy"):
        used, step = axes[axis][found.any(axis=1 - axis)], 2 * half / (_SAMPLES - 1)
        if name in free and len(used):
            sides.append(f"{name}: [{math.floor(used[0] - 0.99 * step)}, {math.ceil(used[-1] + 0.99 * step)}]")
    if not sides:  # a strip that is unbounded, and too thin for the wider samples
        return ""
    return f"the default rectangle (-1, 1) clips the shape; to keep all of it, give the domain {', '.join(sides)}"
