"""The matrix of an operator on a mesh with walls or infinite ends.

`central` is the symbol ψ applied to √(-Δ), where Δ is the second difference. That is a function of a matrix, and so is
defined for any ends and any cells. Each axis has a basis that diagonalises its own Δ, in which the jumps are a product.
That counts every periodic image of a jump, and folds a jump back at a mirror. The odd part of skewed jumps is their
velocity v(√(-Δ)), applied to the central difference.

The unknowns of a density are the masses of the cells, over that of a cell in the window. Its noise is then the
transpose of the walker's own, so no mass is lost. Where a drift empties a cell faster than any in the window, the
unknown is larger in that ratio, and so is a flux. Krylov methods would otherwise see growth in the inward flow.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, dia_array

from ..arrays import Array, Mask
from ..linalg.cg import Apply
from ..linalg.eigenbasis import Eigenbasis, multiplied
from ..linalg.parity import Parity
from ..mesh.grid import Grid
from ..mesh.walls import Pair, Wall, WalledAxis, WalledGrid
from .matrix import Matrix
from .operator import Process
from .part import Part, Stencil, Symmetries, step_along
from .upwind import upwind

_SLOW_DRIFT = 0.15  # of the rate at which the noise takes a walker off a node
_STIFFEST = 1e5
"""Far out, walkers are slowed to so many times the largest rate in the window. They spend no time there in any case,
and rounding would otherwise swamp a product."""


class Summands(NamedTuple):
    """The terms of an operator. Arrays are on the enlarged mesh of the chart."""

    noise: Sequence[Process]
    velocity: Sequence[Array] | None  # in the equation, with what skewed jumps hand over
    potential: Any
    least: float  # the least potential
    fit: Any  # the diagonal of `fitted`
    is_near_boundary: Mask
    is_forward: bool
    is_spectral: bool = False  # the noise takes the true frequencies, and not those of the second difference


class _Jumps(NamedTuple):
    """One process of jumps, in the bases of its own axes."""

    strength: Any
    bases: dict[int, Eigenbasis]
    symbol: Array
    velocity: Array | None  # v, if the jumps are skewed
    difference: csr_array | None  # the central difference that v acts on


class WalledMatrix(Matrix):
    """The matrix on the nodes where `mask` holds. Its `window` is all the nodes of the axes, with their exteriors."""

    def __init__(
        self, mesh: WalledGrid, larger: Grid, terms: Summands, mask: Mask, is_symmetric: bool, threads: int
    ) -> None:
        super().__init__(larger, [Part(least=terms.least)], None, Symmetries(is_symmetric, False), threads)
        self.mesh, self.is_forward, self.window = mesh, terms.is_forward, mesh.whole_in(larger)
        self.mask = np.zeros(larger.shape, bool)
        self.mask[self.window] = mask[self.window]
        self._noise, self._slopes, self._is_spectral = terms.noise, mesh.slopes_on(larger), terms.is_spectral
        self.volumes = self._cut(reduce(np.multiply, self._slopes))  # of the cells, over those in the window
        self._roots = np.sqrt(self.volumes) if mesh.longest_basis else 1.0
        self.shape = self.volumes.shape
        self.is_in_the_window = np.zeros(larger.shape, bool)
        self.is_in_the_window[mesh.window_in(larger)][mesh.window] = True
        self.is_in_the_window &= self.mask

        self._jumps = [
            self._jumps_of(process) for process in terms.noise if terms.is_spectral or not process.is_brownian
        ]
        self._diffusion = self._folded(self._second_differences())
        self._diffusion = csr_array(self._diffusion.T) if self.is_forward else self._diffusion
        self._noise_rates = self._nearest(0) + self._diffusion.diagonal().reshape(self.shape)
        speeds = self._speeds(terms.velocity or ())
        rates = [self._noise_rates, *(self._cut(np.abs(b) / h) for b, h in zip(speeds, mesh.widths, strict=False))]
        self._rate = max(map(self._largest_in_the_window, rates)) or 1.0
        most = _STIFFEST * max(self._rate, self._largest_in_the_window(self._cut(np.abs(terms.potential))))
        self.haste: Any = 1.0  # the factor by which the unknown of a density exceeds its mass
        self.slowing: Any = 1.0  # the factor on the columns, by which a solution for a density must be multiplied too
        if self.is_forward and mesh.is_unbounded:
            fastest = np.maximum(self._rate, reduce(np.maximum, rates))
            self.haste, self.slowing = np.minimum(fastest, most) / self._rate, np.minimum(1, most / fastest)
        else:
            speeds = [np.clip(b, -most * h, most * h) for b, h in zip(speeds, mesh.widths, strict=False)]
        stencil = speeds and upwind(speeds, mesh.widths, self._hopping(), terms.is_near_boundary, self.is_forward)
        self._flow, self._potential = self._folded(stencil or {}), self._cut(np.minimum(terms.potential, most))
        self.diagonal = np.minimum(terms.potential, most) + terms.fit + np.zeros(larger.shape)
        self._local = self._diffusion + self._flow
        self.pace, self._chart_speeds = self._pace(speeds), speeds

    @property
    def jump_rate(self) -> float:  # type: ignore[override]
        return self._largest_in_the_window(self._noise_rates) or self._rate

    @property
    def bound(self) -> float:  # type: ignore[override]
        """A bound on the norm, for functions in the window."""
        return 4 * self.mesh.dimension * self._rate

    @property
    def is_ruled_by_jumps(self) -> bool:
        """Whether its noise is uniform, on equal cells, and takes walkers off a node far faster than the drift."""
        is_uniform = not (self.mesh.longest_basis or any(np.ndim(process.strength) for process in self._noise))
        is_slow = self._flow.diagonal().max() < _SLOW_DRIFT * self.jump_rate
        return is_uniform and is_slow and any(process.is_planar for process in self._noise)

    @property
    def has_jumps(self) -> bool:
        return bool(self._jumps)

    def product(self, parity: Parity | None, is_transposed: bool = False) -> Apply:
        mask, diagonal = self.mask_on(None), np.ascontiguousarray(self._cut(self.diagonal))
        local, scales = self._local.T if is_transposed else self._local, (self.slowing / self.haste, self.haste)
        before, after = scales[is_transposed], scales[not is_transposed] * mask

        def apply(vector: Array, out: Array) -> None:
            vector = vector * before if np.ndim(before) else vector
            np.multiply(diagonal, vector, out=out)
            out += self._jumped(vector, self.is_forward != is_transposed)
            if local.nnz:
                out += _times(local, vector)
            out *= after

        return apply

    def apply(self, u: Array) -> Array:
        out = np.empty(self.shape)
        self.product(None)(self.as_unknowns(u * self.unknowns) / self.slowing, out)
        return self.as_values(out)

    def convolved(self, u: Array) -> Array:
        """Apply the noise alone to a function on the whole mesh, which need not vanish anywhere."""
        vector = self.as_unknowns(u) / self.haste
        return self.as_values(self.haste * (self._jumped(vector, self.is_forward) + _times(self._diffusion, vector)))

    def others_applied_to(self, u: Array) -> Array:
        """Apply the drift and the potential to such a function."""
        vector = self.as_unknowns(u) / self.haste
        return self.as_values(self.haste * (_times(self._flow, vector) + self._potential * vector))

    def as_unknowns(self, values: Array) -> Array:
        """The vector that stands for a function on the enlarged mesh."""
        return values[self.window] * (self.volumes * self.haste if self.is_forward else 1.0)

    def as_values(self, vector: Array) -> Array:
        values = np.zeros(self.grid.shape)
        values[self.window] = vector / (self.volumes * self.haste) if self.is_forward else vector
        return values

    def dense(self) -> Array:
        mask = self.mask_on(None)
        units = np.zeros((np.count_nonzero(mask), *self.shape))
        units[(np.arange(len(units)), *np.nonzero(mask))] = 1
        columns = np.empty(units.shape)
        self.product(None)(units, columns)
        return columns[:, mask].T

    @cached_property
    def diagonal_entries(self) -> Array:
        rates = self._noise_rates + self._flow.diagonal().reshape(self.shape) + self._cut(self.diagonal)
        return rates * self.slowing

    @cached_property
    def nearby(self) -> csr_array:
        """A sparse stand-in for the matrix, in which the jumps have only their nearest weights.

        In the plane without jumps, the drift has differences of first order, whose factors are several times smaller.
        """
        stencil: Stencil = {(0,) * len(self.shape): self._nearest(0)}
        for axis in range(len(self.shape)):
            roots = np.broadcast_to(self._roots, self.shape)
            for side in (1, -1):
                weights = self._nearest(side, axis) * np.roll(roots, -side, axis) / roots
                stencil[step_along(axis, side, len(self.shape))] = weights
        jumps = self._folded(stencil, is_cut=True)
        for each in self._jumps:
            if each.velocity is not None:
                jumps -= _diagonal(each.strength * _weights(each.velocity, each.bases), self.shape) @ each.difference
        flow, speeds = self._flow, self._chart_speeds
        if len(speeds) > 1 and not self._jumps:
            flow = self._folded(upwind(speeds, self.mesh.widths, self._hopping(), np.ones((), bool), self.is_forward))
        local = self._diffusion + flow + _diagonal(self._cut(self.diagonal), self.shape)
        rows, columns = (_diagonal(each, self.shape) for each in (self.haste, self.slowing / self.haste))
        return csr_array(rows @ (local + (jumps.T if self.is_forward else jumps)) @ columns)

    def inverse_of_the_noise(self, shift: float) -> Apply:
        """The inverse of a shift plus a noise that has the same strengths everywhere, and no boundary."""
        bases = {number - len(self.shape): _basis(axis) for number, axis in enumerate(self.mesh.axes)}
        means = (each._replace(strength=self._mean_in_the_window(each.strength)) for each in self._noise)
        factors = np.broadcast_to(1 / (shift + sum(map(self._symbol, means))), self.shape)
        roots = 1 / (self._roots * self.haste) if self.is_forward else self._roots

        def apply(vector: Array, out: Array) -> None:
            np.divide(multiplied(vector * roots, factors, bases, self.threads), roots, out=out)

        return apply

    def _jumped(self, vector: Array, is_transposed: bool) -> Any:
        total: Any = 0.0
        roots = 1 / self._roots if is_transposed else self._roots
        for strength, bases, symbol, velocity, difference in self._jumps:
            scaled = vector * (strength * roots if is_transposed else roots)
            found = multiplied(scaled, symbol, bases, self.threads) / roots
            if velocity is not None and difference is not None and is_transposed:
                found -= _times(difference.T, multiplied(scaled, velocity, bases, self.threads) / roots)
            elif velocity is not None and difference is not None:
                found -= multiplied(_times(difference, vector) * roots, velocity, bases, self.threads) / roots
            total = total + (found if is_transposed else strength * found)
        return total

    def _jumps_of(self, process: Process) -> _Jumps:
        bases = {axis - len(self.shape): _basis(self.mesh.axes[axis]) for axis in process.axes}
        strength = self._cut(process.strength) if np.ndim(process.strength) else process.strength
        unit = process._replace(strength=1.0)
        if process.kernel.is_even:
            return _Jumps(strength, bases, self._symbol(unit), None, None)
        (axis,), (kernel, _, rate, _) = process.axes, unit.in_cells(self.mesh.widths)
        kernel = (kernel.mirrored() if self.is_forward else kernel).less_its_drift()[0]  # the walker's own
        k = self._frequencies(axis)
        velocity = rate * kernel.velocity(np.maximum(k, k.flat[1]))
        steps = {step_along(axis, side, len(self.shape)): side / 2 / self._slopes[axis] for side in (1, -1)}
        return _Jumps(strength, bases, self._symbol(unit), velocity, self._folded(steps))

    def _frequencies(self, axis: int) -> Array:
        shape = [-1 if other == axis else 1 for other in range(len(self.shape))]
        frequencies = _basis(self.mesh.axes[axis]).frequencies.reshape(shape)
        return 2 * np.arcsin(frequencies / 2) if self._is_spectral else frequencies

    def _symbol(self, process: Process) -> Array:
        widths = self.mesh.widths
        squares = sum((self._frequencies(axis) / widths[axis]) ** 2 for axis in process.axes)
        return self._symbol_at(process, np.sqrt(squares))

    def _symbol_at(self, process: Process, k: Array) -> Array:
        kernel, _, rate, _ = process.in_cells(self.mesh.widths)
        logs = np.log(np.where(k > 0, k, 1.0) * self.mesh.widths[process.axes[0]])
        return rate * kernel.symbol(logs.ravel()).reshape(k.shape) * (k > 0)

    def _nearest(self, side: int, axis: int = 0) -> Array:
        """The weight of the jumps' even parts for the node itself, or for its neighbour on one side."""
        total, own = np.zeros(self.shape), axis - len(self.shape)
        for each in (each for each in self._jumps if not side or own in each.bases):
            weights = np.broadcast_to(_weights(each.symbol, each.bases, own if side else None), self.shape)
            total += each.strength * (np.roll(weights, 1, axis) if side < 0 else weights)
        return total

    def _second_differences(self) -> Stencil:
        stencil: Stencil = {}
        for process in (each for each in self._noise if each.is_brownian and not self._is_spectral):
            (number,), dimension = process.axes, len(self.shape)
            axis, h, chart = self.mesh.axes[number], self.mesh.widths[number], self.grid.nodes[number]
            for side in (1, -1):
                gaps = axis.slope(axis.folded(chart + side * h / 2)).reshape(self._slopes[number].shape)
                rate = process.strength / (h * h * gaps * self._slopes[number])
                for step, weights in ((step_along(number, side, dimension), -rate), ((0,) * dimension, rate)):
                    stencil[step] = stencil.get(step, 0) + weights
        return stencil

    def _speeds(self, velocity: Sequence[Array]) -> list[Array]:
        """The velocity on the chart. In a mirror image it points the other way."""
        speeds = []
        for axis, along, slope, block in zip(self.mesh.axes, velocity, self._slopes, self.window, strict=False):
            signs = np.full(slope.size, 1.0 if axis.is_periodic else -1.0)
            signs[block] = 1
            speeds.append(along * (signs.reshape(slope.shape) / slope))
        return speeds

    def _hopping(self) -> list[Any]:
        """The `hopping_rates` of upwind.py, for cells of any width."""
        rates: list[Any] = [0.0] * len(self.shape)
        for process in (each for each in self._noise if each.is_brownian or each.kernel.lam):
            for axis in process.axes:
                rates[axis] = (
                    rates[axis] + self._symbol_at(process, 2 / self.mesh.widths[axis] / self._slopes[axis]) / 4
                )
        return rates

    def _pace(self, speeds: Sequence[Array]) -> float:
        """Roughly the rate at which the noise and the drift take a walker across the window."""
        longest = np.full(1, math.pi / max(axis.length for axis in self.mesh.axes))
        rates = [self._mean_in_the_window(np.abs(b)) / a.length for b, a in zip(speeds, self.mesh.axes, strict=False)]
        for process in self._noise:
            k = longest if process.is_planar else np.full(1, math.pi / self.mesh.axes[process.axes[0]].length)
            rates.append(self._symbol_at(process._replace(strength=self._mean_in_the_window(process.strength)), k)[0])
        return float(sum(rates)) or 1.0

    def _folded(self, stencil: Stencil, is_cut: bool = False) -> csr_array:
        """The matrix of a stencil, in which a step across a wall ends on the node that it finds an image of."""
        numbers = np.arange(math.prod(self.shape), dtype=np.int32).reshape(self.shape)
        total = csr_array((numbers.size, numbers.size))
        for step, weights in stencil.items():
            along = zip(self.mesh.axes, self.shape, step, strict=True)
            ends = numbers[np.ix_(*(axis.images(np.arange(size) + cells, size) for axis, size, cells in along))]
            entries = (weights if is_cut else self._cut(weights)).ravel()
            total += csr_array((entries, ends.ravel(), np.arange(numbers.size + 1, dtype=np.int32)), total.shape)
        return total

    def _cut(self, values: Any) -> Array:
        return np.broadcast_to(values, self.grid.shape)[self.window]

    def _largest_in_the_window(self, values: Array) -> float:
        return float(values.max(initial=0, where=self.is_in_the_window[self.window]))

    def _mean_in_the_window(self, values: Any) -> float:
        return float(np.mean(values, where=self.is_in_the_window) if np.ndim(values) else values)


def _basis(axis: WalledAxis) -> Eigenbasis:
    return _basis_in_cells(axis.cells, axis.walls, axis.power * axis.is_stretched)


@lru_cache(maxsize=8)  # the series of a sweep climb the same meshes
def _basis_in_cells(cells: int, walls: Pair, power: float) -> Eigenbasis:
    axis = WalledAxis(0, cells, cells, walls, power)
    if not axis.is_stretched:
        return Eigenbasis.between_mirrors(cells) if Wall.REFLECTING in walls else Eigenbasis.on_a_ring(cells)
    nodes = axis.on_the_chart(np.arange(1.0, axis.whole_size + 1) - axis.exteriors[0])
    return Eigenbasis.graded(axis.slope(nodes), axis.slope(nodes[:-1] + 0.5))


def _weights(factors: Array, bases: dict[int, Eigenbasis], stepped: int | None = None) -> Array:
    """The diagonal of the matrix that has these factors in the bases, or its entries one step up along an axis."""
    for axis, basis in bases.items():
        couplings = basis.couplings(axis == stepped)
        factors = factors @ couplings.T if axis == -1 else couplings @ factors
    return factors


def _diagonal(values: Any, shape: tuple[int, ...]) -> dia_array:
    return dia_array((np.broadcast_to(values, shape).reshape(1, -1), [0]), (math.prod(shape),) * 2)


def _times(matrix: Any, vectors: Array) -> Array:
    """Multiply a function on the mesh by a sparse matrix, or each of a stack of functions."""
    return (matrix @ vectors.reshape(-1, matrix.shape[1]).T).T.reshape(vectors.shape)
