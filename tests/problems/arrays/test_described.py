"""Files that say how to read them."""

import h5py
import numpy as np
import pytest
from driving import job_file

from tflap_hpc import TflapError
from tflap_hpc.job.reader import load_job
from tflap_hpc.numerics.mesh.grid import Grid

GRID = Grid.with_spacing(1 / 4)


def source(keys="", domain=""):
    problem = f"{{source: {{file: f.h5, {keys}}}, domain: {{{domain}}}}}"
    return load_job(job_file(f"problems: {{p: {problem}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}")).problems[-1].source


def save(f, x, y, **attributes):
    with h5py.File("f.h5", "w") as file:
        file["f"], file["x"], file["y"] = f, x, y
        file["f"].attrs.update(attributes)
        for axis, name in zip(file["f"].dims, "xy", strict=True):
            file[name].make_scale(name)
            axis.attach_scale(file[name])


def test_coordinates_that_fall_short_are_refused_with_fixes_that_work():
    x = np.linspace(-0.75, 0.75, 4)
    save(np.add.outer(x, 2 * x), x, x)
    with pytest.raises(TflapError, match=r"does not cover.*grid: cells.*x: \[-0.75, 0.75\].*coordinates: false"):
        source()
    expected = np.add.outer(GRID.x, 2 * GRID.y)
    np.testing.assert_allclose(source("grid: cells").on(GRID), expected, atol=1e-15)
    np.testing.assert_allclose(source("coordinates: false").on(GRID), 0.75 * expected, atol=1e-15)
    assert source(domain="x: [-0.75, 0.75], y: [-0.75, 0.75]").shape == (4, 4)


def test_a_fill_value_matters_only_inside_the_shape():
    x = np.linspace(-1, 1, 21)
    save(np.where(np.add.outer(x**2, x**2) < 0.6, 20, -99).astype("i2"), x, x, _FillValue=-99, scale_factor=0.25)
    with pytest.raises(TflapError, match="fill value"):
        source()
    is_inside = np.add.outer(GRID.x**2, GRID.y**2) < 0.59
    np.testing.assert_allclose(source(domain="inside: x^2 + y^2 < 0.59").on(GRID)[is_inside], 5)


def test_transpose_may_not_contradict_the_file():
    save(np.eye(2), [-1, 1], [-1, 1])
    with pytest.raises(TflapError, match="remove `transpose`"):
        source("transpose: true")


def test_several_arrays_are_listed():
    with h5py.File("f.h5", "w") as file:
        file["a"], file["deep/b"], file["line"] = np.ones((2, 3)), np.ones((4, 5)), np.ones(7)
    with pytest.raises(TflapError, match=r"`dataset` to one of: a \(2 × 3\), deep/b \(4 × 5\)$"):
        source()
    assert source("dataset: /deep/b").shape == (4, 5)


@pytest.mark.parametrize(
    ("name", "rows", "complaint"),
    [("f.h5", 4, "its own source"), (".", 4, "its own source"), ("gone.h5", 4, "gone.h5"), ("piece.h5", 3, "fill")],
)
def test_a_virtual_dataset_that_hdf5_would_fill_or_never_finish_is_refused(name, rows, complaint):
    layout = h5py.VirtualLayout((4, 4), float)
    layout[:rows] = h5py.VirtualSource(name, "f", (rows, 4))
    with h5py.File("f.h5", "w") as file, h5py.File("piece.h5", "w") as piece:
        piece["f"] = np.ones((3, 4))
        file.create_virtual_dataset("f", layout)
    with pytest.raises(TflapError, match=complaint):
        source()


def test_a_link_to_a_file_that_is_gone_names_it():
    with h5py.File("f.h5", "w") as file:
        file["f"] = h5py.ExternalLink("gone.h5", "g")
    with pytest.raises(TflapError, match=r"gone\.h5"):
        source()
