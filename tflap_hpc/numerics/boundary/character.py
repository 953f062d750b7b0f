"""The classification of a boundary at the scale of a mesh: smooth, cornered, or too fine for it.

Roll a disk along one side of the outline. Where it cannot touch, the outline is blocked. A disk one cell wide
is blocked near the tip of a wedge, on a stretch that halves with the disk, and the scheme converges there. Any
other blocked stretch is a hole, a crack, a strip or a row of teeth that the mesh does not resolve.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..arrays import Array, Mask
from ..mesh.feature import Boundary, Feature, FeatureKind
from .outline import Outline, pairs

# Lengths are in cells.
_WIDE_RADIUS = 2.0  # the disk that finds corners and tight bends
_NARROW_RADIUS = 0.5  # the disk that finds what is thin
_TOUCHING = 0.97  # a disk is blocked if the outline comes nearer to its centre than this share of its radius
_LINK = 0.6  # blocked chords that are closer than this belong to one stretch
_LONGEST_TIP = 3.0  # a blocked stretch up to this long is the tip of a corner
_LONGEST_WEDGE = 16.0  # a gap with a longer stretch is narrower than 4°, and counts as a crack
_TAPERING = 0.15, 0.8  # the range of the share of its stretch that a wedge or a cusp keeps, when the disk is halved
_HALVINGS = 30
_ROW_STRIDE = 2**30


class Character(NamedTuple):
    boundary: Boundary
    feature: Feature | None = None  # the detail that makes it thin


def character(outline: Outline) -> Character:
    some = np.unique(_squares(outline, 1 / 2), return_index=True)[1]
    bent = []
    for kind in (FeatureKind.GAP, FeatureKind.PART):
        blocked = some[_is_blocked(outline, some, kind, _WIDE_RADIUS)]
        if len(blocked):
            bent.append(kind)
            if feature := _thin(outline, _around(outline, blocked), kind):
                return Character(Boundary.THIN, feature)
    if FeatureKind.GAP in bent:
        return Character(Boundary.REENTRANT)
    return Character(Boundary.CORNERS if bent else Boundary.SMOOTH)


def _squares(outline: Outline, side: float) -> np.ndarray:
    """Number the squares of this side, and return that of each chord. Neighbours differ by 1 or by _ROW_STRIDE."""
    places = np.round((outline.middles - outline.middles[0]) / (side * outline.h))
    return places.real.astype(np.int64) * _ROW_STRIDE + places.imag.astype(np.int64)


def _around(outline: Outline, chords: np.ndarray) -> np.ndarray:
    """The chords near these, thinned to one in each small square."""
    squares, steps = _squares(outline, _WIDE_RADIUS), np.add.outer([-_ROW_STRIDE, 0, _ROW_STRIDE], [-1, 0, 1]).ravel()
    near = np.flatnonzero(np.isin(squares, np.unique(squares[chords])[:, None] + steps))
    return near[np.unique(_squares(outline, 1 / 4)[near], return_index=True)[1]]


def _centres(outline: Outline, chords: np.ndarray, kind: FeatureKind, radius: float) -> np.ndarray:
    side = 1 if kind is FeatureKind.PART else -1
    return outline.middles[chords] + side * radius * outline.h * outline.normals[chords]


def _is_blocked(outline: Outline, chords: np.ndarray, kind: FeatureKind, radius: float) -> Mask:
    return outline.is_within(_centres(outline, chords, kind, radius), _TOUCHING * radius * outline.h)


def _thin(outline: Outline, chords: np.ndarray, kind: FeatureKind) -> Feature | None:
    """The longest blocked stretch among these chords that is not the tip of a wedge, if there is one."""
    is_blocked = _is_blocked(outline, chords, kind, _NARROW_RADIUS)
    places = (outline.middles[chords] - outline.middles[0]) / outline.h
    first, second = KDTree(pairs(places)).query_pairs(_LINK, output_type="ndarray").T
    both = is_blocked[first] & is_blocked[second]
    links = coo_array((np.ones(both.sum()), (first[both], second[both])), shape=(len(chords), len(chords)))
    count, stretch = connected_components(links, directed=False)
    is_attached = np.zeros(count, bool)
    is_attached[stretch[np.append(first[~both], second[~both])]] = True
    is_attached[stretch[~is_blocked]] = True

    stays = is_blocked & _is_blocked(outline, chords, kind, _NARROW_RADIUS / 2)
    length, left = (_extents(places[chosen], stretch[chosen], count) for chosen in (is_blocked, stays))
    is_wedge = (_TAPERING[0] * length < left) & (left < _TAPERING[1] * length)
    if kind is FeatureKind.GAP:
        is_wedge &= length < _LONGEST_WEDGE
    is_thin = ~is_attached | ((length > _LONGEST_TIP) & ~is_wedge)
    if not is_thin.any():
        return None
    members = chords[stretch == np.where(is_thin, length, -1).argmax()]
    middles = outline.middles[members]
    place = middles[np.abs(middles - middles.mean()).argmin()]
    return Feature(kind, complex(place), _fitting_radius(outline, members[:: 1 + len(members) // 200], kind))


def _extents(places: np.ndarray, stretch: np.ndarray, count: int) -> Array:
    """The diagonal of the box around each stretch."""
    low, high = np.full((count, 2), np.inf), np.full((count, 2), -np.inf)
    np.minimum.at(low, stretch, pairs(places))
    np.maximum.at(high, stretch, pairs(places))
    return np.hypot(*np.maximum(high - low, 0).T)


def _fitting_radius(outline: Outline, chords: np.ndarray, kind: FeatureKind) -> float:
    """The radius of a disk that can touch most of these chords.

    A mesh of that width has two cells across the feature.
    """
    for radius in _NARROW_RADIUS / 2.0 ** np.arange(1, _HALVINGS):
        depth = outline.nearest(_centres(outline, chords, kind, radius)).distance * (
            1 if kind is FeatureKind.PART else -1
        )
        if np.mean(depth > _TOUCHING * radius * outline.h) > 0.6:
            return float(radius * outline.h)
    return math.nan
