"""A pond with an island, as GIS tools and digitisers write it in text."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest
import shapely
from driving import job_file
from hypothesis import given
from hypothesis import strategies as st
from solved import polygon_from

from tflap_hpc import TflapError, solve
from tflap_hpc.job.reader import load_job
from tflap_hpc.problems.outlines import outline_from

SHORE, ISLAND = [(50, 10), (50, 40), (10, 40), (10, 10)], [(20, 20), (30, 20), (30, 30), (20, 30)]
POND = polygon_from([SHORE, ISLAND])
SHORE_WKT, ISLAND_WKT = ("(" + ", ".join(f"{x} {y}" for x, y in [*ring, ring[0]]) + ")" for ring in (SHORE, ISLAND))
IN_TWO = "(50 10, 50 40), (50 40, 10 40, 10 10, 50 10)"
WKT = f"POLYGON ({SHORE_WKT}, {ISLAND_WKT})"


def written(head="", row="{x},{y}", above="", below="", rings=(SHORE, ISLAND), close=False):
    """`above` and `below` go with each ring. k counts the rings, i a ring's rows and n all rows, each from 1."""
    lines, n = [head] if head else [], 0
    for k, ring in enumerate(rings, 1):
        ring, known = [*ring, *ring[: int(close)]], {"k": k, "name": ("shore", "island", "rock")[k - 1]}
        lines += [above.format(size=len(ring), **known)] if above else []
        lines += [row.format(x=x, y=y, i=i, n=n + i, **known) for i, (x, y) in enumerate(ring, 1)]
        lines += [below.strip(" ")] if below else []
        n += len(ring)
    return "\n".join(lines) + "\n"


def read(text, **keys):
    Path("shape").write_text(text)
    return outline_from({"file": "shape", **keys})


FORMS = {
    "clean": written("x,y", below=" "),
    "a column of rings": written("x,y,ring", "{x},{y},{k}"),
    "R's st_coordinates": written('"","X","Y","L1","L2"', '"{n}",{x},{y},{k},1'),
    "R's fortify": written("x y order hole piece", "{n} {x} {y} {n} {name} {k}"),
    "QGIS's vertices": written("X,Y,vertex_index,vertex_part_ring,vertex_part_index", "{x},{y},{n},{k},{i}"),
    "ids": written("fid;x;y", "{k};{x};{y}"),
    "a count that starts again": written("no,x,y", "{i},{x},{y}"),
    "a column of names": written("site,x,y", "{name},{x},{y}"),
    "a column of heights": written("x y z", "{x} {y} {k}"),
    "Delft3D": "* a pond\n" + written("", "{x} {y}", "{name}\n{size} 2"),
    "Delft3D with heights": written("", "{x} {y} 0", "L00{k}\n{size} 3"),
    "sizes alone": written("", "{x} {y}", "{size}"),
    "sizes and columns": written("", "{x} {y}", "{size} 2"),
    "Surfer": written("", "{x},{y}", "{size},1", close=True),
    "Surfer with names": written("", "{x},{y}", '{size},0,"{name}"', close=True),
    "ArcInfo": written("", "{x},{y}", "{k}", "END") + "END\n",
    "Osmosis": written("pond", "   {x}   {y}", "!{k}", "END", close=True) + "END\n",
    "999": written("x y z", "{x} {y} 0", below="999 999 999"),
    "a short 999": written("x y z", "{x} {y} 0", below="999 999"),
    "-9999": written(below="-9999,-9999"),
    "999.999": written(above="999.999 999.999", row="{x} {y}"),
    "1e30": written(below="1e30,1e30"),
    "NA": written("x,y", below="NA,NA"),
    "NA with row names": written('"","x","y"', '"{n}",{x},{y}', below='"0",NA,NA'),
    "GMT": written("", "{x} {y}", "> pond # {k}"),
    "comments": written("", "{x} {y}", "# ring {k}"),
    "names": written("", "{x} {y}", "{name}", " "),
    "numbered names": written("", "{x} {y}", "Ring {k}", close=True),
    "the header again": written("", "{x},{y}", "x,y"),
    "y first": written("POINT_Y,POINT_X", "{y},{x}", below=" "),
    "north first": written("UTM_North\tUTM_East", "{y}\t{x}", below=" "),
    "units": written("y [m] x [m]", "{y} {x}", below=" "),
    "a line of units": written("Survey of 12 May 2020\nx,y\nm,m", below=" "),
    "pandas without names": written("0,1", close=True),
    "wordy rows": written("name,note,x,y,kind,depth", "a,pier,{x},{y},{name},unknown", below=" "),
    "notes on some rows": written("x,y,note", below=" ").replace("50,40", "50,40,pier"),
    "side by side": "shore,,island,\nX,Y,X,Y\n50,10,20,20\n50,40,30,20\n10,40,30,30\n10,10,20,30\n",
    "side by side, uneven": "x1,y1,x2,y2\n20,20,50,10\n30,20,50,40\n30,30,10,40\n20,30,10,10\n,,50,10\n",
    "two systems": written("x,y,lon,lat,x_err,y_err", "{x},{y},9.{n},59.{n},1,1", below=" "),
    "WKT in a column": f'WKT,name\n"{WKT}",Rocky Point (north) #1\n,lost\n',
    "WKT in the last column": f"id;name;geom\n1;pond;{WKT}\n",
    "WKT on many lines": "# a pond\n" + WKT.replace(", ", ",\n  ") + "\n",
    "a surface": f"MULTISURFACE(({SHORE_WKT}, {ISLAND_WKT}))",
    "curved types": f"MULTISURFACE (CURVEPOLYGON (COMPOUNDCURVE ({IN_TWO}), {ISLAND_WKT}))",
    "an empty curved type": f"GEOMETRYCOLLECTION (CURVEPOLYGON EMPTY, {WKT})",
    "closed lines": f"LINESTRING {ISLAND_WKT}\nLINESTRING {SHORE_WKT}",
    "lines that join": f"MULTILINESTRING ((50 10, 50 40, 10 40), (50 10, 10 10, 10 40), {ISLAND_WKT})",
    "a line in a polygon": f"GEOMETRYCOLLECTION (POLYGON ({SHORE_WKT}), GEOMETRYCOLLECTION (LINESTRING {ISLAND_WKT}))",
    "a feature without a geometry": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [{"type": "Feature", "geometry": g} for g in (None, shapely.from_wkt(WKT).__geo_interface__)],
        }
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_the_pond(form):
    drawing = read(FORMS[form])
    assert drawing.polygon == POND and not drawing.warnings
    assert read(FORMS[form].replace("\n", "\r\n")).polygon == POND


def test_the_pond_has_its_known_integral():
    read(FORMS["side by side"])
    assert solve(1, 1.5, polygon="shape", accuracy=1e-3).limits["integral"].value == pytest.approx(10_897, abs=4)


TWO_PONDS = [(0, 0), (0, 4), (4, 4), (4, 3)], [(6, 3), (6, 4), (9, 4), (9, 0)]  # also valid as one ring


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,x,y\na,,10\nb,50,40\nb,10,40\nb,10,10\n", "line 2 has an x or a y"),
        ("name,x,y\na #1,50,10\nb,50,40\nb,10,40\nb,10,10\n", "line 2 has an x or a y"),
        ("x,y\n50m,10m\n50,40\n10,40\n10,10\n", "line 2 has an x or a y"),
        (",10\n50,40\n10,40\n10,10\n", "line 1 has an x or a y"),
        ("50\n50,40\n10,40\n10,10\n", "line 1 has 1 cell"),
        ("50,10\n50,40\nlost,lost\n10,40\n10,10\n", "line 3 has an x or a y"),
        (written(below=" ").replace("20,20", "missing,20"), "line 6 has an x or a y"),
        ("50,10\n50,40\n30,45\nNA,NA\n10,40\n5,20\n10,10\n50,10\n", "above line 5 has no x and y"),
        ("name,x,y\na,50,10\nb,10,10\nc,10,40\nTotal,70,60\n", "line 5 sums up the rows"),
        (written("", "{x} {y}", "1 4", rings=[SHORE]), "line 1 either is the size of a ring or is a vertex"),
        (written(below="999,0", rings=[SHORE]), "line 5 either ends a ring or is a vertex"),
        (written(below="32767,32767", rings=[SHORE]), "line 5 lies far from all the other vertices"),
        (FORMS["side by side"].replace("X,Y,X,Y", "x,y,a,b"), "columns 3 and 4 look like another ring"),
        (FORMS["side by side"].replace("X,Y,X,Y", "shore x,shore y,island x,island y"), "could both be x"),
        ("name,x,y,kind\na,,,shore\nb,50,40,shore\nb,10,40,shore\nb,10,10,shore\n", "line 2 has an x or a y"),
        ("name,x,y\nb,50,40\nb,10,40\nb,10,10\na,NA,NA\n", "line 5 has an x or a y"),
        ("x,y,z\n50,10,1\n50,1\n10,40,1\n10,10,1\n", "line 3 has 2 cell"),
        ("x;y\n900;900\n1.300;900\n1.300;1.200\n900;1.200\n", "line 3.*decimals or thousands.*`decimal: comma`"),
        ("900\t900\n1.300\t900\n1.300\t1.200\n", "line 2.*decimals or thousands"),
        (written("", "{x} {y}", "{name}\n5 2"), "line 2 looks like the size of a ring"),
        (written("", "{x} {y}", "4 2", rings=[SHORE]), "line 1 either is the size of a ring or is a vertex"),
        (written("0,1", rings=[SHORE]), "line 1 either numbers the columns or is a vertex"),
        ("0 0\n2000 0\n2000 2000.5\n0 2000\n999 999\n", "line 5 either ends a ring or is a vertex"),
        (written("", "50{x},600{y}", below="0,0"), "line 5 lies far from all the other vertices"),
        (written("x,y,zone", "{x},{y},{name}", rings=TWO_PONDS), r"column 3 \(zone\) may begin another ring on line 6"),
        (
            "x,y,ring\n50,10,1\n20,20,2\n50,40,1\n30,20,2\n10,40,1\n30,30,2\n",
            r"by column 3 \(ring\), the ring on line 2",
        ),
        ("x,y,order\n0,0,1\n4,4,3\n2,1,4\n4,0,2\n", "line 5 is out of the order that column 3"),
        ("x_shore,y_shore,x_island,y_island\n50,10,20,20\n50,40,30,20\n10,40,30,30\n", "columns 1 and 3.*both be x"),
        (WKT + " and more", "line 1 has text that is not valid WKT"),
        (f"{WKT}, ({ISLAND_WKT})", "line 1 has text that is not valid WKT"),
        (f"{WKT}\nPOLYGN ((60 0, 70 0, 70 9, 60 0))", "line 2 has text that is not valid WKT"),
        ("CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0))", "line 1 has a circular arc"),
        pytest.param("GEOMETRYCOLLECTION (" * 50_000 + WKT + ")" * 50_000, "limit of 20 levels", id="deep WKT"),
        pytest.param('{"geometries": [' * 200 + "]}" * 200, "limit of 20 levels", id="deep GeoJSON"),
    ],
)
def test_what_is_not_accounted_for_is_refused_by_its_line_or_column(text, words):
    with pytest.raises(TflapError, match=words):
        read(text)


def test_the_key_that_settles_thousands_works_in_a_job_and_from_python():
    text = "x;y\n900;900\n1.300;900\n1.300;1.200\n900;1.200\n"
    assert read(text, decimal="comma").polygon.bounds == ((900, 1300), (900, 1200))
    problem = "{source: 1, domain: {polygon: {file: shape, decimal: point}}}"
    job_file(f"problems: {{p: {problem}}}\nsweep: {{problem: p, beta: 1, h: 1}}")
    assert load_job("job.yaml").problems[-1].inside.bounds == ((1.3, 900), (1.2, 900))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (written("row,col", below=" "), "'row' and 'col' on line 1 do not say which is x"),
        ("id,x,y\n#1,50,10\nb,50,40\nb,10,40\nb,10,10\n", "line 2 is a comment, and so no vertex"),
        ("1.300\t1.100\n1.300\t1.200\n1.100\t1.200\n", "may mark decimals or thousands"),
        (written("", "{x} {y}", "# {name}", rings=TWO_PONDS), "a comment may begin another ring on line 7"),
    ],
)
def test_what_is_only_guessed_gets_a_warning(text, words):
    assert words in read(text).warnings[0]


@pytest.mark.parametrize(
    "ring",
    [
        [(3, 0), (3, 2), (0, 2), (0, 0)],
        [(3, 2), (0, 2), (0, 0), (3, 0)],
        [(0, 1), (2, 0), (4, 0), (4, 2), (2, 2)],
        [(0, 0), (999, 0), (999, 999), (0, 999)],
        [(1.125, 2), (3, 2), (3, 4.375)],
    ],
)
def test_a_vertex_that_only_looks_like_a_mark_is_a_vertex(ring):
    assert read(written(row="{x} {y}", rings=[ring])).polygon == polygon_from(ring)


def test_segments_that_start_at_one_vertex_are_two_rings_and_arcs_are_one():
    touching = [[(0, 0), (2, 0), (2, 1)], [(0, 0), (-2, 0), (-2, -1)]]
    assert read(written(above=">", rings=touching)).polygon == polygon_from([[ring] for ring in touching])
    assert read(written(above=">", rings=[SHORE[:3], [*SHORE[2:], SHORE[0]]])).polygon == polygon_from(SHORE)


def test_a_frame_is_read_as_its_file_is():
    Path("shape").write_text(FORMS["a column of rings"])
    frame = pandas.read_csv("shape").rename(columns={"x": "POINT_X", "y": "POINT_Y"})
    assert polygon_from(frame[["ring", "POINT_Y", "POINT_X"]]) == POND


@given(st.integers(0, 999), st.data())
def test_a_jagged_lake_is_read_in_any_style(seed, data):
    random = np.random.default_rng(seed)

    def star(middle, radius):
        count = random.integers(6, 30)
        z = middle + radius * random.uniform(0.6, 1, count) * np.exp(2j * np.pi * np.arange(count) / count)
        return np.column_stack([z.real, z.imag]).round(2).tolist()

    middle = complex(*random.choice([0, 700, 4.9e6], 2))
    rings = [star(middle, 900), star(middle + 200, 90), star(middle - 200, 90)]
    style = data.draw(
        st.sampled_from(
            [
                {"head": "x,y,part", "row": "{x},{y},{k}"},
                {"above": "{name}\n{size} 2", "row": "{x} {y}"},
                {"below": "999,999"},
                {"below": "NaN,NaN"},
                {"above": "> -Z{k}", "row": "{x}\t{y}"},
            ]
        )
    )
    assert read(written(rings=rings, close=data.draw(st.booleans()), **style)).polygon == polygon_from(rings)


@pytest.mark.parametrize("form", ["copies", "concentric polygons", "concentric rings"])
def test_the_limit_on_vertices_acts_before_any_are_compared(form, monkeypatch):
    squares = [shapely.box(-k, -k, k, k) for k in ([1] * 8000 if form == "copies" else range(1, 5001))]
    queries, query = [], shapely.STRtree.query
    monkeypatch.setattr(shapely.STRtree, "query", lambda *given: queries.append(np.size(given[1])) or query(*given))
    rings = "".join(f"{x} {y}\n" for square in squares for x, y in square.exterior.coords)
    with pytest.raises(TflapError, match="more than the limit of 10,000"):
        read(rings if form == "concentric rings" else "\n".join(square.wkt for square in squares))
    assert sum(queries) <= 1


def test_parcels_count_against_the_limit_once_they_are_joined():
    parcels = [shapely.box(i, j, i + 1, j + 1) for i in range(51) for j in range(50)]
    assert read("\n".join(parcel.wkt for parcel in parcels)).polygon.bounds == ((0, 51), (0, 50))
