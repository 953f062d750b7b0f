"""Files that the netCDF library writes, read as that library reads them."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from driving import job_file, tflap
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from packaging.version import Version

from tflap_hpc import TflapError
from tflap_hpc.job.reader import load_job
from tflap_hpc.problems.arrays.samples import FileKeys
from tflap_hpc.problems.arrays.source import ArrayData

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # its wheel may be built for another NumPy
    import netCDF4

# Older releases, such as the last for Python 3.10, mask the default fill in bytes and miss it under `_Unsigned`.
KNOWS_DEFAULT_FILLS = Version(netCDF4.__version__) >= Version("1.7.6")
TYPES = {"NETCDF3_CLASSIC": "i1 i2 i4 f4 f8", "NETCDF3_64BIT_OFFSET": "i2 f4", "NETCDF4": "i1 u1 i2 u2 i4 u4 i8 f4 f8"}
# The names of the dimensions for x and y, those of their coordinates, and the attribute that tells them apart.
NAMINGS = [
    ("x", "y", "x", "y", None),
    ("lon", "lat", "lon", "lat", None),
    ("nx", "ny", "x", "y", None),
    ("a", "b", "a", "b", ("axis", "X", "Y")),
    ("a", "b", "a", "b", ("standard_name", "projection_x_coordinate", "projection_y_coordinate")),
    ("a", "b", "a", "b", ("units", "degrees_east", "degreeN")),
    ("a", "b", "p", "q", ("standard_name", "longitude", "latitude")),
    ("y", "x", "y", "x", ("axis", "X", "Y")),
]


def write_axes(file, naming, x, y, is_turned, is_2d):
    """Returns the dimensions of a field, and its attributes."""
    *names, attribute = naming
    dimensions = names[:2][::-1] if is_turned else names[:2]
    is_2d = is_2d and names[:2] != names[2:]
    for axis, values in enumerate((x, y)):
        file.createDimension(names[axis], len(values))
    for axis, plane in enumerate(np.meshgrid(x, y, indexing="xy" if is_turned else "ij")):
        variable = file.createVariable(names[2 + axis], "f8", dimensions if is_2d else names[axis : axis + 1])
        variable[:] = plane if is_2d else (x, y)[axis]
        if attribute:
            variable.setncattr(attribute[0], attribute[1 + axis])
    return dimensions, {"coordinates": " ".join(names[2:])} if is_2d else {}


@pytest.mark.slow
@settings(max_examples=300)
@given(st.data())
def test_our_reading_is_the_librarys(data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    random = np.random.default_rng(data.draw(st.integers(0, 99)))
    style = pick(*TYPES)
    dtype = np.dtype(pick(*TYPES[style].split()))
    x, y = (np.cumsum(random.uniform(0.1, 1, count))[:: pick(1, -1)] for count in (5, pick(4, 5)))
    is_turned, attributes = pick(False, True), {}
    is_unsigned = dtype.kind == "i" and dtype.itemsize < 8 and pick(False, True)
    meant = np.dtype(dtype.str.replace("i", "u")) if is_unsigned else dtype
    top = 100 if meant.kind == "f" else min(np.iinfo(meant).max - 1, 60_000)

    def stored(*numbers):
        return np.array(numbers, meant).view(dtype)

    raw = random.integers(1, top, (len(y), len(x)) if is_turned else (len(x), len(y))).astype(meant).view(dtype)
    attributes |= {"_Unsigned": "true"} if is_unsigned else {}
    attributes |= pick({}, {"scale_factor": 0.25}, {"scale_factor": np.float32(-0.1), "add_offset": np.float32(3)})
    attributes |= pick({}, {"missing_value": raw[0, 1]}, {"missing_value": raw[1, :2]}, {"missing_value": 1e20})
    low, high = stored(top // 5, top - top // 5)
    attributes |= pick({}, {"valid_range": np.array([low, high])}, {"valid_min": low}, {"valid_max": high})
    fill = pick(None, raw[2, 2], *([np.nan] if dtype.kind == "f" else []), *([False] if style == "NETCDF4" else []))
    raw[3, 0] = pick(raw[3, 0], netCDF4.default_fillvals[dtype.str[1:]] if fill is None or fill is False else fill)
    if is_unsigned or dtype.itemsize == 1:
        assume(KNOWS_DEFAULT_FILLS or netCDF4.default_fillvals[dtype.str[1:]] not in raw)

    with netCDF4.Dataset("f.nc", "w", format=style) as file, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        dimensions, more = write_axes(file, pick(*NAMINGS), x, y, is_turned, pick(False, True))
        file.createDimension("time", 1)
        variable = file.createVariable("f", dtype, [*pick([], ["time"]), *dimensions], fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable[:] = raw.reshape(variable.shape)
        variable.setncatts(attributes | more)
    with netCDF4.Dataset("f.nc") as file, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            theirs = np.ma.filled(file["f"][:].astype(float), np.nan).reshape(raw.shape)
        except TypeError:  # it cannot put its signed default fill into unsigned values
            assert is_unsigned and fill in (None, False)
            return
    theirs = (theirs.T if is_turned else theirs)[np.argsort(x)][:, np.argsort(y)]

    ours = ArrayData.read(Path("f.nc"), FileKeys())
    np.testing.assert_allclose(ours.values, theirs, rtol=1e-6, atol=1e-6)
    assert [list(along) for along in ours.coordinates] == [sorted(x), sorted(y)] and not ours.unknown_axes


def square(values, dimensions=("a", "b"), coordinates=None, dtype="f8", **attributes):
    with netCDF4.Dataset("f.nc", "w") as file:
        for name, size in zip(dimensions, values.shape, strict=True):
            file.createDimension(name, size)
        for name, along in (coordinates or {}).items():
            file.createVariable(name, along.dtype, dimensions if along.ndim == 2 else (name,))[:] = along
        variable = file.createVariable("f", dtype, dimensions)
        variable[:] = values
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variable.setncatts(attributes)


def job(keys="", domain=""):
    return job_file(
        f"problems: {{p: {{source: {{file: f.nc{keys}}}{domain}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}"
    )


def test_dimensions_that_cannot_be_told_apart_get_a_warning_that_quiet_does_not_hide():
    square(np.eye(4))
    said = tflap("run", job(), "-q").stderr
    assert "warning" in said and "a and b" in said and "`transpose: true`" in said
    assert not any("warning" in tflap("run", job(f", transpose: {flag}"), "-q").stderr for flag in ("true", "false"))


def test_a_curved_mesh_is_refused_unless_its_coordinates_are_ignored():
    lon, lat = np.meshgrid(*[np.linspace(-2, 2, 5)] * 2)
    square(lon, coordinates={"p": lon + 0.1 * lat, "lat": lat})
    with netCDF4.Dataset("f.nc", "a") as file:
        file["f"].coordinates, file["p"].units = "p lat", "degrees_east"
    with pytest.raises(TflapError, match=r"not a rectangular grid.*`coordinates: false`"):
        load_job(job())
    assert load_job(job(", coordinates: false")).cases


def test_a_range_in_double_precision_keeps_single_values_at_its_end():
    square(np.full((3, 3), 0.1), ("x", "y"), dtype="f4", valid_max=0.1)
    assert (ArrayData.read(Path("f.nc"), FileKeys()).values == np.float32(0.1)).all()


def test_single_precision_coordinates_far_from_the_origin_cover_their_domain():
    x, y = np.linspace(100.1, 101.1, 5, dtype="f4"), np.linspace(-1, 1, 3)
    square(np.ones((5, 3)), ("x", "y"), {"x": x, "y": y})
    assert load_job(job(domain=", domain: {x: [100.1, 101.1]}")).cases
    with pytest.raises(TflapError, match="does not cover"):
        load_job(job(domain=", domain: {x: [100.101, 101.101]}"))


def test_the_largest_whole_number_is_a_value_in_plain_hdf5():
    with h5py.File("f.h5", "w") as file:
        file["f"] = np.full((2, 2), 65535, "u2")
    assert (ArrayData.read(Path("f.h5"), FileKeys()).values == 65535).all()
