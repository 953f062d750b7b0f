"""The symbol of the whole operator along a normal, which may differ from node to node. Lengths are in cells.

Along a unit vector n it is

    Ψ(k) = Σ rate_j ψ_j(n_j k) + κk² - iPk.

ψ_j is the symbol of the jump process j. n_j is 1 for isotropic jumps, and otherwise the part of n along their axis.
κ is the diffusion along n, and P the drift along it. P over the sum of the others is the cell Péclet number.
Skewed jumps count twice, as they are and mirrored, and each node has the one that its normal sees.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels.interface import Kernel
from ..mesh.grid import as_points
from ..operators.operator import Process, brownian_motions
from ..operators.upwind import drifts_of_jumps, hopping_rates, upwind_share
from .inversion import LEAST_COSINE
from .wiener_hopf import LOG_K, profiles_of, values_of

_LEAST_NOISE = 1e-6  # of the drift; a missing noise is taken to be a diffusion as weak as that
_MOST_COUNTED = 2**22  # keys up to this are ranked by counting, which is faster than sorting


class CellOperator(NamedTuple):
    """The noise and the drift, with a cell's sides as the units of length. Each number may be an array over nodes."""

    jumps: list[Process]
    diffusion: tuple[Any, ...]
    drift: Any  # bx + i by

    @classmethod
    def of(
        cls, processes: Sequence[Process], velocity: Sequence[Array] | None, widths: Sequence[float]
    ) -> "CellOperator":
        scaled = [process.in_cells(widths) for process in processes]
        x, y = (sum(each.strength for each in scaled if each.is_brownian and axis in each.axes) for axis in (0, 1))
        drift = 0j if velocity is None else as_points(*map(np.divide, velocity, widths))
        jumps = [each._replace(kernel=each.kernel.less_its_drift()[0]) for each in scaled if not each.is_brownian]
        return cls(jumps, (x, y), drift + as_points(*drifts_of_jumps(scaled, 2)))

    def at(self, pick: Callable[[np.ndarray], np.ndarray]) -> "CellOperator":
        """The operator at some of the nodes, which `pick` takes out of each array."""

        def picked(value: Any) -> Any:
            return pick(value) if np.ndim(value) else value

        jumps = [each._replace(strength=picked(each.strength)) for each in self.jumps]
        return CellOperator(jumps, tuple(map(picked, self.diffusion)), picked(self.drift))

    @property
    def shape(self) -> tuple[int, ...]:
        numbers = *(each.strength for each in self.jumps), *self.diffusion, self.drift
        return np.broadcast_shapes(*map(np.shape, numbers))

    def upwind_shares(self) -> list[Any]:
        """The share θ of the drift along each axis that upwind.py extrapolates."""
        rates = hopping_rates([*self.jumps, *brownian_motions(self.diffusion)], 2)
        return list(map(upwind_share, (self.drift.real, self.drift.imag), rates))

    def exit_rate(self, d: Array, normal: np.ndarray) -> Any:
        """Roughly the rate of jumps that are long enough to cross a straight boundary at the distance d."""
        total: Any = 0.0
        for process in self.jumps:
            r = d / (1 if process.is_planar else np.maximum(np.abs((normal.real, normal.imag)[process.axes[0]]), 1e-9))
            beta, lam = process.kernel.beta, min(process.kernel.towards(end).lam for end in (0, 1))
            total = total + process.strength * process.constant * r**-beta * np.exp(-lam * r) / (1 + lam * r)
        return total

    def along(self, normal: np.ndarray) -> "Symbols":
        """The symbols along a list of unit vectors that point inwards, one for each node."""
        jumps = [seen for each in self.jumps for seen in _seen_along(normal, each)]
        parts, kernels = (np.abs(normal.real), np.abs(normal.imag)), [each.kernel for each in jumps]
        cosines = [np.ones(len(normal)) if each.is_planar else parts[each.axes[0]] for each in jumps]
        rates = [
            each.strength * kernel.symbol(np.log(np.maximum(cosine, 1e-30))) * (cosine > 1e-30)
            for each, kernel, cosine in zip(jumps, kernels, cosines, strict=True)
        ]
        diffusion = self.diffusion[0] * parts[0] ** 2 + self.diffusion[1] * parts[1] ** 2
        normal_drift = self.drift.real * normal.real + self.drift.imag * normal.imag
        weights = np.array([*rates, diffusion, normal_drift])
        size = np.abs(weights).sum(axis=0)
        weights /= np.maximum(size, 1e-300)
        weights[-1, size == 0] = 1  # where nothing moves across the boundary, u does not fall to 0 there
        least = np.maximum(np.reshape(cosines, (-1, len(size))), LEAST_COSINE)
        return Symbols(kernels, [each.axes for each in jumps], least, weights, size)


def _seen_along(normal: np.ndarray, process: Process) -> list[Process]:
    """The process as one for the nodes whose normal points up its axis, and one for the others, if it is skewed."""
    if process.kernel.is_even:
        return [process]
    points_up = (normal.real, normal.imag)[process.axes[0]] > 0
    mirrored = process._replace(kernel=process.kernel.mirrored(), strength=process.strength * ~points_up)
    return [process._replace(strength=process.strength * points_up), mirrored]


class Symbols(NamedTuple):
    """The symbols of a list of nodes, each split into its size and its shape.

    Ψ = size (Σ weights[j] ψ_j(n_j k) / ψ_j(n_j) + diffusion k² - i normal_drift k).
    """

    kernels: list[Kernel]
    axes: list[tuple[int, ...]]  # of each kernel
    cosines: Array  # [j, node]: n_j
    weights: Array  # [j, node], and then rows for the diffusion and the drift. Their absolute values add up to 1
    size: Array

    @property
    def diffusion(self) -> Array:
        return self.weights[-2]

    @property
    def normal_drift(self) -> Array:
        return self.weights[-1]

    def grouped(self, step: float, least: float) -> tuple["Symbols", np.ndarray]:
        """Sort the nodes into groups of nearly equal shape. Return the groups' mean symbols, and each node's group.

        In a group, the weights agree to the share `step`, or to that share of `least` if they are smaller.
        """
        each = zip(self.kernels, self.cosines, strict=True)
        tempered = [np.log(cosine) for kernel, cosine in each if not kernel.is_scale_free]
        group = np.zeros(len(self.size), np.intp)
        for feature in (*np.arcsinh(self.weights / least), *tempered):
            level = np.rint(feature / step).astype(np.intp)
            level -= level.min()
            group = _ranks(group * (level.max() + 1) + level)
        counts = np.bincount(group)
        cosines, weights = (
            np.reshape([np.bincount(group, row) / counts for row in rows], (-1, len(counts)))
            for rows in (self.cosines, self.weights)
        )
        return Symbols(self.kernels, self.axes, cosines, weights, np.ones(len(counts))), group

    def profiles(self) -> Array:
        """The coefficients [node, term] of each node's profile, as wiener_hopf.py defines them."""
        k, noise = np.exp(LOG_K), self.weights[:-1].sum(axis=0)
        real = np.outer(self.diffusion + np.maximum(0, _LEAST_NOISE - noise), k * k)
        imaginary = np.outer(-self.normal_drift, k)
        for kernel, cosine, weight in zip(self.kernels, self.cosines, self.weights, strict=False):
            n = cosine[:, None] if np.ptp(cosine) and not kernel.is_scale_free else cosine[:1]
            log_n = np.log(n)
            real += weight[:, None] * (kernel.symbol(log_n + LOG_K) / kernel.symbol(log_n))
            if not kernel.is_even:
                imaginary -= weight[:, None] * (n * k * kernel.velocity(n * k) / kernel.symbol(log_n))
        return profiles_of(real, imaginary)

    def values(self, d: Array) -> Array:
        """V at the distances d[node, ...]."""
        distinct, node = np.unique(np.vstack([self.cosines, self.weights]), axis=1, return_inverse=True)
        count = len(self.kernels)
        profiles = self._replace(cosines=distinct[:count], weights=distinct[count:]).profiles()
        return values_of(profiles[node.ravel()], d.reshape(len(d), -1)).reshape(d.shape)


def _ranks(keys: np.ndarray) -> np.ndarray:
    """The place of each key among the distinct keys, in rising order."""
    if keys.max() > _MOST_COUNTED:
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
