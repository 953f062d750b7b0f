"""One shape, a pond with an island and a second pond, in every form that people have."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest
import shapely
from driving import job_file, tflap
from solved import polygon_from

from tflap_hpc import solve
from tflap_hpc.job.reader import load_job

OUTER, HOLE, POND = (
    [[0, 0], [3, 0], [3, 2], [0, 2]],
    [[1, 0.5], [2, 0.5], [2, 1.5], [1, 1.5]],
    [[4, 0], [5.5, 0], [4, 1.5]],
)
GEOMETRY = shapely.MultiPolygon([(OUTER, [HOLE]), (POND, [])])
CONDITION = "(0 < x < 3 and not (1 <= x <= 2 and 0.5 <= y <= 1.5)) or (x > 4 and x + y < 5.5)"


def features(*geometries):
    return json.dumps(
        {
            "type": "FeatureCollection",
            "features": [{"type": "Feature", "geometry": g.__geo_interface__} for g in geometries],
        }
    )


def columns(between="\n", row="{} {}\n", head="", close=False):
    return head + between.join(
        "".join(row.format(*point) for point in ring + ring[: int(close)]) for ring in (HOLE, OUTER, POND)
    )


FILES = {
    "geojson": json.dumps(GEOMETRY.__geo_interface__),
    "features": features(*GEOMETRY.geoms),
    "wkt": GEOMETRY.wkt,
    "ewkt with heights": "SRID=32632;" + shapely.force_3d(GEOMETRY, 7).wkt.lower(),
    "a wkt on each line": "\n".join(part.wkt for part in GEOMETRY.geoms),
    "blank lines": columns(head="# a pond\n"),
    "nan": columns("NaN,NaN\n", "{},{}\n", "x,y\n"),
    "gmt": columns("> next\n", "{}\t{}\n", "> first\n"),
    "a stray blank line": columns("", close=True).replace("3 2\n", "3 2\n\n"),
    "closed": columns("", close=True),
    "named columns": columns("", "7,{1},{0}\n", "id,northing,easting\n", close=True),
    "decimal commas": columns(row="{};{}\r\n").replace(".", ","),
    "doubled line ends": columns(row="{} {}\r\r\n", between="\r\r\n"),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FILES)
def test_every_file_gives_the_same_polygon(form, encoding):
    Path("shape").write_bytes(FILES[form].encode(encoding))
    assert polygon_from("shape") == polygon_from([[OUTER[::-1], HOLE], [POND]])


def test_holes_and_pieces_are_solved_like_their_condition():
    options = {"beta": 1.2, "h": 1 / 16, "domain": ((0, 6), (0, 2))}
    np.testing.assert_array_equal(solve(1, polygon=GEOMETRY, **options).u, solve(1, inside=CONDITION, **options).u)
    exact, traced = (
        solve(1, scheme="fitted", **shape, **options) for shape in ({"polygon": GEOMETRY}, {"inside": CONDITION})
    )
    assert exact.integral == pytest.approx(traced.integral, 1e-3) and exact.at(1.5, 1) == 0 < exact.at(4.3, 0.3)


def test_other_forms_from_python():
    ring = polygon_from(OUTER)
    assert (
        ring == polygon_from(np.array([OUTER])) == polygon_from(pandas.DataFrame(np.fliplr(OUTER), columns=["y", "x"]))
    )
    assert ring == polygon_from(shapely.LinearRing(OUTER)) == polygon_from(shapely.Polygon(OUTER).__geo_interface__)
    parcels = json.loads(features(shapely.box(0, 0, 1, 2), shapely.box(1, 0, 3, 2)))
    assert [len(piece) for piece in polygon_from(parcels).pieces] == [1] and polygon_from(parcels).bounds == ring.bounds


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (features(shapely.Polygon(OUTER), shapely.Polygon(HOLE)), "overlap near (1.5, 1)"),
        (features(shapely.Point(1, 1)), "it has no polygon"),
        ('{"type": "Polygon"', "line 1 is not valid JSON"),
        ('{"type": "Topology"}', "not a polygon in GeoJSON"),
        ('{"type": "Feature", "geometry": null}', "no polygon"),
        ("POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))", "near (0.5, 0.5)"),
        ("POLYGON ((0 0, 1 1", "not valid WKT"),
        ("POLYGON EMPTY", "no polygon"),
        ("LINESTRING (0 0, 1 1, 2 0)", "encloses nothing"),
        ("0 0 1\n1 0 1\n0 1 1\n", "line 1 has 3 cell(s)"),
        ("0 0\n1 oops\n0 1\n1 1\n", "line 2"),
        ("0 oops\n1 0\n1 1\n0 1\n", "line 1"),
        ("0 0\n2 0\n0 2\n\n1 1\n1 -1\n3 3\n", "crosses or touches"),
        ("x,y\nn/a,0\n1,0\n1,1\n0,1\n", "line 2"),
        ("x,y\n0,\n1,0\n1,1\n0,1\n", "line 2"),
        ("0 0\n1 nan\n1 1\n0 1\n", "line 2"),
        ("", "no rows"),
        ("<svg></svg>", "save it as GeoJSON"),
    ],
)
def test_a_bad_file_is_refused_by_cause_and_place(text, words):
    Path("shape.txt").write_text(text)
    job_file("problems: {p: {source: 1, domain: {polygon: {file: shape.txt}}}}\nsweep: {problem: p, beta: 1, h: 1/4}")
    said = tflap("run", status=2).stderr
    assert words in said and "problems.p.domain.polygon.file" in said and "shape.txt" in said


def test_degrees_get_a_warning_and_metres_do_not():
    lake = shapely.Point(8.6543, 47.2518).buffer(0.03)
    with pytest.warns(UserWarning, match="longitude and latitude.*1.47 times"):
        solve(1, 1, polygon=lake, accuracy=0.1)
    job_file(
        "problems: {p: {source: 1, domain: {polygon: {file: a.wkt}}}}\nsweep: {problem: p, beta: 1, accuracy: 0.1}"
    )
    for shape, is_doubted in ((lake, True), (GEOMETRY, False), (shapely.box(462e3, 525e4, 463e3, 526e4), False)):
        Path("a.wkt").write_text(shape.wkt)
        assert any("longitude" in note for note in load_job("job.yaml").notes) == is_doubted


def test_another_outline_in_the_same_file_gives_other_cases():
    job_file(
        "problems: {p: {parameters: {a: 1}, source: a, domain: {polygon: {file: a.wkt}}}}\n"
        "sweep: {problem: p, beta: 1, h: 1/2}"
    )
    ids = set()
    for holes in ([], [HOLE]):
        Path("a.wkt").write_text(shapely.Polygon(OUTER, holes).wkt)
        ids.add(load_job("job.yaml").cases[0].id)
    assert len(ids) == 2
