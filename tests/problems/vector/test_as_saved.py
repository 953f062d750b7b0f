"""Outlines as people save them. Unless a test says otherwise, each holds a pond of 40 m by 30 m with one island."""

import json
import re
import shutil
from pathlib import Path

import pytest
import shapely
from driving import ROOT

from tflap_hpc import TflapError, solve
from tflap_hpc.problems.outlines import outline_from

SAVED = ROOT / "tests/fixtures/outlines"
UTM = "EPSG:32632"
POND_KML = (SAVED / "overlay_beside_pond.kml").read_text()


def area_of(name, crs=UTM):
    return outline_from(name, crs).polygon.area


@pytest.mark.parametrize(
    ("name", "crs", "area", "rings"),
    [
        ("two_islands_in_one_boundary.kml", UTM, 1100 - 8 * 14, 3),
        *((f"{name}.kml", UTM, 1100, 2) for name in ("label_point_beside_polygon", "overlay_beside_pond")),
        *((f"{name}.kml", UTM, 1100, 2) for name in ("overlay_under_pond", "declares_cp1252")),
        ("declares_utf16_saved_utf8.kml", UTM, 1100, 2),
        *((name, UTM, 1100, 2) for name in ("latin1_field_wrong_cpg.shp", "latin1_prj.shp", "grads_far_north.geojson")),
        ("split_at_antimeridian.geojson", "EPSG:32701", 1100, 2),
        ("split_with_vertex_on_cut.geojson", "EPSG:32701", 1100, 2),
        ("cell_on_two_lines.csv", "", 1100, 2),
        ("header_read_as_vertex.bln", "", 1200, 1),
    ],
)
def test_each_is_read_as_its_author_meant_it(name, crs, area, rings):
    polygon, _, warnings = outline_from(SAVED / name, crs)
    assert (polygon.area, len(polygon.rings), len(polygon.pieces)) == (pytest.approx(area, rel=2e-3), rings, 1)
    assert all("declares no system" in warning for warning in warnings)


def test_the_lost_island_changes_the_answer():
    found = solve(1, 1.5, polygon=SAVED / "two_islands_in_one_boundary.kml", crs=UTM, accuracy=1e-3)
    assert found.limits["integral"].value == pytest.approx(5531, abs=3)


@pytest.mark.parametrize(
    ("name", "crs", "words"),
    [
        ("vrt_naming_another_file.kml", UTM, "begins as KML, but cannot be read"),
        ("unsplit_across_antimeridian.geojson", "EPSG:32701", "antimeridian"),
    ],
)
def test_what_cannot_be_read_is_refused_by_its_cause(name, crs, words):
    shutil.copy(SAVED / "other_pond.geojson", ".")
    with pytest.raises(TflapError, match=words):
        outline_from(SAVED / name, crs)


@pytest.mark.parametrize(
    ("name", "crs", "words"),
    [
        ("ballpark_datum.geojson", UTM, "no shift is known from the datum"),
        ("grads_wrong_zone.geojson", "", UTM),
        ("tall_box_between_parallels.geojson", "+proj=lcc +lat_1=30 +lat_2=60 +lon_0=10 +datum=WGS84", "0.966 times"),
    ],
)
def test_a_doubtful_projection_gets_a_warning(name, crs, words):
    assert words in outline_from(SAVED / name, crs).warnings[-1]


def test_a_long_side_follows_its_parallel_and_a_short_one_stays_a_chord():
    """At 9° E, 59° N is at the northing 6,540,052 m. The chord from 5° E to 13° E passes 6.9 km north of it."""
    box = outline_from(SAVED / "wide_box_in_degrees.geojson", UTM).polygon
    assert box.bounds[1][0] == pytest.approx(6_540_052, abs=2) and box.holds(500_000, 6_545_000)
    assert len(outline_from(SAVED / "other_pond.geojson", UTM).polygon.vertices) == 8


def test_a_side_across_the_antimeridian_goes_the_short_way_or_is_refused():
    shore = json.loads((SAVED / "unsplit_across_antimeridian.geojson").read_text())["coordinates"][0]
    assert area_of(shapely.Polygon(shore), "EPSG:32701") == pytest.approx(1200, rel=2e-3)
    with pytest.raises(TflapError, match="antimeridian"):
        area_of(shapely.Polygon([(176, -60), (-176, -60), (-176, -59), (176, -59)]), "EPSG:32701")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<Placemark>", '<Placemark xsi:type="x"><gx:note/>'),  # prefixes that are never declared
        (r"<(/?)(?=[a-zA-Z])", r"<\1kml:"),
        (r"(\d),(\d)", r"\1, \2"),
        (r"(,59\.\d+) ?(?=[\d<])", r"\1,0,"),
        (
            "<Document>",
            "<Document><Folder><Placemark><Point><coordinates>9,59</coordinates></Point></Placemark></Folder>",
        ),
        ("<kml ", "<!-- a > b --><kml "),
    ],
)
def test_kml_from_other_writers_is_read(old, new):
    Path("a.kml").write_text(re.sub(old, new, POND_KML), "utf-16")
    assert area_of("a.kml") == pytest.approx(1100, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("innerBoundaryIs", "outerBoundaryIs", "exactly one outer ring"), (r"(\d) (\d)", r"\1,\2", "are not longitude")],
)
def test_a_malformed_polygon_in_kml_is_refused(old, new, words):
    Path("a.kml").write_text(re.sub(old, new, POND_KML))
    with pytest.raises(TflapError, match=words):
        area_of("a.kml")


def test_a_quoted_line_break_parts_no_ring_and_hides_no_row():
    Path("a.csv").write_text('x,y,note\n0,0,a\n4,0,a\n4,3,"a\n\n# b, ""c"""\n2,5,5" pipe\n0,3,a\n')
    assert area_of("a.csv", "") == 16
    Path("a.csv").write_text('x,y,note\n0,0,a\n4,0,"\n4,3,"\n2,5,a\n0,3,a\n')
    with pytest.raises(TflapError, match="enclose a row of numbers"):
        area_of("a.csv", "")


def test_outside_surfers_files_a_line_that_could_count_the_ring_is_a_vertex_with_a_warning():
    polygon, _, (warning,) = outline_from(shutil.copy(SAVED / "header_read_as_vertex.bln", "a.txt"))
    assert len(polygon.vertices) == 5 and "could be the size of a ring" in warning


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"])
def test_a_title_in_another_script_does_not_hide_the_encoding(encoding):
    Path("a.txt").write_text("Озеро Светлое\n0 0\n40 0\n40 30\n0 30\n0 0\n", encoding)
    assert area_of("a.txt", "") == 1200
