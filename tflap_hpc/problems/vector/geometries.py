"""The assembly of one polygon from a file's loose geometries or rings."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...text import exact_point
from ..polygon import MAX_VERTICES, Polygon, check_count, distinct_vertices
from .drawing import Drawing

Pieces = list[list[Any]]  # each is a list of rings, the outer one first


def of_layers(names: Sequence[str], wanted: str, read: Callable[[str], tuple[list[Any], str]]) -> Drawing:
    """The outline in the wanted layer, or else in the only one with shapes. `read` gives its geometries and system."""
    if wanted and wanted not in names:
        raise TflapError(f"it has no layer named {wanted!r}; set `layer` to one of: {', '.join(names)}")
    layers = {name: read(name) for name in ([wanted] if wanted else names)}
    found = {name: layer for name, layer in layers.items() if len(_simple_parts(layer[0]))}
    if len(found) > 1:
        raise TflapError(f"it has several layers with shapes; set `layer` to one of: {', '.join(found)}")
    geometries, crs = next(iter(found.values()), ([], ""))
    return Drawing(of_geometries(geometries), crs)


def of_geometries(geometries: Sequence[Any]) -> Polygon:
    """Make one polygon from shapely's geometries.

    Those that only touch are joined, as the parcels of a map are. A closed line is a ring. A point, such as the place
    of a label, is passed over.
    """
    import shapely

    parts = _simple_parts(geometries)
    if not len(parts):
        raise TflapError("it has no polygon; add one")
    count = _checked_count(parts)
    is_an_area = shapely.get_dimensions(parts) == 2
    pieces = [_rings_of(part) for part in parts[is_an_area]]
    if lines := _closed_lines(parts[~is_an_area]):
        pieces = nested([*(ring for piece in _joined(pieces, count) for ring in piece), *lines])
    return Polygon.of(_joined(pieces, count))


def of_rings(rings: list[Array]) -> Polygon:
    check_count(sum(len(distinct_vertices(ring)) for ring in rings))
    return Polygon.of(nested(rings))


def nested(rings: list[Array]) -> Pieces:
    """Sort rings into pieces. A ring within an odd number of others is a hole of the smallest of them."""
    import shapely

    areas = np.array([shapely.Polygon(Polygon.of([[ring]]).rings[0]) for ring in rings])
    sizes, tree = shapely.area(areas), shapely.STRtree(areas)
    pieces: dict[int, list[Array]] = {}
    for k in np.argsort(-sizes, kind="stable"):
        larger = (near := tree.query(areas[k]))[sizes[near] > sizes[k]]
        around = next((other for other in larger[np.argsort(sizes[larger])] if areas[other].contains(areas[k])), None)
        pieces.setdefault(around if around in pieces else k, []).append(rings[k])
    return list(pieces.values())


def _simple_parts(geometries: Sequence[Any]) -> np.ndarray:
    import shapely

    parts = shapely.get_parts(np.array(geometries, object))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return parts[~shapely.is_empty(parts) & (shapely.get_dimensions(parts) > 0)]


def _checked_count(parts: np.ndarray) -> int:
    """Count the vertices. Joining may remove those that are shared, so only the others count against the limit here."""
    import shapely

    points, owners = shapely.get_coordinates(parts, return_index=True)
    if len(points) <= MAX_VERTICES:
        return len(points)
    own = np.unique(np.column_stack([points, owners]), axis=0)[:, :2]
    if np.count_nonzero(np.unique(own, axis=0, return_counts=True)[1] == 1) > MAX_VERTICES:
        check_count(len(own))
    return len(own)


def _rings_of(polygon: Any) -> list[Array]:
    import shapely

    return list(map(shapely.get_coordinates, shapely.get_rings(polygon)))


def _closed_lines(parts: np.ndarray) -> list[Array]:
    """The rings that lines make. Open ones are joined end to end."""
    import shapely

    is_open = ~shapely.is_closed(parts)
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(parts[is_open]))))
    lines = [*parts[~is_open], *merged]
    for line in lines:
        if not line.is_closed:
            near = exact_point(*shapely.get_coordinates(line)[0])
            fix = "keep only polygons and closed lines"
            raise TflapError(f"it has a {line.geom_type} at {near}, which encloses nothing; {fix}")
    return list(map(shapely.get_coordinates, lines))


def _joined(pieces: Pieces, count: int) -> Pieces:
    """Join the pieces that touch, and refuse any that overlap."""
    import shapely

    if len(pieces) < 2:
        return pieces
    each = np.array([shapely.Polygon(ring, holes) for piece in pieces for ring, *holes in Polygon.of([piece]).pieces])
    tree = shapely.STRtree(each)
    for k, area in enumerate(each):
        for other in each[(met := tree.query(area, "intersects"))[met > k]]:
            if (shared := area & other).area:
                check_count(count)
                near = exact_point(*shared.representative_point().coords[0])
                raise TflapError(f"two of its polygons overlap near {near}; join them, or make an island a hole")
    if shapely.MultiPolygon(list(each)).is_valid:
        return pieces
    return list(map(_rings_of, shapely.get_parts(shapely.union_all(each))))
