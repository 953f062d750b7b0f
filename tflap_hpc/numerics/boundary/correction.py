"""The diagonal that makes `central` exact on the half-plane profile V. Lengths are in cells.

The unknowns are averages of u against the hat functions. For a node at distance d from a straight
boundary with normal (a, b), let p be that average of V, and R what `central` gives when applied to p.
Then D = -R/p.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..interrupt import blocks
from ..kernels.interface import Kernel
from ..kernels.profile import Power, Profile
from .distance import Distances, mirrored
from .inversion import P_TO, R_TO
from .tables import Places, tables_of

_LEAST_P = 1e-7  # a node that sees less of the profile is not an unknown
_SMOOTH_UP_TO = 0.25  # at a larger λh, the tempering changes the tables within a cell
_BLOCK = 2**15


class Correction(NamedTuple):
    """What `fitted` adds to `central`, at each node."""

    is_unknown: Mask
    diagonal: Array  # D; `correction` gives it for h = 1 and the `fractional` constant
    to_value: Array  # V/p, which turns an unknown into the value of u at its node
    share: Array | None = None
    """The share of a source that a node takes, if its hat reaches across a side that no walker crosses."""

    def faded(self, strength: Array) -> "Correction":
        """Keep only this share of it at each node."""
        share = None if self.share is None else np.where(strength > 0, self.share, 1)
        return Correction(self.is_unknown, self.diagonal * strength, 1 + (self.to_value - 1) * strength, share)

    def mirrored(self, shape: tuple[int, ...]) -> "Correction":
        """Extend it to the whole of a mesh, from the upper half along either axis or both."""
        is_unknown, diagonal, to_value = (mirrored(each, shape) for each in self[:3])
        return Correction(is_unknown, diagonal, to_value, None if self.share is None else mirrored(self.share, shape))


class Layer:
    """The nodes of a mesh that the tables reach, which are the same for every β and λ."""

    def __init__(self, geometry: Distances) -> None:
        self.geometry, d = geometry, geometry.distance.ravel()
        self.near_nodes = np.flatnonzero((d > -math.sqrt(2)) & (d < P_TO))
        self.band_nodes = np.flatnonzero((d >= P_TO) & (d < R_TO))
        self.near, self.band = (
            Places(d[nodes].astype(float), geometry.angle.take(nodes).astype(float))
            for nodes in (self.near_nodes, self.band_nodes)
        )
        self.meets_the_inside = self.near.d > -np.cos(self.near.angle) - np.sin(self.near.angle)  # a near node's hat

    @property
    def bytes(self) -> int:
        return 8 * self.geometry.distance.size + 200 * (len(self.near.d) + len(self.band.d))


def correction(layer: Layer, kernel: Kernel) -> Correction:
    """The correction on the nodes that the layer holds, for a kernel in cells that has a profile of its own."""
    V, geometry, near, band = kernel.profile(), layer.geometry, layer.near, layer.band
    assert V
    tables = tables_of(V, V if kernel.lam > _SMOOTH_UP_TO else Power(kernel.beta / 2, kernel.beta / 2))
    shape = geometry.distance.shape
    is_unknown, diagonal, to_value = geometry.distance >= P_TO, np.zeros(shape), np.zeros(shape)
    for rows in blocks(shape[0], _BLOCK // shape[1]):
        far = is_unknown[rows]
        to_value[rows][far], tail = _expansion(V, geometry.distance[rows][far].astype(float))
        if kernel.lam:
            diagonal[rows][far] = tail * (-0.75 - 0.25 * np.cos(4 * geometry.angle[rows][far]))
    diagonal.put(layer.band_nodes, -tables.R(band) * to_value.take(layer.band_nodes) / V.value(band.d))

    p = tables.p(near)
    kept = (p > _LEAST_P) & layer.meets_the_inside
    p[~kept] = np.inf
    is_unknown.put(layer.near_nodes, kept)
    diagonal.put(layer.near_nodes, -tables.R(near) / p)
    to_value.put(layer.near_nodes, np.where(near.d > 0, V.value(np.abs(near.d)), 0) / p)
    return Correction(is_unknown, diagonal, to_value)


def _expansion(V: Profile, d: Array) -> tuple[Array, Array]:
    """Return V/p, and R/p for a normal along an axis, by Taylor expansion. It holds from the distance P_TO on."""
    second, fourth, tail = V.far(d)
    ratio = 1 / (1 + second / 12 + fourth * (1 / 288 - 0.75 / 1440))  # B = 1 - k²/12 + ..., with a⁴ + b⁴ at its mean
    return ratio, tail * ratio


def excess_mass(layer: Layer, beta: float) -> Array:
    """The weights W for which a computed eigenvalue is too large by the factor 1 + Σ W v² / Σ v², to first order.

    A mode is V + μ V₁ near the boundary, where L V₁ = V, and the scheme is exact on V alone. What it
    leaves of V₁, over p, is W. Tempering changes that only at a higher order. For β < 1 only.
    """
    s, geometry = beta / 2, layer.geometry
    V, next_term = Power(s, s), Power(s, 3 * s)
    scale = math.gamma(1 + s) / (2 * math.cos(math.pi * s) * math.gamma(1 + 3 * s))  # V₁ = scale d^{3s}
    first, second = tables_of(V, V), tables_of(next_term, next_term)
    d, angle = geometry.distance.astype(float), geometry.angle.astype(float)
    W = s * s * (s - 1) / 48 * (3 + np.cos(4 * angle)) / np.maximum(d, R_TO) ** 2 * (d >= R_TO)
    far_p = V.value(layer.band.d) / _expansion(V, layer.band.d)[0]
    W.put(layer.band_nodes, scale * second.R(layer.band) / far_p - 1)
    p, R, p1, R1 = (table(layer.near) for table in (first.p, first.R, second.p, second.R))
    p = np.maximum(p, _LEAST_P)
    W.put(layer.near_nodes, scale * (R1 - R * p1 / p) / p - 1)
    return geometry.whole(W)
