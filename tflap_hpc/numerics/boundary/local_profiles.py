"""Half-plane profiles for a noise that is a sum of processes, and that differs from node to node. Lengths are in cells.

Along a normal n, the whole operator has the symbol Ψ(k) = Σ rate_j ψ_j(n_j k) + κk² - iPk. Here n_j is 1 for isotropic
jumps, and otherwise the part of n along their axis. combined_profile.py finds one profile from such a symbol. Here they
are found by the thousand, so the least squares take one of a few fixed weights, and become a matrix product.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..grid import Array
from ..kernels.axial import Axial
from ..kernels.interface import IsotropicKernel
from ..operator import Process
from .combined_profile import LOG_K, RATES, Z, factorisation_rules
from .inversion import LEAST_COSINE

_LEAST_NOISE = 1e-6  # of the push; a missing noise is taken to be a diffusion as weak as that
_RIDGE, _POWERS = 1e-11, 4  # of the least squares, whose weights are powers of z in so many steps from 0 to 1
_MOST_KEYS = 2**22

JumpKernel = Axial | IsotropicKernel


class CellOperator(NamedTuple):
    """The noise and the drift, with a cell's sides as the units of length. Each number may be an array over nodes."""

    jumps: list[Process]
    diffusion: tuple[Any, Any]
    drift: Any  # bx + i by

    @classmethod
    def of(cls, processes: Sequence[Process], velocity: np.ndarray | None, widths: Sequence[float]) -> "CellOperator":
        scaled = [process.in_cells(widths) for process in processes]
        x, y = (sum(each.strength for each in scaled if each.is_brownian and axis in each.axes) for axis in (0, 1))
        drift = 0j if velocity is None else velocity.real / widths[0] + 1j * (velocity.imag / widths[1])
        return cls([each for each in scaled if not each.is_brownian], (x, y), drift)

    def at(self, pick: Callable[[np.ndarray], np.ndarray]) -> "CellOperator":
        """With this done to each of its arrays."""

        def picked(value: Any) -> Any:
            return pick(value) if np.ndim(value) else value

        jumps = [each._replace(strength=picked(each.strength)) for each in self.jumps]
        return CellOperator(jumps, (picked(self.diffusion[0]), picked(self.diffusion[1])), picked(self.drift))

    @property
    def shape(self) -> tuple[int, ...]:
        numbers = *(each.strength for each in self.jumps), *self.diffusion, self.drift
        return np.broadcast_shapes(*map(np.shape, numbers))

    def along(self, normal: np.ndarray) -> "Symbols":
        """For a list of unit vectors that point inwards."""
        parts, kernels = (np.abs(normal.real), np.abs(normal.imag)), [_kernel_of(each) for each in self.jumps]
        cosines = [np.ones(len(normal)) if each.is_planar else parts[each.axes[0]] for each in self.jumps]
        rates = [
            each.strength * kernel.symbol(np.log(np.maximum(cosine, 1e-30))) * (cosine > 1e-30)
            for each, kernel, cosine in zip(self.jumps, kernels, cosines, strict=True)
        ]
        diffusion = self.diffusion[0] * parts[0] ** 2 + self.diffusion[1] * parts[1] ** 2
        push = self.drift.real * normal.real + self.drift.imag * normal.imag
        weights = np.array([*rates, diffusion, push])
        size = np.abs(weights).sum(axis=0)
        weights /= np.maximum(size, 1e-300)
        weights[-1, size == 0] = 1  # where nothing moves across the boundary, u does not fall to 0 there
        return Symbols(kernels, np.maximum(np.reshape(cosines, (-1, len(size))), LEAST_COSINE), weights, size)


def _kernel_of(process: Process) -> JumpKernel:
    assert isinstance(process.kernel, Axial | IsotropicKernel)
    return process.kernel


class Symbols(NamedTuple):
    """Ψ = size (Σ weights[j] ψ_j(n_j k) / ψ_j(n_j) + diffusion k² - i push k), for each of some nodes."""

    kernels: list[JumpKernel]
    cosines: Array  # [j, node]: n_j
    weights: Array  # [j, node], and then the diffusion and the push. Their sizes add up to 1
    size: Array

    @property
    def diffusion(self) -> Array:
        return self.weights[-2]

    @property
    def push(self) -> Array:
        return self.weights[-1]

    def grouped(self, step: float, least: float) -> tuple["Symbols", np.ndarray]:
        """The means of groups of nodes, and each node's group.

        In a group, the weights agree to the share `step`, or to that share of `least` if they are smaller.
        """
        tempered = [np.log(cosine) for kernel, cosine in zip(self.kernels, self.cosines, strict=True) if kernel.lam]
        group = np.zeros(len(self.size), np.intp)
        for feature in (*np.arcsinh(self.weights / least), *tempered):
            level = np.rint(feature / step).astype(np.intp)
            level -= level.min()
            group = _numbered(group * (level.max() + 1) + level)
        counts = np.bincount(group)
        cosines, weights = (
            np.reshape([np.bincount(group, row) / counts for row in rows], (-1, len(counts)))
            for rows in (self.cosines, self.weights)
        )
        return Symbols(self.kernels, cosines, weights, np.ones(len(counts))), group

    def profiles(self) -> Array:
        """[node, term]: the jump and then the shares in V = jump + Σ shares (1 - e^{-rates d}), with V(1) = 1."""
        k, noise = np.exp(LOG_K), self.weights[:-1].sum(axis=0)
        real = np.outer(self.diffusion + np.maximum(0, _LEAST_NOISE - noise), k * k)
        for kernel, cosine, weight in zip(self.kernels, self.cosines, self.weights, strict=False):
            log_n = np.log(cosine[:, None] if kernel.lam and np.ptp(cosine) else cosine[:1])
            real += weight[:, None] * (kernel.symbol(log_n + LOG_K) / kernel.symbol(log_n))
        imaginary = np.outer(-self.push, k)
        of_a, of_theta = _rules()
        log_G = np.log(real * real + imaginary * imaginary) / 2 @ of_a + np.arctan2(imaginary, real) @ of_theta
        G, found = np.exp(log_G.view(complex)).view(float), np.empty((len(real), 1 + len(RATES)))
        powers = np.round((log_G[:, 0] - log_G[:, -2]) / np.log(abs(Z[-1] / Z[0])) * _POWERS) / _POWERS
        for power in np.unique(powers):
            found[powers == power] = G[powers == power] @ _least_squares(power)
        return found / values_of(found, np.ones(1))

    def values(self, d: Array) -> Array:
        """V at the distances d[node, ...]."""
        distinct, node = np.unique(np.vstack([self.cosines, self.weights]), axis=1, return_inverse=True)
        count = len(self.kernels)
        profiles = self._replace(cosines=distinct[:count], weights=distinct[count:]).profiles()
        return values_of(profiles[node.ravel()], d.reshape(len(d), -1)).reshape(d.shape)


def values_of(profiles: Array, d: Array) -> Array:
    """[profile, distance]: V, at distances that all share or at each one's own."""
    rises = -np.expm1(-np.minimum(d[..., None] * RATES, 50))
    sums = profiles[:, 1:] @ rises.T if d.ndim == 1 else np.einsum("pr,pdr->pd", profiles[:, 1:], rises)
    return np.maximum(profiles[:, :1] + sums, 1e-30)


def _numbered(keys: np.ndarray) -> np.ndarray:
    """Each key's place among the distinct ones."""
    if keys.max() > _MOST_KEYS:
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


@cache
def _rules() -> tuple[Array, Array]:
    """The two integrals for log G, as real matrices."""
    of_a, of_theta, _, _ = factorisation_rules()
    return np.ascontiguousarray(of_a.T).view(float), np.ascontiguousarray(of_theta.T).view(float)


@cache
def _least_squares(power: float) -> Array:
    """From the real and imaginary parts of a G that falls about like z^-power, to the terms of V."""
    weights, terms = np.abs(Z) ** power, factorisation_rules()[2]
    rows = np.ascontiguousarray((terms * weights[:, None]).T).view(float).T
    sizes = np.abs(rows).max(axis=0)
    left, singular, right = np.linalg.svd(rows / sizes, full_matrices=False)
    return np.repeat(weights, 2)[:, None] * (left * (singular / (singular**2 + _RIDGE**2))) @ right / sizes
