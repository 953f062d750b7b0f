"""Integrals of g far from the domain, on a mesh whose rings move outwards like exp(sinh τ).

They are trapezoid rules in τ, which is the double exponential rule of Takahasi and Mori (1974). Where the mesh does not
resolve g, its values are replaced by averages.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...errors import TflapError
from ..arrays import Array, Mask
from ..averaging.data import Data, Purpose
from ..averaging.sources import mass_of
from ..kernels.interface import Kernel
from ..margins import CUBIC_ERROR, TAIL_ERROR
from ..mesh.boxes import Boxes
from ..mesh.grid import Grid
from .data import finite

_FARTHEST = 200.0  # the log of the last radius
_MOST_TEMPERING = 700.0  # the value of λr beyond which the kernel underflows
_GONE = 1e-12  # an integrand has died away when it is below this share of its largest value
_NEGLIGIBLE = 1e-8  # roughness whose sum is below this share of the integral is ignored
_PAD = 2  # the cells that an average reaches over


class Surroundings(Protocol):
    """The plane, split by a smooth window χ around the domain. Its coordinates are those in which cells are square."""

    @property
    def larger(self) -> Grid:
        """The mesh that holds the window."""

    def window(self, *coordinates: Array) -> Array:
        """The window χ, which is 1 on the domain and 0 at the ends of the larger mesh."""

    def far_field(self, level: float, grid: Grid, wanted: Mask) -> tuple[Array, Array]:
        """Return what the jumps make of (1 - χ)(g - level) at the wanted nodes, and a bound on its error."""


@dataclass(frozen=True)
class Graded(ABC):
    """A graded mesh. The index i counts its rings, and j the places along a ring."""

    kernel: Kernel
    start: float  # the first ring's radius
    size: float  # the size of the domain
    steps: int
    places: int

    @property
    def spacing(self) -> float:
        """The step in τ."""
        return extent(self.kernel, self.start) / self.steps

    def radius(self, i: Array) -> Array:
        return self.start * np.exp(np.sinh(self.spacing * i))

    def decay(self, i: Array) -> Array:
        """The kernel at each ring, as a density in log r."""
        r = self.radius(i)
        return r**-self.kernel.beta * np.exp(np.maximum(self.log_tempering(r), -740))

    def weight(self, i: Array) -> Array:
        return self.decay(i) * (1 - self.window(self.radius(i))) * self.spacing * np.cosh(self.spacing * i)

    @abstractmethod
    def place(self, i: Array, j: Array) -> tuple[Array, Array]: ...

    @abstractmethod
    def cover(self, boxes: Boxes) -> Boxes:
        """A box in x and y around the image of each box in i and j."""

    @abstractmethod
    def log_tempering(self, r: Array) -> Array:
        """The log of the tempering of a jump to this radius, from the nearest place in the domain."""

    @abstractmethod
    def window(self, r: Array) -> Array: ...


def extent(kernel: Kernel, start: float) -> float:
    """The range of τ that the rings must cover."""
    lam = kernel.lam
    return math.asinh(min(_FARTHEST, max(1, math.log(_MOST_TEMPERING / start) - math.log(lam))) if lam else _FARTHEST)


class _Rings(NamedTuple):
    values: Array  # g less its level, as [ring, place], out to the last ring on which it is finite
    rate: float  # the rate at which the integrand goes on falling with log r, which is infinite if it has died away


def summands(g: Data, level: float, mesh: Graded) -> tuple[Array, Array]:
    """Return the terms [ring, place] of the trapezoid rule, and a bound on the error of each."""
    values, rate = rings(g, level, mesh)
    terms = values * mesh.weight(np.arange(float(len(values))))[:, None]
    errors = _average_if_rough(terms, g, level, mesh)
    # The rule's end, by Euler and Maclaurin, and all that lies beyond it.
    tau, step = mesh.spacing * (len(values) - 1), mesh.spacing
    if math.isfinite(rate):
        falling = step * (rate * math.cosh(tau) - math.tanh(tau))
        terms[-1] *= 1 / 2 + falling / 12 + 1 / (rate * step * math.cosh(tau))
        errors[-1] += np.abs(terms[-1]) * TAIL_ERROR
    return terms, errors


def _average_if_rough(terms: Array, g: Data, level: float, mesh: Graded) -> Array:
    """Replace rough terms by averages, in place, and return their errors."""
    from ..averaging.averages import moments

    def shifted(boxes: Boxes) -> Boxes:
        return mesh.cover(boxes._replace(y0=boxes.y0 - _PAD, y1=boxes.y1 - _PAD))

    def most(boxes: Boxes) -> Array:
        return mesh.decay(boxes.x0) * mesh.spacing * np.cosh(mesh.spacing * boxes.x1)

    def in_cells(data: Data) -> Data:
        on_the_mesh = data.mapped(lambda i, j: mesh.place(i, j - _PAD), shifted)
        return on_the_mesh.weighted(lambda i, _: mesh.weight(i), most, level)

    wanted = np.ones((len(terms) - 1, mesh.places + 2 * _PAD - 1), bool)
    mass, errors = mass_of(terms), np.zeros(terms.shape)
    faint = _NEGLIGIBLE * mass / terms.size
    if in_cells(g.judged_for(Purpose.SUMS)).rough_cells(wanted.shape, faint)[1].sum() <= _NEGLIGIBLE * mass:
        return errors
    data = in_cells(g)
    found = moments(data, wanted, data.rough_cells(wanted.shape, faint)[0], mass, is_random=True)
    terms[_PAD:-_PAD] = found.averages()[_PAD:-_PAD, _PAD:-_PAD]
    np.add.at(errors[:-1].T, (np.arange(wanted.shape[1]) - _PAD).clip(0, mesh.places - 1), found.errors.T)
    # The averages integrate a cubic in place of the kernel.
    i = np.arange(float(len(terms)))
    change = (2 + mesh.kernel.beta) * mesh.spacing * np.cosh(mesh.spacing * i)
    closeness = np.minimum(1, mesh.size / mesh.radius(i)) * (1 + mesh.kernel.lam * mesh.size)
    return errors + (CUBIC_ERROR * change**4 * closeness**2)[:, None] * np.abs(terms)


def rings(g: Data, level: float, mesh: Graded) -> _Rings:
    """Sample g on the rings. Refuse it if it is not finite, or if it grows too fast to be integrated."""
    i = np.arange(mesh.steps + 1.0)
    x, y = mesh.place(i[:, None], np.arange(float(mesh.places)))
    values, logs = g(x, y) - level, np.sinh(mesh.spacing * i)
    kept = int(np.append(np.isfinite(values).all(axis=1), False).argmin())
    density = mesh.decay(i[:kept]) * np.abs(values[:kept] / mesh.places).sum(axis=1)
    if kept > 1 and density[-1] <= _GONE * density.max():
        return _Rings(values[:kept], math.inf)
    earlier, rate = int(0.95 * (kept - 1)), 0.0
    if kept > 1 and density[earlier]:
        rate = math.log(density[earlier] / density[-1]) / (logs[kept - 1] - logs[earlier])
    if kept <= mesh.steps and (kept < 2 or rate > 0):
        finite(values, x + 1j * y, g.aspect)
    if rate < min(mesh.kernel.beta, 0.01) / 2:
        bound = "e^(lambda r)" if mesh.kernel.lam else f"r^beta, which is r^{mesh.kernel.beta:g}"
        raise TflapError(f"the exterior value grows too fast to integrate; it must grow more slowly than {bound}")
    return _Rings(values[:kept], rate)
