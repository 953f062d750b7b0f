"""The conversion of a file's coordinates to lengths in a plane, and warnings where they are not lengths."""

import math
import re
from importlib.util import find_spec
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.mesh.grid import Point
from ..polygon import Polygon
from .drawing import DEGREES, INSTALL, Drawing, needing_gis
from .systems import full_turn, lacks_a_datum_shift, moved, system_named, transformed

_TOLERATED = 0.005  # a projection may stretch lengths by this share; UTM does so by 0.001 within its zone
_SMALL_PATCH = 1.5  # a place on the globe lies at least so many times its size from longitude and latitude 0
_USUAL_DEGREES = re.compile(r"CRS:?84$|EPSG:[\d.:]*\b4326$", re.I)


def in_the_plane(drawing: Drawing, crs: str, is_typed: bool = False) -> Drawing:
    """Project a drawing to `crs` if that is given. Otherwise keep it, and warn if it seems to be in degrees."""
    polygon, declared, warnings = drawing
    if crs:
        polygon, found = _projected(polygon, declared, crs)
    elif declared:
        found = [_doubt_of_declared(polygon, declared)]
    else:
        found = [_doubt_of_numbers(polygon, is_typed)]
    return Drawing(polygon, crs or declared, (*warnings, *filter(None, found)))


def could_be_degrees(polygon: Polygon, turn: float = 360) -> bool:
    """Whether x and y are in the ranges of longitude and latitude, in the unit of which `turn` make a circle."""
    (x0, x1), (y0, y1) = polygon.bounds
    return x0 >= -turn / 2 and x1 <= turn and y0 >= -turn / 4 and y1 <= turn / 4


def _doubt_of_numbers(polygon: Polygon, is_typed: bool) -> str:
    """A warning if bare numbers look like degrees. Round ones pass if typed in, whole, or hardly stretched."""
    (x0, x1), (y0, y1) = polygon.bounds
    size, offset = max(x1 - x0, y1 - y0), math.hypot(x0 + x1, y0 + y1) / 2
    if not could_be_degrees(polygon) or offset <= max(3, _SMALL_PATCH * size):
        return ""
    vertices = np.array(polygon.vertices)
    is_round, is_whole = ((vertices.round(digits) == vertices).all() for digits in (2, 0))
    if is_whole or (is_round and (is_typed or not _stretching(vertices))):
        return ""
    doubt = f"the polygon looks like degrees of longitude and latitude{_as_lengths(vertices)}"
    return f"{doubt}; if so, {_advice(vertices)}"


def _doubt_of_declared(polygon: Polygon, declared: str) -> str:
    if _USUAL_DEGREES.search(declared):
        return _doubt_of_degrees(polygon)
    if not find_spec("pyproj"):
        return f"whether its system {declared[:60]} keeps lengths is not checked without the extra `gis`; run {INSTALL}"
    if (system := system_named(declared)) is None:
        return f"it declares the system {declared[:60]!r}, which is not known, so its numbers are taken as lengths"
    if _is_undefined(system):
        return _doubt_of_numbers(polygon, False)
    return _doubt_of_degrees(polygon, system) if system.is_geographic else _doubt_of_projection(polygon, system)


def _doubt_of_degrees(polygon: Polygon, system: Any = None) -> str:
    """The warning for longitude and latitude, in WGS 84 or in a system with its own unit and prime meridian."""
    if not could_be_degrees(polygon, full_turn(system) if system else 360):
        return "it declares degrees of longitude and latitude, but its numbers cannot be such, and are taken as lengths"
    degrees = np.array(polygon.vertices)
    if system and np.isfinite(usual := transformed(degrees, system, DEGREES)).all():
        degrees = usual
    return f"the polygon is in degrees of longitude and latitude{_as_lengths(degrees)}; {_advice(degrees)}"


def _as_lengths(degrees: Array) -> str:
    return ", but is taken as lengths in a plane" + _stretching(degrees)


def _stretching(degrees: Array) -> str:
    stretch = 1 / math.cos(math.radians(min(89, abs(_middle(degrees)[1]))))
    return f", which stretches it {stretch:.2f} times from east to west" if stretch > 1 + _TOLERATED else ""


def _doubt_of_projection(polygon: Polygon, system: Any) -> str:
    scale, degrees = _worst_scale(polygon, system), transformed(np.array(polygon.vertices), system, DEGREES)
    if not (math.isfinite(scale) and np.isfinite(degrees).all()):
        return f"it lies where its system, {system.name}, is not defined; check that system"
    if abs(scale - 1) <= _TOLERATED:
        return ""
    return f"in {system.name}, lengths there are up to {scale:.3g} times the true ones; {_advice(degrees)}"


def _advice(degrees: Array) -> str:
    """Suggest the UTM zone at the middle, or for a wide or polar region a projection around that middle."""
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
    """The middle of some points in degrees, even if they lie across the date line."""
    first = degrees[0, 0]
    longitudes = (degrees[:, 0] - first + 180) % 360 - 180 + first
    longitude = (longitudes.min() + longitudes.max()) / 2
    return (longitude + 180) % 360 - 180, (degrees[:, 1].min() + degrees[:, 1].max()) / 2


def _projected(polygon: Polygon, declared: str, crs: str) -> tuple[Polygon, list[str]]:
    with needing_gis("`crs`"):
        target = system_named(crs)
    if target is None or not target.is_projected:
        cause = "is not known" if target is None else "is no projection to lengths in a plane"
        raise TflapError(f'the crs {crs[:60]!r} {cause}; give one like "EPSG:32632", or leave it out to be told one')
    source, warnings = _source(polygon, declared, target)
    if not source.equals(target, ignore_axis_order=True):
        original, polygon = np.array(polygon.vertices), moved(polygon, source, target)
        if lacks_a_datum_shift(original, source, target):
            doubt = f"no shift is known from the datum of {source.name} to that of {target.name}"
            warnings.append(f"{doubt}, so it may lie hundreds of metres off; give a `crs` on its own datum")
    return polygon, [*warnings, _doubt_of_projection(polygon, target)]


def _source(polygon: Polygon, declared: str, target: Any) -> tuple[Any, list[str]]:
    """The system that its coordinates are in, and a warning if that is a guess."""
    system = system_named(declared) if declared else None
    if declared and (
        system is None
        or (system.is_geographic and not (_is_undefined(system) or could_be_degrees(polygon, full_turn(system))))
    ):
        cause = "is not known" if system is None else "is in degrees, though its numbers cannot be"
        raise TflapError(f"the system that it declares, {declared[:60]}, {cause}; correct that, or remove `crs`")
    if system is not None and not _is_undefined(system):
        return system, []
    if could_be_degrees(polygon):
        return system_named(DEGREES), [
            "it declares no system, so x and y are taken as longitude and latitude in WGS 84"
        ]
    return target, [f"it declares no system, so it is taken to be in {target.name} already"]


def _is_undefined(system: Any) -> bool:
    """Whether a system is tied to no place, as a drawing's own is. A GeoPackage must name one all the same."""
    return system.name.lower().startswith("undefined") or not (system.is_geographic or system.is_projected)


def _worst_scale(polygon: Polygon, system: Any) -> float:
    """The scale factor of a projection, where it is farthest from 1 in any of four directions."""
    import shapely

    lattice = shapely.points(*(c.ravel() for c in np.meshgrid(*(np.linspace(*side, 9) for side in polygon.bounds))))
    nearest = shapely.get_coordinates(shapely.shortest_line(polygon.geometry, lattice))[::2]
    vertices = np.array(polygon.vertices)
    starts = np.repeat([*nearest, *vertices[[*vertices.argmin(axis=0), *vertices.argmax(axis=0)]]], 4, axis=0)
    angles = np.pi / 4 * np.arange(len(starts))
    ends = starts + np.column_stack([np.cos(angles), np.sin(angles)]) / system.axis_info[0].unit_conversion_factor
    start, end = (transformed(points, system, DEGREES).T for points in (starts, ends))
    with np.errstate(all="ignore"):
        scales = 1 / system_named(DEGREES).get_geod().inv(*start, *end)[2]
        return float(scales[np.abs(np.log(scales)).argmax()])
