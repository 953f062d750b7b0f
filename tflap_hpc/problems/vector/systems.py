"""Coordinate systems, and moving points and outlines from one to another. pyproj does the projecting."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ..polygon import ANTIMERIDIAN, Polygon
from .geometries import of_geometries

_DIGITS = 7  # a projected outline is rounded to so many digits of its size, so that ids do not depend on last bits
# A side that bows by more than the first share of the outline's size is divided, until it bows by the second.
_MOST_BOW, _BOW_OF_A_PART = 1e-4, 1e-6
_MOST_PARTS = 200  # one side is cut into at most so many


def system_named(name: str) -> Any:
    """The pyproj CRS of a name, or None if it is not known."""
    import pyproj

    try:
        return pyproj.CRS.from_user_input(name).to_2d()
    except pyproj.exceptions.CRSError:
        return None


def full_turn(system: Any) -> float:
    """The period of the longitude: 360 for degrees and 400 for grads. It is infinite for a projected system."""
    return round(math.tau / system.axis_info[0].unit_conversion_factor, 6) if system.is_geographic else math.inf


def transformed(points: Array, source: Any, target: Any, **options: Any) -> Array:
    """The points in the target system. They are infinite where it has no such place."""
    import pyproj

    with _offline():
        try:
            transformer = pyproj.Transformer.from_crs(source, target, always_xy=True, **options)
            return np.column_stack(transformer.transform(*points.T))
        except pyproj.exceptions.ProjError:
            return np.full(points.shape, np.inf)


def lacks_a_datum_shift(points: Array, source: Any, target: Any) -> bool:
    """Whether PROJ, for want of a known shift between the two datums, takes them to be the same."""
    known = transformed(points, source, target, allow_ballpark=False)
    return not np.allclose(known, transformed(points, source, target), rtol=0, atol=1e-3)


def moved(polygon: Polygon, source: Any, target: Any) -> Polygon:
    """The polygon in the target system. Its sides are straight in the source, so long ones become curves."""
    polygon = _rejoined(polygon, full_turn(source))

    def projected(points: Array) -> Array:
        if not np.isfinite(found := transformed(points, source, target)).all():
            raise TflapError(f"it lies outside the region that {target.name} covers; leave out `crs` to be told one")
        return found

    starts = np.array(polygon.vertices)
    sides = np.concatenate([np.roll(ring, -1, axis=0) for ring in polygon.rings]) - starts
    wraps = np.abs(sides[:, 0]) > full_turn(source) / 2  # such a side goes the short way round
    sides[wraps, 0] -= np.copysign(full_turn(source), sides[wraps, 0])
    along = np.array([projected(starts + share * sides) for share in np.linspace(0, 1, 5)])
    size = np.ptp(along[0], axis=0).max() or 1
    bows = _bows(along @ [1, 1j]) / size
    if (bows[wraps] > _MOST_BOW).any():
        raise TflapError(f"one of its sides spans over half of all longitudes; add vertices to it. {ANTIMERIDIAN}")
    parts = np.where(bows > _MOST_BOW, np.ceil(np.sqrt(bows / _BOW_OF_A_PART)), 1).clip(1, _MOST_PARTS).astype(int)
    shares = np.concatenate([np.arange(count) / count for count in parts])
    vertices = projected(starts.repeat(parts, axis=0) + shares[:, None] * sides.repeat(parts, axis=0))
    ring_ends = np.cumsum(parts)[np.cumsum([len(ring) for ring in polygon.rings]) - 1]
    rings = iter(np.split(vertices.round(_DIGITS - math.floor(math.log10(size))), ring_ends))
    return Polygon.of([[next(rings) for _ in piece] for piece in polygon.pieces])


def _bows(along: np.ndarray) -> Array:
    """The distance by which each side strays from its chord. along[k, side] are points x + iy from end to end."""
    directions = np.exp(1j * np.angle(along[-1] - along[0]))
    return np.abs(((along - along[0]) / directions).imag).max(axis=0)


def _rejoined(polygon: Polygon, turn: float) -> Polygon:
    """The polygon with its pieces joined again where the antimeridian cut them, since that cut is no boundary."""
    from shapely import affinity

    west, east = polygon.bounds[0]
    if not math.isclose(east - west, turn, rel_tol=1e-13):
        return polygon
    pieces = list(polygon.geometry.geoms)
    shifts = (turn * (piece.bounds[0] == west and piece.bounds[2] < east) for piece in pieces)
    return of_geometries(list(map(affinity.translate, pieces, shifts)))


@contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ from downloading its grids, which it may be set to do."""
    from pyproj import network

    was_online = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_online)
