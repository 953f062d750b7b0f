"""The shapes in a KML file. Only its placemarks are read, so a picture or a link never adds to the outline."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...errors import TflapError
from ..polygon import distinct_vertices
from .drawing import MOST_LEVELS, Drawing
from .geometries import of_layers

_START = re.compile(r"\s*(?:(?:<\?[^>]*>|<!--(?:(?!-->).)*-->)\s*)*<(?:\w+:)?kml\b", re.S)
_FOLDERS = ("Document", "Folder")
_LONGITUDE_AND_LATITUDE = "EPSG:4326"


def is_kml(text: str) -> bool:
    return bool(_START.match(text))


def read_kml(text: str, layer: str) -> Drawing:
    """The outline in one layer. Each folder is a layer, and one that repeats a name is called "name (#2)"."""
    root = _parsed(text)
    if root.find(".//NetworkLink") is not None:
        raise TflapError("it has a NetworkLink, and only local files are opened; save the shapes themselves as KML")
    counts: Counter[str] = Counter()
    layers: dict[str, Element] = {}
    for number, folder in enumerate(each for each in root.iter() if each.tag in _FOLDERS):
        name = folder.findtext("name", "").strip() or f"Layer{max(0, number - 1)}"
        counts[name] += 1
        layers[name if counts[name] == 1 else f"{name} (#{counts[name]})"] = folder
    if root.find("Placemark") is not None:
        layers["outline"] = root

    def shapes_in(name: str) -> tuple[list[Any], str]:
        placemarks = layers[name].iterfind("Placemark")
        return [shape for placemark in placemarks for shape in _shapes(placemark, 0)], _LONGITUDE_AND_LATITUDE

    return of_layers(list(layers), layer, shapes_in)


def _parsed(text: str) -> Element:
    """The document, with no prefix on its tags. Prefixes are not checked, since many files never declare theirs."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, _: builder.start(tag.rpartition(":")[2], {})
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise TflapError(f"it begins as KML, but cannot be read ({error}); save it again") from None
    return builder.close()


def _shapes(parent: Element, depth: int) -> Iterator[Any]:
    """The polygons and the lines in a placemark, as shapely's geometries."""
    import shapely

    if depth > MOST_LEVELS:
        raise TflapError(f"it is nested more deeply than the limit of {MOST_LEVELS} levels; list its polygons plainly")
    for element in parent:
        if element.tag in ("MultiGeometry", "MultiTrack"):
            yield from _shapes(element, depth + 1)
        elif element.tag == "Polygon":
            outer, holes = (_rings(element, f"{side}BoundaryIs//coordinates") for side in ("outer", "inner"))
            count = len(_rings(element, ".//coordinates"))
            if count and (len(outer), len(holes)) != (1, count - 1):
                raise TflapError("one of its polygons does not have exactly one outer ring; mend it in a GIS")
            yield from (shapely.Polygon(ring, holes) for ring in outer)
        elif element.tag == "LinearRing":
            yield from map(shapely.LinearRing, _rings(element, "coordinates"))
        elif element.tag in ("LineString", "Track"):
            track = " ".join(",".join((each.text or "").split()) for each in element.iterfind("coord"))
            if len(points := _points(element.findtext("coordinates", track))) > 1:
                yield shapely.LineString(points)


def _rings(parent: Element, path: str) -> list[Any]:
    return [distinct_vertices(points) for each in parent.iterfind(path) if (points := _points(each.text or ""))]


def _points(text: str) -> list[tuple[float, float]]:
    """Parse tuples like longitude,latitude,height. Some writers put commas between the tuples too."""
    points: list[tuple[float, float]] = []
    for word in re.sub(r"\s*,\s*", ",", text).split():
        try:
            numbers = list(map(float, word.strip(",").split(",")))
        except ValueError:
            numbers = []
        are_level_triples = len(numbers) % 3 == 0 and len(set(numbers[2::3])) == 1
        if len(numbers) != 2 and not are_level_triples:
            raise TflapError(f"the coordinates {word[:60]!r} are not longitude,latitude,height; correct them")
        points += zip(numbers[0::3], numbers[1::3], strict=True)
    return points
