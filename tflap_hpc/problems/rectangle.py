"""The rectangle around a shape where the user gives none, and whether it cuts off part of that shape."""

import math

import numpy as np

from ..numerics.mesh.axis import Interval
from ..numerics.mesh.grid import SQUARE, Box
from .formulas.expression import Expression
from .polygon import Polygon
from .problem import Shape

_SAMPLES = 257
_WIDEST = 12  # a shape beyond so many doublings of the square counts as unbounded, and so as meant to be cut


def rectangle_for(shape: Shape | None, x: Interval | None = None, y: Interval | None = None) -> Box:
    """The rectangle for a shape, with any sides that the user has given."""
    default = shape.whole_box() if isinstance(shape, Polygon) else SQUARE
    box = x or default[0], y or default[1]
    if isinstance(shape, Polygon):
        shape.check_within(box)
    return box


def clipping(inside: Expression, free: str, box: Box = SQUARE) -> str:
    """A warning if the rectangle cuts the shape, or else nothing. `free` names the axes whose sides are defaults."""

    def samples(half: float) -> list[np.ndarray]:
        sides = ((-half, half) if name in free else side for name, side in zip("xy", box, strict=True))
        return [np.linspace(*side, _SAMPLES) for side in sides]

    def reaches(half: float) -> bool:
        x, y = samples(half)
        sides = {"x": {"x": x[[0, -1], None], "y": y}, "y": {"x": x[:, None], "y": y[[0, -1]]}}
        return any(np.any(inside(**sides[name]) == 1) for name in free)

    if not free or not reaches(1 + 1e-6):
        return ""
    half = next((2.0**k for k in range(1, _WIDEST) if not reaches(2.0**k * (1 + 1e-6))), None)
    if half is None:
        return ""
    axes = samples(half)
    found = np.broadcast_to(inside(x=axes[0][:, None], y=axes[1]) == 1, (_SAMPLES, _SAMPLES))
    sides = []
    for axis, name in enumerate("xy"):
        used, step = axes[axis][found.any(axis=1 - axis)], 2 * half / (_SAMPLES - 1)
        if name in free and len(used):
            sides.append(f"{name}: [{math.floor(used[0] - 0.99 * step)}, {math.ceil(used[-1] + 0.99 * step)}]")
    if not sides:  # a strip that is unbounded, and too thin for the wider samples
        return ""
    return f"the default rectangle (-1, 1) clips the shape; to keep all of it, give the domain {', '.join(sides)}"
