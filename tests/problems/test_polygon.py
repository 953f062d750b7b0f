import numpy as np
import pytest
from driving import job_file, tflap
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from solved import L_SHAPE, polygon_from

from tflap_hpc import TflapError, solve
from tflap_hpc.job.reader import load_job
from tflap_hpc.job.row import row_of
from tflap_hpc.numerics.mesh.grid import Grid


def job(domain):
    return job_file(f"problems: {{p: {{source: 1, domain: {{{domain}}}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}")


@given(st.integers(0, 1000), st.integers(4, 30))
def test_the_nodes_inside_a_star_match_matplotlibs(seed, count):
    random = np.random.default_rng(seed)
    z = random.uniform(0.1, 1, count) * np.exp(2j * np.pi * (np.arange(count) + random.uniform(0, 0.9, count)) / count)
    vertices, grid = np.column_stack([z.real, z.imag]), Grid.with_spacing(1 / 10)
    nodes = np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1).reshape(-1, 2)
    np.testing.assert_array_equal(polygon_from(vertices).on(grid).ravel(), Path(vertices).contains_points(nodes))


@pytest.mark.parametrize("scheme", ["bilinear", "central", "spectral"])
@pytest.mark.parametrize(
    ("polygon", "inside"), [(L_SHAPE, "x < 0 or y < 0"), ([[1, 0], [0, 1], [-1, 0], [0, -1]], "abs(x) + abs(y) < 0.99")]
)
def test_nodes_on_a_side_are_outside_in_every_scheme(scheme, polygon, inside):
    options = {"beta": 1.2, "h": 1 / 10, "scheme": scheme}
    np.testing.assert_array_equal(solve(1, polygon=polygon, **options).u, solve(1, inside=inside, **options).u)


def test_the_rectangle_has_whole_corners_and_the_spelling_does_not_change_the_id():
    (case,) = load_job(job("polygon: [[0.5, -1/4], [2.5, 0], [1, 1]]")).cases
    assert case.grid.box == ((0, 3), (-1, 1)) and "(0.5, -0.25) (2.5, 0) (1, 1)" in row_of(case)["definition"]
    assert load_job(job("polygon: [[1, 1], [2.5, 0], [0.5, -0.25], [1, 1]]")).cases[0].id == case.id
    assert load_job(job("polygon: [[1, 1], [2.5, 0], [0.5, -0.2]]")).cases[0].id != case.id
    assert load_job(job("x: [0.5, 2.5], polygon: [[1, 1], [2.5, 0], [0.5, 0]]")).cases[0].grid.box == (
        (0.5, 2.5),
        (0, 1),
    )


@pytest.mark.parametrize(
    ("domain", "complaint"),
    [
        ("polygon: [[0, 0], [1, 1], [1, 0], [0, 1]]", "touches itself near (0.5, 0.5)"),
        ("polygon: [[0, 0], [2, 0], [2, 2], [1, 0], [0, 2]]", "touches itself"),
        ("polygon: [[0, 0], [1, 1], [2, 2]]", "touches itself"),
        ("polygon: [[[0, 0], [1, 0], [0, 1]], [[2, 2], [3, 2], [2, 3]]]", "outside its outer ring near (2, 2)"),
        ("polygon: [[[[0, 0], [9, 0], [0, 9]]], [[[1, 1], [2, 1], [1, 2]]]]", "make it a hole"),
        ("polygon: lake.geojson", "write {file: lake.geojson}"),
        ("polygon: {file: none.wkt}", "none.wkt: No such file"),
        ("polygon: [[0, 0], [1, 1], [0, 0]]", "needs 3"),
        ("polygon: [0, 0, 1, 0, 0, 1]", "two numbers"),
        ("polygon: [[0, 0], [2, 0], [0, 1]], x: [0, 1]", "(2, 0) is outside"),
        (f"polygon: {L_SHAPE}, inside: x < 0", "keep only one"),
    ],
)
def test_a_bad_polygon_is_refused_with_its_place(domain, complaint):
    said = tflap("run", job(domain), status=2).stderr
    assert complaint in said and "job.yaml:1: problems.p.domain." in said


@pytest.mark.parametrize("options", [{"polygon": [1, 2, 3]}, {"polygon": "x"}, {"polygon": L_SHAPE, "inside": "x < 0"}])
def test_solve_refuses_a_bad_polygon(options):
    with pytest.raises(TflapError, match="polygon"):
        solve(1, 1, h=1 / 4, **options)
