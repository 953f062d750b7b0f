import numpy as np
import pytest

from tflap_hpc.numerics.boundary.distance import distances
from tflap_hpc.numerics.boundary.outline import Outline
from tflap_hpc.numerics.boundary.tracing import trace
from tflap_hpc.numerics.mesh.grid import SQUARE, Grid

GRID = Grid.with_spacing(1 / 32)


def area(outline):
    (x0, y0), (x1, y1) = outline.chords.transpose(1, 2, 0)
    return (x0 * y1 - x1 * y0).sum() / 2


@pytest.mark.parametrize("centre", [0, 0.07, 0.05 + 0.11j])
def test_distances_from_an_annulus(centre):
    def exact(x, y):
        return 0.3 - abs(abs(x + 1j * y - centre) - 0.5)

    outline = trace(lambda x, y: exact(x, y) > 0, GRID)
    assert area(outline) == pytest.approx(np.pi * 0.6, rel=1e-4)
    truth = exact(GRID.x[:, None], GRID.y) / GRID.h
    found = distances(outline, GRID, truth > 0)
    assert found.distance.shape == (32 if centre == 0 else 63, 32 if centre.imag == 0 else 63)
    near = (truth > -2) & (truth < 9)
    np.testing.assert_allclose(found.whole(found.distance)[near], truth[near], atol=3e-3)
    np.testing.assert_allclose(found.whole(found.distance), truth, atol=1)
    radial = GRID.x[:, None] + 1j * GRID.y - centre
    np.testing.assert_allclose(np.cos(4 * found.whole(found.angle))[near], np.cos(4 * np.angle(radial))[near], atol=0.1)


def test_the_boundary_is_followed_into_cells_that_the_scan_missed(monkeypatch):
    """A spike that passes between the nodes."""

    def spiked(x, y):
        return (x**2 + y**2 < 0.25) | ((x > 0) & (x < 0.9) & (abs(y - GRID.h / 2) < GRID.h / 5))

    whole = trace(spiked, GRID)
    monkeypatch.setattr("tflap_hpc.numerics.boundary.tracing._MOST_SCANNED", 0)
    assert area(trace(spiked, GRID)) == pytest.approx(area(whole), rel=1e-12)
    assert whole.chords[..., 0].max() == pytest.approx(0.9)


def test_a_condition_is_asked_only_about_the_rectangle_which_clips_it():
    def condition(x, y):
        assert abs(x).max() <= 1 and abs(y).max() <= 1
        return x + y > 0

    assert area(trace(condition, GRID)) == pytest.approx(2, abs=GRID.h**2)


def test_the_side_is_right_at_corners_and_where_many_chords_are_equally_near():
    outline = Outline.of_rings([np.array([[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1.0]])], 1 / 8)
    points = np.array([-0.1 - 0.1j, 0.1 + 0.1j, 1.1 + 0.1j, -0.5 + 0.5j, -0.1])
    np.testing.assert_allclose(outline.nearest(points).distance, [0.02**0.5, -0.1, -(0.02**0.5), 0.5, 0.1])
    assert trace(lambda x, y: x**2 + y**2 < 1, Grid.with_spacing(1 / 16)).nearest(np.zeros(1)).distance > 0.999


def test_a_symmetry_is_found_however_the_sides_are_cut():
    def outline(extra):
        return Outline.of_rings([np.array([[-1, -1], [1, -1], extra, [1, 1], [-1, 1.0]])], 1 / 8)

    assert outline([1, 0.123]).is_symmetric(Grid.on(SQUARE, (8, 8)), 0) and outline([1, 0.123]).is_symmetric(
        Grid.on(SQUARE, (8, 8)), 1
    )
    assert not outline([1.0001, 0]).is_symmetric(Grid.on(SQUARE, (8, 8)), 0) and outline([1.0001, 0]).is_symmetric(
        Grid.on(SQUARE, (8, 8)), 1
    )
