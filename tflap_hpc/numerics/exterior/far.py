"""What g far from the domain adds inside it: ∫ (1 - χ) g K over the plane, for a window χ that covers the domain.

The integral is a trapezoid rule in the angle and in τ, where the radius grows like exp(sinh τ). Seen from
within the domain's circle it is smooth, and a convolution in the angle, so a few modes and radii give it all.
Where the polar mesh does not resolve g, its values are replaced by averages.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ..averaging.data import Data, Purpose
from ..boxes import Boxes
from ..convergence.interpolation import lagrange_matrix
from ..grid import Array
from ..interrupt import checkpoint
from ..kernels.interface import IsotropicKernel
from ..sources import mass_of
from .data import finite

LEAST_CIRCLE = 16  # cells in the radius of the circle around the domain, so that the mesh resolves its window
# In radii of the circle around the domain.
WINDOW_END = 1.75
_WINDOW_START, _WINDOW_WIDTH = 1.15, 0.07
_TARGETS = -0.06, 1.06

_FARTHEST = 200.0  # log of the last radius
_MOST_TEMPERING = 700.0  # λr, beyond which the kernel underflows
_RADII, _ANGLES = 28, 128  # at which the kernel is summed
_FINE = 288, 512  # and from which the sum is interpolated
_MOST_REMEMBERED = 100
_GONE = 1e-12
_NEGLIGIBLE = 1e-8  # of the sum over the polar mesh, for that of the roughness
_TAIL_ERROR = 2e-4  # of what lies beyond the last ring
_PAD = 2  # cells, over which an average reaches
_INTERPOLATION = 0.03  # times a fourth difference, the most that a cubic is off by


class Circle(NamedTuple):
    centre: complex
    radius: float

    def window(self, r: Array) -> Array:
        """χ, at distances from the centre."""
        from scipy.special import erfc

        return erfc((r / self.radius - (_WINDOW_START + WINDOW_END) / 2) / _WINDOW_WIDTH) / 2


class _Polar(NamedTuple):
    """The polar mesh. i counts its rings, and j its angles."""

    circle: Circle
    kernel: IsotropicKernel
    steps: int
    spacing: float  # in τ
    angles: int

    @classmethod
    def around(cls, circle: Circle, kernel: IsotropicKernel, angles: int, steps: int = 0) -> "_Polar":
        """By default with as many rings as make the first cells square."""
        start, lam = _WINDOW_START * circle.radius, kernel.lam
        reach = min(_FARTHEST, max(1, math.log(_MOST_TEMPERING / start) - math.log(lam))) if lam else _FARTHEST
        steps = steps or math.ceil(math.asinh(reach) * angles / (2 * np.pi))
        return cls(circle, kernel, steps, math.asinh(reach) / steps, angles)

    def radius(self, i: Array) -> Array:
        return _WINDOW_START * self.circle.radius * np.exp(np.sinh(self.spacing * i))

    def place(self, i: Array, j: Array) -> tuple[Array, Array]:
        r, angle = self.radius(i), 2 * np.pi / self.angles * (j + 0.5)
        return self.circle.centre.real + r * np.cos(angle), self.circle.centre.imag + r * np.sin(angle)

    def cover(self, boxes: Boxes) -> Boxes:
        """The margin is for the bulge of the outer arc."""
        corners = (self.place(i, j) for i in (boxes.x0, boxes.x1) for j in (boxes.y0, boxes.y1))
        bulge = self.radius(boxes.x1) * (np.pi / self.angles * (boxes.y1 - boxes.y0)) ** 2 / 2
        return Boxes.around(np.array([x + 1j * y for x, y in corners]), bulge)

    def decay(self, i: Array) -> Array:
        """How the kernel falls, for ∫ d(log r)."""
        r = self.radius(i)
        return r**-self.kernel.beta * np.exp(np.maximum(self.log_tempering(r - self.circle.radius), -740))

    def log_tempering(self, distance: Array) -> Array:
        return self.kernel.log_tempering(self.kernel.lam * distance)

    def weight(self, i: Array) -> Array:
        return self.decay(i) * (1 - self.circle.window(self.radius(i))) * self.spacing * np.cosh(self.spacing * i)


class _Rings(NamedTuple):
    values: Array  # of g less its level, [ring, angle], as far as it is finite
    rate: float  # at which the integrand then goes on falling with log r; infinite if it is gone


class _Modes(NamedTuple):
    """The far field on circles around the centre."""

    radii: Array
    modes: np.ndarray  # [radius, Fourier mode in the angle]
    errors: Array


_remembered: dict[Hashable, _Modes] = {}  # they depend on no other term, so a sweep of those finds them again


def check_growth(g: Data, circle: Circle, kernel: IsotropicKernel) -> None:
    """Raises what `far_field` would, from a coarse look."""
    _rings(g, 0.0, _Polar.around(circle, kernel, 16, 100))


def far_field(
    g: Data, level: float, circle: Circle, kernel: IsotropicKernel, points: np.ndarray, angles: int
) -> tuple[Array, Array]:
    """Of g less a level, at points x + iy in the circle and for the kernel with c = 1, and what it may be off by.

    g is sampled at so many angles.
    """
    from scipy.ndimage import map_coordinates

    key = g.identity, g.tolerance, level, circle, kernel, angles
    found = _remembered.get(key) or _far_modes(g, level, circle, kernel, angles)
    if g.identity is not None:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = found
    targets, modes, doubts = found
    low, high = circle.radius * np.array(_TARGETS)
    fine = lagrange_matrix(targets, np.linspace(low, high, _FINE[0])) @ modes
    table = np.fft.irfft(fine, _FINE[1]) * (2 * np.pi * _FINE[1] / angles)
    offsets = points - circle.centre
    places = (np.abs(offsets) - low) / (high - low) * (_FINE[0] - 1), np.angle(offsets) / (2 * np.pi) * _FINE[1]
    error = np.interp(np.abs(offsets), targets, doubts) * (2 * np.pi / angles)
    return map_coordinates(table, places, mode="grid-wrap"), error


def _far_modes(g: Data, level: float, circle: Circle, kernel: IsotropicKernel, angles: int) -> _Modes:
    polar = _Polar.around(circle, kernel, angles)
    terms, errors = _terms(g, level, polar)
    radii = polar.radius(np.arange(float(len(terms))))[:, None]
    sources = np.fft.rfft(terms)[:, : _ANGLES // 2] * np.exp(-1j * np.pi / angles * np.arange(_ANGLES // 2))
    low, high = circle.radius * np.array(_TARGETS)
    targets = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _RADII))) / 2
    cosines = np.cos(np.linspace(0, np.pi, _ANGLES // 2 + 1))
    modes, doubts = np.empty((_RADII, _ANGLES // 2), complex), np.empty(_RADII)
    in_the_weight = polar.log_tempering(radii - circle.radius)
    for k, target in enumerate(targets):
        checkpoint()
        ratio = target / radii
        apart = np.sqrt(1 + ratio * (ratio - 2 * cosines))
        tempering = np.minimum(polar.log_tempering(radii * apart) - in_the_weight, 600)
        spectrum = np.fft.irfft(np.exp(tempering - (2 + kernel.beta) * np.log(apart)))[:, : _ANGLES // 2]
        modes[k], doubts[k] = (spectrum * sources).sum(axis=0), spectrum[:, 0] @ errors
    return _Modes(targets, modes, doubts)


def _terms(g: Data, level: float, polar: _Polar) -> tuple[Array, Array]:
    """Those of the trapezoid rule, [ring, angle], and for each ring what their sum may be off by."""
    values, rate = _rings(g, level, polar)
    terms = values * polar.weight(np.arange(float(len(values))))[:, None]
    errors = _average_if_rough(terms, g, level, polar)
    # The rule's end, by Euler and Maclaurin, and all that lies beyond it.
    tau, step = polar.spacing * (len(values) - 1), polar.spacing
    if math.isfinite(rate):
        falling = step * (rate * math.cosh(tau) - math.tanh(tau))
        terms[-1] *= 1 / 2 + falling / 12 + 1 / (rate * step * math.cosh(tau))
        errors[-1] += np.abs(terms[-1]).sum() * _TAIL_ERROR
    return terms, errors


def _average_if_rough(terms: Array, g: Data, level: float, polar: _Polar) -> Array:
    """Returns each ring's error. The cells go on round the circle for as far as an average reaches."""
    from ..averaging.averages import moments

    def shifted(boxes: Boxes) -> Boxes:
        return polar.cover(boxes._replace(y0=boxes.y0 - _PAD, y1=boxes.y1 - _PAD))

    def most(boxes: Boxes) -> Array:
        return polar.decay(boxes.x0) * polar.spacing * np.cosh(polar.spacing * boxes.x1)

    def in_cells(data: Data) -> Data:
        on_the_mesh = data.mapped(lambda i, j: polar.place(i, j - _PAD), shifted)
        return on_the_mesh.weighted(lambda i, _: polar.weight(i), most, level)

    wanted = np.ones((len(terms) - 1, polar.angles + 2 * _PAD - 1), bool)
    mass, errors = mass_of(terms), np.zeros(len(terms))
    faint = _NEGLIGIBLE * mass / terms.size
    if in_cells(g.judged_for(Purpose.SUMS)).rough_cells(wanted.shape, faint)[1].sum() <= _NEGLIGIBLE * mass:
        return errors
    data = in_cells(g)
    found = moments(data, wanted, data.rough_cells(wanted.shape, faint)[0], mass, is_random=True)
    terms[_PAD:-_PAD] = found.averages()[_PAD:-_PAD, _PAD:-_PAD]
    errors[:-1] = found.errors.sum(axis=1)
    # The averages integrate a cubic in place of the kernel.
    radii = polar.radius(np.arange(float(len(terms))))
    change = (2 + polar.kernel.beta) * polar.spacing * np.cosh(polar.spacing * np.arange(len(terms)))
    closeness = polar.circle.radius / radii * (1 + polar.kernel.lam * polar.circle.radius)
    return errors + _INTERPOLATION * change**4 * closeness**2 * np.abs(terms).sum(axis=1)


def _rings(g: Data, level: float, polar: _Polar) -> _Rings:
    i = np.arange(polar.steps + 1.0)
    x, y = polar.place(i[:, None], np.arange(float(polar.angles)))
    values, logs = g(x, y) - level, np.sinh(polar.spacing * i)
    kept = int(np.append(np.isfinite(values).all(axis=1), False).argmin())
    density = polar.decay(i[:kept]) * np.abs(values[:kept] / polar.angles).sum(axis=1)
    if kept > 1 and density[-1] <= _GONE * density.max():
        return _Rings(values[:kept], math.inf)
    earlier, rate = int(0.95 * (kept - 1)), 0.0
    if kept > 1 and density[earlier]:
        rate = math.log(density[earlier] / density[-1]) / (logs[kept - 1] - logs[earlier])
    if kept <= polar.steps and (kept < 2 or rate > 0):
        finite(values, x + 1j * y)
    if rate < min(polar.kernel.beta, 0.01) / 2:
        bound = "e^(lambda r)" if polar.kernel.lam else f"r^beta, which is r^{polar.kernel.beta:g}"
        raise TflapError(f"the exterior value grows too fast to integrate; it must grow more slowly than {bound}")
    return _Rings(values[:kept], rate)
