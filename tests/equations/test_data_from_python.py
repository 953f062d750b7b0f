"""Arrays and functions from a program get the checks that a file gets."""

import math

import numpy as np
import pandas as pd
import pytest
import xarray
from driving import job_file
from solved import DISK

from tflap_hpc import TemperedLaplacian, TflapError, eigenmodes, evolve, open_results, run_job, solve

PLAIN = {"beta": 1, "h": 1 / 8}
NODES = np.arange(-7, 8) / 8
FORMULA = "1 + x/2 + y/4 + x*y/8"


def f(x, y):
    return 1 + x / 2 + y / 4 + x * y / 8


def labelled(x=NODES, y=NODES, names=("x", "y")):
    return xarray.DataArray(f(x[:, None], y), dict(zip(names, (x, y), strict=True)), names)


def with_a_hole(at=(7, 7)):
    values = np.ma.ones((15, 15))
    values[at] = -9999
    return np.ma.masked_less(values, 0)


WIDE = labelled(np.array([-2, -0.3, 0.1, 1.5]), np.linspace(-1, 1, 4))
ARRAYS = {
    "as it is": labelled(),
    "y first": labelled().T,
    "x falling": labelled(NODES[::-1]),
    "names alone": labelled().T.drop_vars(["x", "y"]),
    "lat and lon": labelled(names=("lon", "lat")).T,
    "with a time": labelled().T.expand_dims(time=[3.0]),
    "on a mesh of its own": WIDE.T,
    "packed": (8 * WIDE).assign_attrs(scale_factor=1 / 8),
    "frame": labelled().to_pandas(),
    "frame, y first": labelled(y=NODES[::-1]).T.to_pandas(),
    "frame, on a mesh of its own": WIDE.T.to_pandas(),
    "frame that only counts": pd.DataFrame(labelled().values),
    "frame of points": WIDE.to_dataframe("f").reset_index().sample(frac=1, random_state=0),
    "masked, with nothing masked": np.ma.array(labelled().values),
}


@pytest.mark.filterwarnings("ignore:.*scale_factor.*it is applied now")
@pytest.mark.parametrize("name", ARRAYS)
def test_a_labelled_array_is_read_by_its_labels(name):
    np.testing.assert_allclose(solve(ARRAYS[name], **PLAIN).u, solve(FORMULA, **PLAIN).u, rtol=1e-9)
    np.testing.assert_allclose(evolve(ARRAYS[name], 0.1, **PLAIN).u, evolve(FORMULA, 0.1, **PLAIN).u, rtol=1e-8)


def test_an_array_gives_what_its_file_gives():
    array = np.exp(3 * WIDE).T
    array.to_netcdf("f.nc", engine="h5netcdf")
    job_file("problems: {p: {source: {file: f.nc}}}\nsweep: {problem: p, beta: 1, h: 1/8, scheme: fitted}")
    np.testing.assert_array_equal(solve(array, scheme="fitted", **PLAIN).u, open_results(run_job("job.yaml"))[0].u)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (with_a_hole(), r"masked at \(x, y\) = \(0, 0\)"),
        (list(with_a_hole()), r"masked at \(x, y\) = \(0, 0\)"),
        (lambda x, y: np.ma.sqrt(x + 0.8), r"masked at \(x, y\) = \(-0.875, "),
        (labelled().where(labelled().x != 0.25), r"at \(x, y\) = \(0.25, "),
        (WIDE.where(WIDE.x != 0.1), r"at \(x, y\) = \(0.1, "),
        (labelled(NODES + 0.5), "does not cover"),
        (labelled().to_dataset(name="f"), "Dataset; pick one"),
        (labelled().expand_dims(time=[1, 2]), "until two are left"),
        (lambda x, y: np.exp(-np.linalg.norm([x, y])), "one number for many points.*numpy.vectorize"),
        (lambda x, y: math.exp(x), "not arrays of them.*numpy.vectorize"),
        (lambda x, y: 1 if x > 0 else 0, "not arrays of them.*numpy.vectorize"),
    ],
)
def test_what_would_be_misread_is_refused_by_its_cause(source, words):
    for call in (lambda: solve(source, **PLAIN), lambda: evolve(source, 0.1, **PLAIN)):
        with pytest.raises(TflapError, match=words):
            call()


def test_the_fix_that_is_named_works_and_so_does_a_constant():
    fixed = np.vectorize(lambda x, y: np.exp(-np.linalg.norm([x, y])))
    assert solve(fixed, **PLAIN).at(0, 0) == pytest.approx(0.4643, abs=5e-5)
    assert solve(lambda x, y: 1, **PLAIN).integral == solve(1, **PLAIN).integral


def test_a_functions_own_error_is_not_hidden():
    with pytest.raises(TypeError, match="unsupported operand"):
        solve(lambda x, y: x + None, **PLAIN)


def test_a_value_that_is_masked_outside_the_shape_is_not_needed():
    options = {**PLAIN, "inside": DISK["inside"]}
    assert solve(with_a_hole((0, 0)), **options).integral == solve(1, **options).integral
    with pytest.raises(TflapError, match="masked"):
        TemperedLaplacian(**PLAIN).apply(with_a_hole())


def test_unknown_names_get_a_warning():
    with pytest.warns(UserWarning, match="row and column do not say which is x.*transpose") as caught:
        solve(labelled(names=("row", "column")), **PLAIN)
    assert caught[0].filename == __file__


def test_a_shape_is_read_like_a_source():
    expected, mask = solve(1, inside="x + 2*y < 0.3", **PLAIN).u, NODES[:, None] + 2 * NODES < 0.3
    for inside in (255 * mask.astype(np.uint8), labelled().copy(data=mask).T):
        np.testing.assert_array_equal(solve(1, inside=inside, **PLAIN).u, expected)
    with pytest.raises(TflapError, match=r"masked at \[7, 7\]"):
        solve(1, inside=with_a_hole(), **PLAIN)
    corners = pd.DataFrame({"y": [0, 0, 1], "x": [0, 2, 0]})
    assert solve(1, polygon=corners, **PLAIN).u.shape == (15, 7)


@pytest.mark.parametrize("domain", [(-1, 1), ((-1, 1),), ((-1, 1),) * 3, ((0, 1, 2), (0, 1)), 3])
def test_a_domain_of_the_wrong_form_is_refused_by_its_cause(domain):
    with pytest.raises(TflapError, match="not two sides with two ends each"):
        eigenmodes(1, domain=domain, **PLAIN)
