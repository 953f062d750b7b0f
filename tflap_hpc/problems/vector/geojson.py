"""GeoJSON, and the objects of geographic libraries, which describe themselves in its form."""

import json
from collections.abc import Mapping
from typing import Any

from ...errors import TflapError
from ..polygon import Polygon
from .drawing import MOST_LEVELS, Drawing
from .geometries import of_geometries

_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, RecursionError, OverflowError)


def read_geojson(mapping: Any) -> Drawing:
    import shapely

    declared: set[str] = set()
    try:
        geometries = _geometries(mapping, declared, 0)
    except TflapError:
        raise
    except (shapely.errors.ShapelyError, *_MALFORMED) as error:
        fix = "give a Polygon or a MultiPolygon, or features that are such"
        raise TflapError(f"it is not a polygon in GeoJSON's form ({str(error)[:120]}); {fix}") from None
    if len(declared) > 1:
        raise TflapError(f"its features declare different systems, {' and '.join(sorted(declared))}; use one for all")
    return Drawing(of_geometries(geometries), min(declared, default=""))


def as_geojson(polygon: Polygon) -> str:
    pieces = [[[*ring, ring[0]] for ring in piece] for piece in polygon.pieces]
    return json.dumps({"type": "MultiPolygon", "coordinates": pieces})


def _geometries(mapping: Any, declared: set[str], depth: int) -> list[Any]:
    """The geometries in a GeoJSON object, of which a feature may have none. `declared` gains their systems."""
    import shapely.geometry

    if depth > MOST_LEVELS:
        raise TflapError(f"it is nested more deeply than the limit of {MOST_LEVELS} levels; list its polygons plainly")
    if crs := mapping.get("crs"):
        declared.add(_name_of(crs))
    if mapping.get("type") == "Feature":
        return [] if mapping.get("geometry") is None else _geometries(mapping["geometry"], declared, depth + 1)
    for key in ("features", "geometries"):
        if key in mapping:
            return [geometry for member in mapping[key] for geometry in _geometries(member, declared, depth + 1)]
    return [shapely.geometry.shape(mapping)]


def _name_of(crs: Any) -> str:
    """The name of a coordinate system. A link to one is not followed."""
    stated = crs.get("properties") if isinstance(crs, Mapping) else None
    if not isinstance(stated, Mapping):
        return str(crs)
    return f"EPSG:{stated['code']}" if "code" in stated else str(stated.get("name") or f"a link, {stated.get('href')}")
