"""A label or an attribute is honoured, or else it is reported."""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from driving import job_file, shell, tflap

from tflap_hpc import TflapError, open_results, solve
from tflap_hpc.errors import TflapWarning
from tflap_hpc.job.reader import load_job
from tflap_hpc.problems.arrays.samples import FileKeys
from tflap_hpc.problems.arrays.source import ArrayData

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # its wheel may be built for another NumPy
    import netCDF4

X, Y = np.array([-2, -0.5, 0.25, 1.5]), np.array([-1, 0, 3.0])
VALUES = 300 + 8 * X[:, None] + 4 * Y
FIELD = xarray.DataArray(VALUES, {"x": X, "y": Y}, ("x", "y"), name="f")
POINTS = FIELD.to_dataframe().reset_index()


def integral(source):
    return solve(source, 1, h=1 / 4).integral


def right():
    return pytest.approx(integral("300 + 8*x + 4*y"), 1e-9)


def silently(source):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return integral(source)


@pytest.mark.parametrize(
    "frame",
    [
        POINTS.pivot(index="y", columns="x"),
        POINTS.pivot_table(index="x", columns="y"),
        POINTS.set_index(["y", "x"]).unstack(),
        POINTS.set_index(["y", "x"]).unstack().T,
        POINTS.set_index(["y", "x"]).unstack().swaplevel(axis=1),
        POINTS.rename(columns={"x": "POINT_X", "y": "POINT_Y"})[["POINT_Y", "POINT_X", "f"]],
        FIELD.to_pandas().set_axis(pd.IntervalIndex.from_arrays(Y - 0.5, Y + 0.5, name="y"), axis=1),
        FIELD.assign_coords(x=X.astype(str)),
    ],
)
def test_every_form_of_labels_is_read(frame):
    assert silently(frame) == right()


def test_two_fields_in_one_frame_are_refused():
    with pytest.raises(TflapError, match="several levels that vary; pick one"):
        integral(POINTS.assign(g=1).pivot(index="y", columns="x"))


def test_a_column_of_totals_is_refused():
    with pytest.raises(TflapError, match="its label 'total' is no number"):
        integral(FIELD.to_pandas().assign(total=1.0))


def test_labels_that_are_not_understood_get_a_warning():
    ones, nodes = xarray.DataArray(np.ones((7, 7)), dims=("x", "y")), np.arange(-3, 4) / 4
    worded = ones.assign_coords(y=nodes).to_pandas().add_prefix("y=")
    for source, words in (
        (worded, "labels like 'y=0.75'"),
        (ones.assign_coords(p=ones, q=ones), "p, q are missing, or are not known to be x and y"),
    ):
        with pytest.warns(TflapWarning, match=words), suppress(TflapError):
            integral(source)
    worded.to_csv("f.csv")
    assert "labels like 'y=0.75'" in ArrayData.read(Path("f.csv"), FileKeys()).warnings[0]
    assert silently(pd.DataFrame(np.ones((7, 7))).add_prefix("V")) == integral(1)


def write(stored, **attributes):
    with netCDF4.Dataset("f.nc", "w") as file:
        for name, along in (("x", X), ("y", Y)):
            file.createDimension(name, len(along))
            file.createVariable(name, "f8", (name,))[:] = along
        variable = file.createVariable("f", stored.dtype, ("x", "y"))
        variable[:] = stored
        variable.setncatts(attributes)


def opened(**options):
    return xarray.load_dataarray("f.nc", **options)


PACKED = np.rint(100 * VALUES - 20_000).astype("i2")
PACKING = {"scale_factor": 0.01, "add_offset": 200.0, "valid_range": np.array([0, 15_000], "i2")}


def test_an_array_that_may_be_unpacked_already_is_refused():
    write(PACKED, **PACKING)
    raw = opened(mask_and_scale=False)
    assert silently(raw) == silently(raw.T) == right() and silently(opened()) == right()
    for scaled in (raw * raw.scale_factor + raw.add_offset, raw * raw.scale_factor / 3, raw.astype(float)):
        with pytest.raises(TflapError, match=r"may have applied already.*drop_attrs"):
            integral(scaled.assign_attrs(raw.attrs))
    assert silently((raw * raw.scale_factor + raw.add_offset).drop_attrs()) == right()


def test_a_valid_range_that_may_be_stale_is_reported_and_not_applied():
    write(VALUES, valid_range=[200.0, 400.0])
    with pytest.warns(TflapWarning, match="valid_range is not applied"):
        assert integral((opened() - 300).assign_attrs(opened().attrs)) == pytest.approx(integral("8*x + 4*y"), abs=1e-9)
    in_place = opened()
    in_place -= 300
    with pytest.warns(TflapWarning, match="valid_range is not applied"):
        assert integral(in_place) == pytest.approx(integral("8*x + 4*y"), abs=1e-9)
    write(PACKED, **PACKING | {"valid_range": np.array([5000, 15_000], "i2")})
    with pytest.warns(TflapWarning, match="valid_range is not applied"):
        assert integral(opened().fillna(0)) == right()


def test_a_fill_value_that_may_be_stale_is_reported():
    with pytest.warns(TflapWarning, match="none of its values is its fill value -999"):
        integral((2 * FIELD.where(FIELD.x != 0.25, -999)).assign_attrs(_FillValue=-999))


@pytest.mark.parametrize(
    ("bad", "attributes"),
    [(15_001, PACKING), (-1, PACKING | {"scale_factor": -0.01}), (-32767, {"scale_factor": 0.01}), (-32767, {})],
)
def test_a_value_that_is_missing_in_the_file_is_so_through_xarray(bad, attributes):
    write(np.where(X[:, None] == 0.25, bad, PACKED).astype("i2"), **attributes)
    job_file("problems: {p: {source: {file: f.nc}}}\nsweep: {problem: p, beta: 1, h: 1/4}")
    for read in (
        lambda: load_job("job.yaml"),
        lambda: integral(opened()),
        lambda: integral(opened(mask_and_scale=False)),
    ):
        with pytest.raises(TflapError, match=r"valid range or a fill value, at \(x, y\) = \(0.25, "):
            read()


@pytest.mark.parametrize(
    ("names", "group", "listed", "is_turned"),
    [
        (("lon", "lat"), "a/b", "lon lat", False),
        (("lon", "lat"), "a", "../lon ../lat", False),
        (("lon", "lat"), "a", "/lon /lat", True),
        (("lon", "lat"), "a", "", False),
        (("x", "y"), "", "x y", False),
        (("x", "y"), "", "", True),
    ],
)
def test_two_dimensional_coordinates_are_found_wherever_netcdf_puts_them(names, group, listed, is_turned):
    with netCDF4.Dataset("f.nc", "w") as file:
        file.createDimension("x", len(X)), file.createDimension("y", len(Y))
        for name, plane in zip(names, np.meshgrid(X, Y), strict=True):
            file.createVariable(name, "f8", ("y", "x"))[:] = plane
        variable = file.createVariable(f"{group}/f", "f8", ("x", "y") if is_turned else ("y", "x"))
        variable[:] = VALUES if is_turned else VALUES.T
        if listed:
            variable.coordinates = listed
    data = ArrayData.read(Path("f.nc"), FileKeys())
    np.testing.assert_array_equal(data.values, VALUES)
    assert list(map(list, data.coordinates)) == [list(X), list(Y)] and not data.warnings


def test_a_filter_is_loaded_or_named():
    save = "h5py.File('f.h5', 'w').create_dataset('f', data=[[1.0] * 99] * 99, **hdf5plugin.Zstd())"
    shell(sys.executable, "-c", f"import h5py, hdf5plugin; {save}")
    job_file("problems: {p: {source: {file: f.h5}}}\nsweep: {problem: p, beta: 1, h: 1/4}")
    read = "from tflap_hpc.cli.main import main; sys.exit(main(['run', '-q']))"
    plain = {"HDF5_PLUGIN_PATH": "none"}  # netCDF4 points it at plugins of its own
    said = shell(
        sys.executable, "-c", f"import sys; sys.modules['hdf5plugin'] = None; {read}", status=2, env=plain
    ).stderr
    assert "compressed with zstd" in said and "pip install hdf5plugin" in said
    shell(sys.executable, "-c", f"import sys; {read}", env=plain)


@pytest.mark.parametrize("keys", ["source: 1 + x", "initial: 1 + x, times: [0.1]", "eigenvalues: 2"])
def test_every_exported_field_reads_back_as_it_is(keys):
    domain = "domain: {x: [0, 2], y: [0, 1], inside: x + 3*y < 4}"
    tflap("run", job_file(f"problems: {{p: {{{keys}, {domain}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}"))
    with open_results("results/job.h5") as results:
        u, case_id = results[0].u, results[0].case_id
    files = [f"{{file: results/job.h5, dataset: cases/{case_id}/u}}"]
    for kind in ("mat", "csv", "vtk"):
        tflap("export", "results/job.h5", "--fields", "--format", kind, "-o", kind)
        files.append(f"{{file: {next(Path(kind).glob(f'*{case_id}*.{kind}'))}}}")
    for file in files:
        (case,) = load_job(
            job_file(f"problems: {{p: {{source: {file}, {domain}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}")
        ).cases
        np.testing.assert_allclose(case.problem.source.on(case.grid), u, atol=1e-14)


@pytest.mark.parametrize("shape", ["inside: x^2 + 3*y^2 < 0.7", "polygon: [[0.1, 0.2], [1.7, 0.3], [0.9, 1.25]]"])
def test_a_field_from_a_rectangle_that_was_chosen_for_an_accuracy_reads_back_on_its_shape(shape):
    job = "problems: {{p: {{source: {}, domain: {{{}}}}}}}\nsweep: {{problem: p, beta: 1, accuracy: 0.1}}".format
    tflap("run", job_file(job(1, shape)))
    tflap("export", "results/job.h5", "--fields", "--format", "mat", "-o", "out")
    source = load_job(job_file(job(f"{{file: {next(Path('out').glob('*.mat'))}}}", shape))).problems[-1].source
    case = open_results("results/job.h5")[-1]
    np.testing.assert_allclose(source.interpolant().at(case.x[:, None], case.y), case.u, atol=1e-12)
