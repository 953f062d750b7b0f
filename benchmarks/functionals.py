"""The peak, a level's area and a region's integral, of a function that can be evaluated anywhere in a convex domain.

They are found along rays, and know nothing of meshes. Points are complex numbers.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import roots_legendre

Function = Callable[[np.ndarray], np.ndarray]


def _last_true(holds: Function, far: np.ndarray) -> np.ndarray:
    """The distance up to which something holds along each ray, by bisection."""
    near, step = np.zeros(far.shape), far / 2
    for _ in range(44):
        near, step = near + step * holds(near + step), step / 2
    return near


def _gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


class Known(NamedTuple):
    u: Function
    is_inside: Function
    rays: int = 120
    radius: float = 1.5  # of a disk about 0 that holds the domain

    def reach(self, start: complex, directions: np.ndarray) -> np.ndarray:
        return _last_true(lambda r: self.is_inside(start + r * directions), np.full(len(directions), 2.0 * self.radius))

    def peak(self) -> tuple[float, complex]:
        side = np.linspace(-self.radius, self.radius, 61)
        points = (side[:, None] + 1j * side).ravel()
        points = points[self.is_inside(points)]
        start = points[self.u(points).argmax()]
        size, corners = self.u(np.array([start]))[0], start + np.array([0, 0.01, 0.01j])
        options = {"xatol": 1e-8, "fatol": 1e-14, "initial_simplex": np.column_stack([corners.real, corners.imag])}
        found = minimize(lambda p: -self.u(p[:1] + 1j * p[1:])[0] / size, [0, 0], method="Nelder-Mead", options=options)
        return -found.fun * size, complex(*found.x)

    def area_above(self, level: float, centre: complex) -> float:
        """NaN unless every ray from the centre leaves that set once and for all."""
        directions = np.exp(2j * np.pi * np.arange(self.rays) / self.rays)
        reach = self.reach(centre, directions)
        is_above = self.u(centre + np.linspace(0, 0.999, 30)[:, None] * reach * directions) > level
        if not is_above[0].all() or (is_above[1:] > is_above[:-1]).any():
            return math.nan
        return float(np.pi * np.mean(_last_true(lambda r: self.u(centre + r * directions) > level, reach) ** 2))

    def in_a_sector(self, tip: complex, first: float, width: float, radius: float = math.inf) -> float:
        """The integral over the part of the domain that is seen from the tip at these angles, and within the radius."""
        (angles, across), (t, along) = _gauss(self.rays), _gauss(self.rays // 4)
        directions = np.exp(1j * (first + width * angles))
        reach = np.minimum(self.reach(tip, directions), radius)
        shares = 1 - t**4  # which takes out the power of the distance from the boundary
        values = self.u(tip + shares[:, None] * reach * directions)
        return float(width * (along * 4 * t**3 * shares) @ values @ (across * reach**2))
