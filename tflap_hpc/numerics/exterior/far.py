"""The far field of isotropic jumps: ∫ (1 - χ) g K over the plane, for a round window χ around the domain.

The integral is a trapezoid rule in the angle and in τ, where the radius grows like exp(sinh τ). Seen from
within the domain's circle it is smooth, and a convolution in the angle, so a few modes and radii give it all.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..approximation.spline import lagrange_matrix
from ..arrays import Array, Mask
from ..averaging.data import FULL_PRECISION, Data
from ..interrupt import checkpoint
from ..kernels.interface import IsotropicKernel
from ..mesh.boxes import Boxes
from ..mesh.grid import Grid
from ..operators.operator import Process
from ..operators.schemes import enlarged
from .graded import Graded, extent, rings, summands

LEAST_CIRCLE = 16  # cells in the radius of the circle around the domain, so that the mesh resolves its window
# The window falls from 1 to 0 between these radii, in units of the radius of the circle around the domain.
WINDOW_END = 1.75
_WINDOW_START, _WINDOW_WIDTH = 1.15, 0.07
_TARGETS = -0.06, 1.06  # the range of the radii at which the far field is tabulated

_FEWEST_ANGLES, _PRECISE_ANGLES, _MOST_ANGLES = 128, 512, 4096
_ANGLES_AT_ONE = 12  # the number of angles at which the relative error of the far field would be about 1
_RADII, _ANGLES = 28, 128  # the numbers of radii and of angles at which the kernel is summed
_FINE = 288, 512  # the numbers of radii and of angles in the table from which the sum is interpolated
_MOST_REMEMBERED = 100


class Circle(NamedTuple):
    centre: complex
    radius: float

    def window(self, r: Array) -> Array:
        """The window χ at distances r from the centre."""
        from scipy.special import erfc

        return erfc((r / self.radius - (_WINDOW_START + WINDOW_END) / 2) / _WINDOW_WIDTH) / 2


class Round(NamedTuple):
    """The surroundings of a mesh, for isotropic jumps."""

    grid: Grid
    circle: Circle
    jumps: Process
    data: Data  # g beyond the window

    @property
    def larger(self) -> Grid:
        return enlarged(self.grid, math.ceil(2 * WINDOW_END * self.circle.radius / self.grid.h))

    def window(self, *coordinates: Array) -> Array:
        x, y = coordinates
        return self.circle.window(np.sqrt((x - self.circle.centre.real) ** 2 + (y - self.circle.centre.imag) ** 2))

    def far_field(self, level: float, grid: Grid, wanted: Mask) -> tuple[Array, Array]:
        assert isinstance(self.jumps.kernel, IsotropicKernel)
        points, angles = (
            (grid.points)[wanted],
            _angles(self.circle.radius / grid.h, self.data.tolerance),
        )
        found, error = far_field(self.data, level, self.circle, self.jumps.kernel, points, angles)
        factor = np.broadcast_to(self.jumps.strength * self.jumps.constant, grid.shape)[wanted]
        return factor * found, factor * error


def _angles(cells: float, tolerance: float) -> int:
    """The number of angles for a circle with a radius of so many cells.

    The error is of fourth order, and falls with h.
    """
    for_the_mesh = np.clip(2 ** round(math.log2(4 * cells)), _PRECISE_ANGLES, _MOST_ANGLES)
    if tolerance <= FULL_PRECISION:
        return int(for_the_mesh)
    enough = max(2 * cells, _ANGLES_AT_ONE / tolerance**0.25)
    return int(np.clip(2 ** round(math.log2(enough)), _FEWEST_ANGLES, for_the_mesh))


@dataclass(frozen=True)
class _Polar(Graded):
    """A graded polar mesh. The places along a ring are angles."""

    kernel: IsotropicKernel
    circle: Circle

    @classmethod
    def around(cls, circle: Circle, kernel: IsotropicKernel, angles: int, steps: int = 0) -> "_Polar":
        """The mesh around a circle. By default it has as many rings as make the first cells square."""
        start = _WINDOW_START * circle.radius
        steps = steps or math.ceil(extent(kernel, start) * angles / (2 * np.pi))
        return cls(kernel, start, circle.radius, steps, angles, circle)

    def place(self, i: Array, j: Array) -> tuple[Array, Array]:
        r, angle = self.radius(i), 2 * np.pi / self.places * (j + 0.5)
        return self.circle.centre.real + r * np.cos(angle), self.circle.centre.imag + r * np.sin(angle)

    def cover(self, boxes: Boxes) -> Boxes:
        """A box around the image of each, with a margin for the bulge of the outer arc."""
        corners = (self.place(i, j) for i in (boxes.x0, boxes.x1) for j in (boxes.y0, boxes.y1))
        bulge = self.radius(boxes.x1) * (np.pi / self.places * (boxes.y1 - boxes.y0)) ** 2 / 2
        return Boxes.around(np.array([x + 1j * y for x, y in corners]), bulge)

    def log_tempering(self, r: Array) -> Array:
        return self.kernel.log_tempering(self.kernel.lam * (r - self.circle.radius))

    def window(self, r: Array) -> Array:
        return self.circle.window(r)


class _Modes(NamedTuple):
    """The far field on circles around the centre."""

    radii: Array
    modes: np.ndarray  # [radius, Fourier mode in the angle]
    errors: Array


_remembered: dict[Hashable, _Modes] = {}
"""The modes depend on no other term of the operator, so a sweep over those finds them again."""


def check_growth(g: Data, circle: Circle, kernel: IsotropicKernel) -> None:
    """Refuse data that `far_field` would refuse, from a coarse look."""
    rings(g, 0.0, _Polar.around(circle, kernel, 16, 100))


def far_field(
    g: Data, level: float, circle: Circle, kernel: IsotropicKernel, points: np.ndarray, angles: int
) -> tuple[Array, Array]:
    """Return the far field of g less a level, with c = 1, at points x + iy in the circle, and a bound on its error.

    g is sampled at so many angles.
    """
    from scipy.ndimage import map_coordinates, spline_filter1d

    key = g.identity, g.tolerance, level, circle, kernel, angles
    found = _remembered.get(key) or _far_modes(g, level, circle, kernel, angles)
    if g.identity is not None:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = found
    targets, modes, doubts = found
    low, high = circle.radius * np.array(_TARGETS)
    # The table is a product of two thin factors, so its spline coefficients are the product of theirs.
    by_radius = spline_filter1d(lagrange_matrix(targets, np.linspace(low, high, _FINE[0])), axis=0, mode="grid-wrap")
    by_angle = spline_filter1d(np.fft.irfft(modes, _FINE[1]) * (2 * np.pi * _FINE[1] / angles), mode="grid-wrap")
    offsets = points - circle.centre
    places = (np.abs(offsets) - low) / (high - low) * (_FINE[0] - 1), np.angle(offsets) / (2 * np.pi) * _FINE[1]
    error = np.interp(np.abs(offsets), targets, doubts) * (2 * np.pi / angles)
    return map_coordinates(by_radius @ by_angle, places, mode="grid-wrap", prefilter=False), error


def _far_modes(g: Data, level: float, circle: Circle, kernel: IsotropicKernel, angles: int) -> _Modes:
    polar = _Polar.around(circle, kernel, angles)
    terms, errors = summands(g, level, polar)
    errors = errors.sum(axis=1)
    radii = polar.radius(np.arange(float(len(terms))))[:, None]
    sources = np.fft.rfft(terms)[:, : _ANGLES // 2] * np.exp(-1j * np.pi / angles * np.arange(_ANGLES // 2))
    low, high = circle.radius * np.array(_TARGETS)
    targets = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _RADII))) / 2
    cosines = np.cos(np.linspace(0, np.pi, _ANGLES // 2 + 1))
    modes, doubts = np.empty((_RADII, _ANGLES // 2), complex), np.empty(_RADII)
    in_the_weight = polar.log_tempering(radii)
    for k, target in enumerate(targets):
        checkpoint()
        ratio = target / radii
        apart = np.sqrt(1 + ratio * (ratio - 2 * cosines))
        tempering = np.minimum(kernel.log_tempering(kernel.lam * (radii * apart)) - in_the_weight, 600)
        spectrum = np.fft.irfft(np.exp(tempering - (2 + kernel.beta) * np.log(apart)))[:, : _ANGLES // 2]
        modes[k], doubts[k] = (spectrum * sources).sum(axis=0), spectrum[:, 0] @ errors
    return _Modes(targets, modes, doubts)
