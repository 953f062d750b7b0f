"""From a file's coordinates to lengths in a plane, and warnings where they are not such. pyproj does the projecting."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.grid import Array, Point
from ..polygon import Polygon
from .drawing import DEGREES, INSTALL, Drawing, needing_gis

_TOLERATED = 0.005  # by which a projection may stretch lengths; UTM does so by 0.001 within its zone
_SMALL_PATCH = 1.5  # times its size, at least, is a place on the globe from longitude and latitude 0
_DIGITS = 7  # of its size, that a projected outline keeps. Case ids should not depend on a processor's last bits
_USUAL_DEGREES = re.compile(r"CRS:?84$|EPSG:[\d.:]*\b4326$", re.I)


def in_the_plane(drawing: Drawing, crs: str, is_typed: bool = False) -> Drawing:
    """Projected to `crs` if that is given, and otherwise as it is."""
    polygon, declared, warnings = drawing
    if crs:
        polygon, found = _projected(polygon, declared, crs)
    elif declared:
        found = [_doubt_of_declared(polygon, declared)]
    else:
        found = [_doubt_of_numbers(polygon, is_typed)]
    return Drawing(polygon, crs or declared, (*warnings, *filter(None, found)))


def could_be_degrees(polygon: Polygon) -> bool:
    (x0, x1), (y0, y1) = polygon.bounds
    return x0 >= -180 and x1 <= 360 and y0 >= -90 and y1 <= 90


def _doubt_of_numbers(polygon: Polygon, is_typed: bool) -> str:
    """A guess. Round numbers pass if they were typed in, are whole, or would hardly be stretched."""
    (x0, x1), (y0, y1) = polygon.bounds
    size, offset = max(x1 - x0, y1 - y0), math.hypot(x0 + x1, y0 + y1) / 2
    if not could_be_degrees(polygon) or offset <= max(3, _SMALL_PATCH * size):
        return ""
    vertices = np.array(polygon.vertices)
    is_round, is_whole = ((vertices.round(digits) == vertices).all() for digits in (2, 0))
    if is_whole or (is_round and (is_typed or not _stretching(polygon))):
        return ""
    return f"the polygon looks like degrees of longitude and latitude{_as_lengths(polygon)}; if so, {_advice(vertices)}"


def _doubt_of_declared(polygon: Polygon, declared: str) -> str:
    if _USUAL_DEGREES.search(declared):
        return _doubt_of_degrees(polygon)
    if not find_spec("pyproj"):
        return f"whether its system {declared[:60]} keeps lengths is not checked without the extra `gis`; run {INSTALL}"
    if (system := _system(declared)) is None:
        return f"it declares the system {declared[:60]!r}, which is not known, so its numbers are taken as lengths"
    if _is_undefined(system):
        return _doubt_of_numbers(polygon, False)
    return _doubt_of_degrees(polygon) if system.is_geographic else _doubt_of_projection(polygon, system)


def _doubt_of_degrees(polygon: Polygon) -> str:
    if not could_be_degrees(polygon):
        return "it declares degrees of longitude and latitude, but its numbers cannot be such, and are taken as lengths"
    advice = _advice(np.array(polygon.vertices))
    return f"the polygon is in degrees of longitude and latitude{_as_lengths(polygon)}; {advice}"


def _as_lengths(degrees: Polygon) -> str:
    return ", but is taken as lengths in a plane" + _stretching(degrees)


def _stretching(degrees: Polygon) -> str:
    stretch = 1 / math.cos(math.radians(min(89, abs(sum(degrees.bounds[1])) / 2)))
    return f", which stretches it {stretch:.2f} times from east to west" if stretch > 1 + _TOLERATED else ""


def _doubt_of_projection(polygon: Polygon, system: Any) -> str:
    vertices = np.array(polygon.vertices)
    scale, degrees = _worst_scale(vertices, system), _transformed(vertices, system, DEGREES)
    if not (math.isfinite(scale) and np.isfinite(degrees).all()):
        return f"it lies where its system, {system.name}, is not defined; check that system"
    if abs(scale - 1) <= _TOLERATED:
        return ""
    return f"in {system.name}, lengths there are up to {scale:.3g} times the true ones; {_advice(degrees)}"


def _advice(degrees: Array) -> str:
    """The UTM zone at its middle. A wide or a polar region is better served by a projection around that middle."""
    longitude, latitude = _middle(degrees)
    zone = f"`crs: EPSG:{(32600 if latitude >= 0 else 32700) + int((longitude + 180) // 6) % 60 + 1}`"
    around = f'`crs: "+proj=aeqd +lon_0={longitude:.1f} +lat_0={latitude:.1f} +datum=WGS84"`'
    from_the_meridian = np.sin(np.radians(degrees[:, 0] - (longitude // 6 * 6 + 3))) * np.cos(np.radians(degrees[:, 1]))
    if not -80 <= latitude <= 84:
        return f"set {around}"
    if (from_the_meridian**2 / 2).max() > _TOLERATED:
        return f"set {around}, which distorts so wide a region less than its UTM zone, {zone}"
    return f"set {zone}, its UTM zone"


def _middle(degrees: Array) -> Point:
    """Also across the date line."""
    first = degrees[0, 0]
    longitudes = (degrees[:, 0] - first + 180) % 360 - 180 + first
    longitude = (longitudes.min() + longitudes.max()) / 2
    return (longitude + 180) % 360 - 180, (degrees[:, 1].min() + degrees[:, 1].max()) / 2


def _projected(polygon: Polygon, declared: str, crs: str) -> tuple[Polygon, list[str]]:
    with needing_gis("`crs`"):
        target = _system(crs)
    if target is None or not target.is_projected:
        cause = "is not known" if target is None else "is no projection to lengths in a plane"
        raise TflapError(f'the crs {crs[:60]!r} {cause}; give one like "EPSG:32632", or leave it out to be told one')
    source, warnings = _source(polygon, declared, target)
    if not source.equals(target, ignore_axis_order=True):
        polygon = _moved(polygon, source, target)
    return polygon, [*warnings, _doubt_of_projection(polygon, target)]


def _source(polygon: Polygon, declared: str, target: Any) -> tuple[Any, list[str]]:
    """The system that its coordinates are in, and a warning if that is a guess."""
    system = _system(declared) if declared else None
    if declared and (
        system is None or (system.is_geographic and not (_is_undefined(system) or could_be_degrees(polygon)))
    ):
        cause = "is not known" if system is None else "is in degrees, though its numbers cannot be"
        raise TflapError(f"the system that it declares, {declared[:60]}, {cause}; correct that, or remove `crs`")
    if system is not None and not _is_undefined(system):
        return system, []
    if could_be_degrees(polygon):
        return _system(DEGREES), ["it declares no system, so x and y are taken as longitude and latitude in WGS 84"]
    return target, [f"it declares no system, so it is taken to be in {target.name} already"]


def _moved(polygon: Polygon, source: Any, target: Any) -> Polygon:
    """Vertex by vertex, so that its sides are straight in the new plane."""
    vertices = _transformed(np.array(polygon.vertices), source, target)
    if not np.isfinite(vertices).all():
        raise TflapError(f"it lies outside the region that {target.name} covers; leave out `crs` to be told one")
    vertices = vertices.round(_DIGITS - math.floor(math.log10(np.ptp(vertices, axis=0).max() or 1)))
    rings = iter(np.split(vertices, np.cumsum([len(ring) for ring in polygon.rings])))
    return Polygon.of([[next(rings) for _ in piece] for piece in polygon.pieces])


def _system(name: str) -> Any:
    """None if it is not known."""
    import pyproj

    try:
        return pyproj.CRS.from_user_input(name).to_2d()
    except pyproj.exceptions.CRSError:
        return None


def _is_undefined(system: Any) -> bool:
    """A GeoPackage must name a system, and a drawing's own is tied to no place."""
    return system.name.lower().startswith("undefined") or not (system.is_geographic or system.is_projected)


def _worst_scale(vertices: Array, system: Any) -> float:
    """A short length in the plane over the true one, at the outermost vertices and in four directions."""
    starts = np.repeat(vertices[[*vertices.argmin(axis=0), *vertices.argmax(axis=0)]], 4, axis=0)
    angles = np.pi / 4 * np.arange(len(starts))
    ends = starts + np.column_stack([np.cos(angles), np.sin(angles)]) / system.axis_info[0].unit_conversion_factor
    start, end = (_transformed(points, system, DEGREES).T for points in (starts, ends))
    with np.errstate(all="ignore"):
        scales = 1 / _system(DEGREES).get_geod().inv(*start, *end)[2]
        return float(scales[np.abs(np.log(scales)).argmax()])


def _transformed(points: Array, source: Any, target: Any) -> Array:
    """Infinite where there is no such place."""
    import pyproj

    with _offline():
        try:
            return np.column_stack(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*points.T))
        except pyproj.exceptions.ProjError:
            return np.full(points.shape, np.inf)


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ may be set to download its grids."""
    from pyproj import network

    was_online = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(was_online)
