"""Tables of the hat average p of a profile V, and of what the scheme `central` makes of it. Lengths are in cells.

Within TAYLOR_FROM cells of the boundary, p and the residual R of each kernel are tabulated by angle and distance. They
are linear in V, so that is done only for a few basis profiles. Farther in, R is a small difference of large terms, and
comes from the leading Taylor term of the scheme's symbol instead.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..approximation.spline import cubic_weights
from ..arrays import Array
from ..interrupt import checkpoint
from ..kernels.interface import Kernel
from ..kernels.profile import mixture_transform
from ..mesh.grid import MAX_CELLS
from .inversion import FIRST, Direction, Resolution, sampled_for
from .normal_symbols import Symbols
from .wiener_hopf import RATES, rises, values_of

TAYLOR_FROM = 8  # cells from the boundary
LEVEL_AT = 20  # the distance at which the constant that the operator takes V to is read off
RESOLUTION = Resolution(33, 32, ((2, 32), (6, 16), (25, 8)))
ALONG_AN_AXIS = Resolution(1, RESOLUTION.samples, ((1, RESOLUTION.bands[0][1]),))  # enough for normals along an axis
FAR_START, FAR_STEP = math.log(TAYLOR_FROM - 1), 0.08  # of the far tables, in log d
FAR_D = np.exp(np.arange(FAR_START, math.log(4 * MAX_CELLS), FAR_STEP))
IS_SLOW = RATES < 50  # the exponentials of a profile that are still felt two cells from the boundary

_NEAR_D = FIRST + np.arange((TAYLOR_FROM + 2 - FIRST) * RESOLUTION.samples + 2) / RESOLUTION.samples
_WHOLE_HAT = (2 - FIRST) * RESOLUTION.samples  # from this entry, d = 2, a hat lies inside and p has a closed form
_SVD_D = np.exp(np.arange(-9, 12, 0.5))  # the distances at which profiles are compared
_RAY_STEP = 0.15
_LOG_STEP = 1e-4  # of a central difference in log k
_RAY = np.exp(np.arange(-22, 3, _RAY_STEP) + 1j * np.pi / 8)  # frequencies; the Gaussian mixture holds up to π/4
_TERMS_ON_THE_RAY = np.vstack([np.ones(len(_RAY)), RATES[:, None] / (RATES[:, None] + 1j * _RAY)]) / (1j * _RAY)


class Constants(NamedTuple):
    """Arrays that are the same for every profile. Their rates are those of IS_SLOW."""

    hat_excess: Array  # [angle, rate]: a hat's average of e^{-rate d}, over its value at the middle, less 1
    near_decays: Array  # [rate, d]: e^{-rate d}, from two cells on
    far_decays: Array  # the same at FAR_D
    waves: np.ndarray  # [d, frequency]: the inverse Fourier transform along the ray, at FAR_D and then at LEVEL_AT


@cache
def constants() -> Constants:
    rates, angles = RATES[IS_SLOW], np.linspace(0, np.pi / 4, RESOLUTION.angles)[:, None]
    halves = (np.maximum(along * rates / 2, 1e-30) for along in (np.cos(angles), np.sin(angles)))
    across, up = (2 * np.log(np.sinh(half) / half) for half in halves)
    near, far = (np.exp(-np.minimum(np.outer(rates, d), 300)) for d in (_NEAR_D[_WHOLE_HAT:], FAR_D))
    phases = 1j * np.outer(np.append(FAR_D, LEVEL_AT), _RAY)
    waves = np.exp(np.where(phases.real < -300, -300, phases)) * _RAY * (_RAY_STEP / np.pi)
    return Constants(np.expm1(across + up), near, far, waves)


def compressed(profiles: Array, tolerance: float) -> tuple[Array, Array]:
    """Compress the profiles by a truncated SVD. Return each one's coordinates, and the basis profiles."""
    left, sizes, _ = np.linalg.svd(values_of(profiles, _SVD_D) / (1 + _SVD_D), full_matrices=False)
    coordinates = left[:, sizes > tolerance * sizes[0]]
    return coordinates, coordinates.T @ profiles


class _BasisProfile(NamedTuple):
    coefficients: Array

    def transform(self, z: np.ndarray) -> np.ndarray:
        return (self.coefficients[0] + mixture_transform(RATES, self.coefficients[1:], z)) / z


def near_tables(basis: Array, groups: Symbols, resolution: Resolution) -> tuple[Array, list[Array]]:
    """The tables [angle, d, basis profile] of p, and of each kernel's R less its value at LEVEL_AT.

    For jumps along an axis, the rows for a normal that is nearer to the other axis follow those for their own.
    """
    along_an_axis = (Direction.MAJOR, Direction.MINOR) if resolution.angles > 1 else (Direction.MAJOR,)
    wanted = {kernel: (Direction.PLANAR,) if kernel.is_isotropic else along_an_axis for kernel in groups.kernels}
    asked = [(kernel, direction) for kernel, directions in wanted.items() for direction in directions]
    excess, decays, p_tables, R_tables = constants().hat_excess[: resolution.angles], constants().near_decays, [], []
    for terms, V in zip(basis, basis[:, :1] + basis[:, 1:] @ rises(_NEAR_D[_WHOLE_HAT:]).T, strict=True):
        checkpoint()
        near_p, residuals = sampled_for(_BasisProfile(terms), resolution, asked, LEVEL_AT)
        p_tables.append(np.hstack([near_p[:, :_WHOLE_HAT], V - (excess * terms[1:][IS_SLOW]) @ decays]))
        R_tables.append([R[:, : len(_NEAR_D)] for R in residuals])
    stacked = dict(zip(asked, (np.stack(each, axis=-1) for each in zip(*R_tables, strict=True)), strict=True))
    by_kernel = [np.concatenate([stacked[kernel, each] for each in wanted[kernel]]) for kernel in groups.kernels]
    return np.stack(p_tables, axis=-1), by_kernel


def looked_up(table: Array, rows: Sequence[tuple[np.ndarray, Array]], d: Array, coordinates: Array) -> Array:
    """Each node's value from a near table. The rows come with their weights, and d is interpolated by cubics."""
    flat, total = table.reshape(-1, table.shape[-1]), np.zeros(len(d))
    places = (np.maximum(d, FIRST) - FIRST) * RESOLUTION.samples
    below = places.astype(np.intp)
    steps = [(0, 1.0)] if np.array_equal(below, places) else enumerate(cubic_weights(places - below), -1)
    for step, along in steps:
        for i, across in rows:
            entries = flat.take(i * table.shape[1] + below + step, 0)
            total += along * across * np.einsum("nm,nm->n", entries, coordinates)
    return total


def derivative_of_p(profiles: Array, order: int, decays: Array) -> Array:
    """A derivative of p at the distances of `decays`, with the hat's transform taken to second order."""
    rates = RATES[IS_SLOW]
    return -(profiles[:, 1:][:, IS_SLOW] * ((-rates) ** order * (1 + rates**2 / 12))) @ decays


def truncation_errors(groups: Symbols, profiles: Array, waves: np.ndarray) -> list[Array]:
    """The leading error [group, d] of `central` on V for each kernel, over ψ(n) and over `anisotropy`."""
    spectra = (profiles @ _TERMS_ON_THE_RAY.view(float)).view(complex)
    found = []
    for kernel, cosine in zip(groups.kernels, groups.cosines, strict=True):
        n = cosine[:, None] if np.ptp(cosine) and not kernel.is_scale_free else cosine[:1]
        symbol = -(_RAY**2) / 24 * (_error_term(kernel, n * _RAY) if n.ndim > 1 else _on_the_ray(kernel, float(n[0])))
        found.append(((spectra * (symbol / kernel.symbol(np.log(n)))) @ waves.T).real)
    return found


def anisotropy(axes: tuple[int, ...], normal: np.ndarray) -> Array:
    """How that error depends on the normal (a, b): as a⁴ + b⁴ for isotropic jumps, and as a² for jumps along x."""
    squares = normal.real**2, normal.imag**2
    return squares[axes[0]] if len(axes) == 1 else squares[0] ** 2 + squares[1] ** 2


def _error_term(kernel: Kernel, k: np.ndarray) -> np.ndarray:
    """The leading error of the scheme's symbol, over -k²/24. It is kψ' - ik (4v + kv'), where v is the velocity."""
    if kernel.is_even:
        return kernel.slope(k)
    below, above = (kernel.velocity(k * math.exp(step)) for step in (-_LOG_STEP, _LOG_STEP))
    return kernel.slope(k) - 1j * k * (2 * (above + below) + (above - below) / (2 * _LOG_STEP))


@lru_cache(maxsize=32)
def _on_the_ray(kernel: Kernel, cosine: float) -> np.ndarray:
    return _error_term(kernel, cosine * _RAY)
