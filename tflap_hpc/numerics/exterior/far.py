"""What g far from the domain adds inside it: ∫ (1 - χ) g K over the plane, for a window χ that covers the domain.

The integral is a trapezoid rule in the angle and in τ, where the radius grows like exp(sinh τ). Seen from
within the domain's circle it is smooth, and a convolution in the angle, so a few modes and radii give it all.
"""

import math
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ..convergence.interpolation import lagrange_matrix
from ..grid import Array
from ..interrupt import checkpoint
from .data import Function, finite, sampled
from .jumps import jump_corrections

# In radii of the circle around the domain.
WINDOW_END = 1.75
_WINDOW_START, _WINDOW_WIDTH = 1.15, 0.07
_TARGETS = -0.06, 1.06

_FARTHEST = 200.0  # log of the last radius
_MOST_TEMPERING = 700.0  # λr, beyond which the kernel underflows
_RADII, _ANGLES = 28, 128  # at which the kernel is summed
_FINE = 288, 512  # and from which the sum is interpolated
_GONE = 1e-12


class Circle(NamedTuple):
    centre: complex
    radius: float

    def window(self, r: Array) -> Array:
        """χ, at distances from the centre."""
        from scipy.special import erfc

        return erfc((r / self.radius - (_WINDOW_START + WINDOW_END) / 2) / _WINDOW_WIDTH) / 2


class _Rings(NamedTuple):
    radii: Array
    weights: Array  # for ∫ d(log r), with all that lies beyond the last
    values: Array  # of g, [ring, angle]


def check_growth(g: Function, circle: Circle, beta: float, lam: float) -> None:
    """Raises what `far_field` would, from a coarse look."""
    _rings(g, circle, beta, lam, 16, 100)


def far_field(g: Function, circle: Circle, beta: float, lam: float, points: np.ndarray, angles: int) -> Array:
    """At points x + iy in the circle, for the kernel with c = 1. g is sampled at so many angles."""
    from scipy.ndimage import map_coordinates

    radii, weights, values = _rings(g, circle, beta, lam, angles, None)
    weights = weights * (1 - circle.window(radii)) * radii**-beta
    sources = np.fft.rfft(values)[:, : _ANGLES // 2] * np.exp(-1j * np.pi / angles * np.arange(_ANGLES // 2))
    low, high = circle.radius * np.array(_TARGETS)
    targets = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _RADII))) / 2
    cosines = np.cos(np.linspace(0, np.pi, _ANGLES // 2 + 1))
    modes = np.empty((_RADII, _ANGLES // 2), complex)
    for k, target in enumerate(targets):
        checkpoint()
        ratio = target / radii[:, None]
        apart = np.sqrt(1 + ratio * (ratio - 2 * cosines))
        kernel = np.fft.irfft(np.exp(-(2 + beta) * np.log(apart) - lam * radii[:, None] * apart))[:, : _ANGLES // 2]
        modes[k] = weights @ (kernel * sources)
    fine = lagrange_matrix(targets, np.linspace(low, high, _FINE[0])) @ modes
    table = np.fft.irfft(fine, _FINE[1]) * (2 * np.pi * _FINE[1] / angles)
    offsets = points - circle.centre
    places = (np.abs(offsets) - low) / (high - low) * (_FINE[0] - 1), np.angle(offsets) / (2 * np.pi) * _FINE[1]
    return map_coordinates(table, places, mode="grid-wrap")


def _rings(g: Function, circle: Circle, beta: float, lam: float, angles: int, count: int | None) -> _Rings:
    """By default, as many rings as make the cells square, and with corrections at jumps."""
    start = _WINDOW_START * circle.radius
    reach = min(_FARTHEST, max(1, math.log(_MOST_TEMPERING / start) - math.log(lam))) if lam else _FARTHEST
    steps = count or math.ceil(math.asinh(reach) * angles / (2 * np.pi))
    spacing = math.asinh(reach) / steps

    def points(i: Array, j: Array) -> np.ndarray:
        return circle.centre + start * np.exp(np.sinh(spacing * i)) * np.exp(2j * np.pi / angles * (j + 0.5))

    i = np.arange(steps + 1.0)
    places = points(i[:, None], np.arange(float(angles)))
    values, logs = sampled(g, places), np.sinh(spacing * i)
    radii = start * np.exp(logs)
    kept = int(np.append(np.isfinite(values).all(axis=1), False).argmin())
    decay = np.exp(-beta * logs - np.minimum(lam * (radii - circle.radius), 740))[:kept]
    density = decay * np.abs(values[:kept] / angles).sum(axis=1)
    weights = spacing * np.cosh(spacing * i[:kept])
    if kept < 2 or density[-1] > _GONE * density.max():
        earlier = int(0.95 * (kept - 1))
        rate = 0.0
        if kept > 1 and density[earlier]:
            rate = math.log(density[earlier] / density[-1]) / (logs[kept - 1] - logs[earlier])
        if kept <= steps and (kept < 2 or rate > 0):
            finite(values, places)
        if rate < min(beta, 0.01) / 2:
            bound = "e^(lambda r)" if lam else f"r^beta, which is r^{beta:g}"
            raise TflapError(f"the exterior value grows too fast to integrate; it must grow more slowly than {bound}")
        weights[-1] = weights[-1] / 2 + 1 / rate
    if count is None:
        inner = (decay * weights * (i[:kept] > 0) * (i[:kept] < kept - 1))[:, None]
        values[:kept] += jump_corrections(values[:kept], lambda i, j: sampled(g, points(i, j)), inner, 8 * angles)
    return _Rings(radii[:kept], weights, values[:kept])
