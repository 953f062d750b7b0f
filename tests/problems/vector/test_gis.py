"""The pond at 59.5° N, in the formats and the coordinate systems of a GIS."""

import json
import shutil
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely
from driving import job_file, tflap
from solved import polygon_from

from tflap_hpc import TflapError, open_results, solve
from tflap_hpc.job.freeze import freeze
from tflap_hpc.job.reader import load_job
from tflap_hpc.problems.outlines import outline_from

UTM = "EPSG:32632"
CORNER = np.array([500_000, 6_595_000])
POND = shapely.transform(shapely.box(10, 10, 50, 40) - shapely.box(20, 20, 30, 30), lambda points: points + CORNER)
DRIVERS = {".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".geojson": "GeoJSON"}


def pond_in(crs):
    there = pyproj.Transformer.from_crs(UTM, crs, always_xy=True)
    return shapely.transform(POND, lambda points: np.column_stack(there.transform(*points.T)))


def save_as_google_earth_does(name):
    outer, inner = (
        f"<LinearRing><coordinates>{' '.join(f'{x!r},{y!r},0' for x, y in ring.coords)}</coordinates></LinearRing>"
        for ring in shapely.get_rings(pond_in("EPSG:4326"))
    )
    polygon = f"<Polygon><outerBoundaryIs>{outer}</outerBoundaryIs><innerBoundaryIs>{inner}</innerBoundaryIs></Polygon>"
    Path(name).write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
        f"<name>Places</name><Folder><name>Ponds</name><Placemark>{polygon}</Placemark></Folder></Document></kml>"
    )
    return name


def save(name, crs="EPSG:4326", geometries=None, **options):
    if name.endswith(".kml"):
        return save_as_google_earth_does(name)
    geometries = [pond_in(crs)] if geometries is None else geometries
    binary, kind = shapely.to_wkb(np.array(geometries, object)), geometries[-1].geom_type
    pyogrio.raw.write(name, binary, [], [], driver=DRIVERS[Path(name).suffix], geometry_type=kind, crs=crs, **options)
    return name


def assert_is_the_pond(drawing):
    (rings,) = drawing.polygon.pieces
    assert shapely.hausdorff_distance(shapely.Polygon(rings[0], rings[1:]), POND) < 2e-3 and len(rings) == 2


def job(keys):
    problem = f"{{source: 1, domain: {{polygon: {{{keys}}}}}}}"
    return job_file(f"problems: {{p: {problem}}}\nsweep: {{problem: p, beta: 1.5, accuracy: 1e-3}}")


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        *((f"pond{suffix}", "EPSG:4326") for suffix in (*DRIVERS, ".kml")),
        *(("pond.shp", UTM), ("pond.gpkg", "EPSG:3857"), ("pond.geojson", "EPSG:3857"), ("pond.gpkg", "EPSG:4258")),
    ],
)
def test_each_format_is_projected_and_without_crs_the_warning_names_the_zone(name, crs):
    drawing = outline_from(save(name, crs), UTM)
    assert_is_the_pond(drawing)
    assert not drawing.warnings
    warnings = outline_from(name).warnings
    assert not warnings if crs == UTM else ("1.97 times" in warnings[0] and f"`crs: {UTM}`" in warnings[0])


def test_a_job_and_python_give_the_ponds_integral():
    save("pond.gpkg")
    assert "warning" not in tflap("run", job(f'file: pond.gpkg, crs: "{UTM}"')).stderr
    limit = solve(1, 1.5, polygon="pond.gpkg", crs=32632, accuracy=1e-3).limits["integral"]
    assert open_results("results/job.h5")[-1]["integral"] == pytest.approx(limit.value) == pytest.approx(10_897, abs=4)


def test_archives_odd_names_and_closed_lines_are_read():
    save("pond.shp", geometries=[None, *map(shapely.LineString, shapely.get_rings(pond_in("EPSG:4326")))])
    save("doc.kml")
    for name, members in (("pond.zip", sorted(Path().glob("pond.*"))), ("pond.kmz", ["doc.kml"])):
        with zipfile.ZipFile(name, "w") as archive:
            for member in members:
                archive.write(member, f"folder/{member}")
        assert_is_the_pond(outline_from(name, UTM))
    for suffix in (".shp", ".shx", ".dbf", ".prj"):
        shutil.move("pond" + suffix, "a!b?c.v2" + suffix.upper())
    assert_is_the_pond(outline_from("a!b?c.v2.SHP", UTM))


def test_text_and_objects_are_projected_too():
    degrees = pond_in("EPSG:4326")
    Path("a.wkt").write_text("SRID=3857;" + pond_in("EPSG:3857").wkt)
    rows = "".join(f"{y!r},{x!r}\n" for x, y in shapely.get_coordinates(degrees).tolist())
    Path("a.csv").write_text("decimalLatitude,decimalLongitude\n" + rows)
    for given, guess in (("a.wkt", ""), ("a.csv", ""), (degrees, "longitude and latitude"), (POND, "32N already")):
        drawing = outline_from(given, UTM)
        assert_is_the_pond(drawing)
        assert guess in drawing.warnings[0] if guess else not drawing.warnings


def test_layers_are_chosen_by_name():
    save("map.gpkg", layer="pond")
    save("map.gpkg", geometries=[shapely.Point(9, 59)], layer="buoys")
    assert_is_the_pond(outline_from("map.gpkg", UTM))
    save("map.gpkg", geometries=[shapely.box(8, 58, 9, 59)], layer="county")
    assert "set `layer` to one of: pond, county" in tflap("run", job("file: map.gpkg"), status=2).stderr
    assert_is_the_pond(outline_from({"file": "map.gpkg", "layer": "pond"}, UTM))


def test_arcs_that_are_straightened_get_a_warning():
    circle = struct.pack("<BIIBII10d", 1, 10, 1, 1, 8, 5, 0, 0, 1, 1, 2, 0, 1, -1, 0, 0)  # a CurvePolygon in WKB
    pyogrio.raw.write("a.gpkg", np.array([circle], object), [], [], driver="GPKG", geometry_type="Unknown", crs=UTM)
    drawing = outline_from("a.gpkg")
    assert len(drawing.polygon.vertices) == 90 and any("every 4°" in warning for warning in drawing.warnings)


def declaring(name, geometry):
    return {"crs": {"type": "name", "properties": {"name": name}}, **geometry.__geo_interface__}


def test_a_declared_system_is_believed_and_a_guess_is_cautious():
    (wide,) = outline_from(declaring("urn:ogc:def:crs:OGC:1.3:CRS84", europe := shapely.box(-10, 36, 35, 60))).warnings
    advised = wide.split('"')[1]
    assert "+proj=aeqd" in advised and "EPSG:32633" in wide
    assert "up to 1.0" in outline_from(declaring("EPSG:4326", europe), advised).warnings[0]
    assert "EPSG:32760" in outline_from(declaring("EPSG:4326", shapely.box(178.4, -17, 180.2, -16))).warnings[0]
    assert "not known" in outline_from(declaring("mine", POND)).warnings[0]
    assert "cannot be such" in outline_from(declaring("EPSG:4326", POND)).warnings[0]
    assert not outline_from(declaring("EPSG:2263", shapely.box(98e4, 19e4, 99e4, 20e4))).warnings  # in feet
    assert not any(outline_from(shapely.box(x, -5, x + 10, 5)).warnings for x in (20, 20.5))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("file: pond.gpkg, crs: EPSG:4326", "is no projection"),
        ("file: pond.gpkg, crs: UTM", "is not known"),
        ("file: pond.gpkg, decimal: comma", "`decimal` does not apply"),
        ("file: pond.gpkg, layer: lake", "no layer named 'lake'"),
        ("file: cut.gpkg", "cannot be read"),
        ("file: cut.shp", ".shp file is truncated"),
        ("file: alone.shp", "without its .shx file"),
        ("file: linked.kml", "only local files are opened"),
        ("file: virtual.vrt", "format that is not known"),
        ("file: /vsizip/pond.zip", "only local files are opened"),
    ],
)
def test_a_bad_file_or_key_is_refused_by_its_cause(keys, words):
    for name in ("pond.gpkg", "cut.gpkg", "cut.shp", "alone.shp"):
        save(name)
    for name in ("cut.gpkg", "cut.shp"):
        Path(name).write_bytes(Path(name).read_bytes()[:200])
    Path("alone.shx").unlink()
    Path("linked.kml").write_text("<kml><NetworkLink><Link><href>other.kml</href></Link></NetworkLink></kml>")
    Path("virtual.vrt").write_text("<OGRVRTDataSource><OGRVRTLayer name='pond'/></OGRVRTDataSource>")
    assert words in tflap("run", job(keys), status=2).stderr


def without_the_extra(monkeypatch):
    for name in ("pyogrio", "pyogrio.errors", "pyogrio.raw", "pyproj"):
        monkeypatch.setitem(sys.modules, name, None)


def test_without_the_extra_the_message_names_it(monkeypatch):
    save("pond.shp")
    Path("a.json").write_text(json.dumps(declaring(UTM, POND)))
    without_the_extra(monkeypatch)
    for given, crs in (("pond.shp", ""), ("a.json", UTM)):
        with pytest.raises(TflapError, match=r"tflap-hpc\[gis\]"):
            outline_from(given, crs)
    assert "tflap-hpc[gis]" in outline_from("a.json").warnings[0] and polygon_from("a.json") == polygon_from(POND)


def test_a_frozen_job_has_the_shapefile_and_its_companions_and_needs_no_library(monkeypatch):
    save("pond.shp")
    submitted = load_job(job(f"file: pond.shp, crs: {UTM}"))
    Path("frozen").mkdir()
    frozen = freeze(submitted, Path("frozen"))
    for original in Path().glob("pond.*"):
        assert next(Path("frozen").rglob(original.name)).read_bytes() == original.read_bytes()
        original.unlink()
    without_the_extra(monkeypatch)
    assert [case.id for case in load_job(frozen).cases] == [case.id for case in submitted.cases]
