import sys

import numpy as np
import pytest
import xarray
from driving import job_file, shell

from tflap_hpc import TflapError, open_results, run_job, solve
from tflap_hpc.store.file.reading import ResultFile


def test_selection_tolerates_float_spelling(shipped):
    with open_results(shipped("paper")) as results:
        assert len(results.select(beta=0.1 + 0.7, lam="1/2", h=["2^-3", 0.0625])) == 8
        assert len(results.select(beta=np.float32(0.8), gamma="1 + beta/2", problem="Bump3")) == 12
        assert len(results.select(beta=0.8000001)) == 0
        with pytest.raises(TflapError, match=r"48 cases.*give problem, lambda, gamma, h too"):
            results.one(beta=0.5)


def test_a_case_gives_its_arrays_and_reads_them_only_when_asked(shipped, monkeypatch):
    expected = solve("exp(-20*((x - 0.3)^2 + y^2))", 0.6, 2, h=1 / 32, scheme="central", domain=((-1, 1), (-0.5, 0.5)))
    with open_results(shipped("plume")) as results:
        with monkeypatch.context() as patch:
            patch.delattr(ResultFile, "array")
            case = results.one(beta=0.6, lam=2, h=1 / 32)
            assert results[case.case_id].lam == 2 and len(results.to_pandas()) == 16
        for name in ("u", "x", "y", "residuals"):
            np.testing.assert_allclose(getattr(case, name), getattr(expected, name), rtol=1e-4)
    with pytest.raises(TflapError, match="closed"):
        _ = case.u


def test_a_file_that_is_never_closed_stays_readable_and_exits_cleanly(shipped):
    code = "import sys, tflap_hpc; case = tflap_hpc.open_results(sys.argv[1]).select(beta=1)[0]; print(case.u.shape)"
    assert shell(sys.executable, "-c", code, shipped("quickstart")).said == "(15, 15)\n"


def test_xarray_has_the_sweeps_axes(shipped):
    with open_results(shipped("paper")) as results:
        data = results.to_xarray()
        case = results.one(problem="bump2", beta=1.2, lam=0.5, h=1 / 32)
    assert dict(data.sizes) == {"problem": 3, "beta": 4, "lambda": 2, "gamma": 2, "h": 6}
    point = data.sel({"problem": "bump2", "beta": 1.2, "lambda": 0.5, "h": 1 / 32})
    assert point.error_l2.sel(gamma="1 + beta/2") == case.error_l2 and np.isnan(point.error_l2.sel(gamma="2"))
    with open_results(shipped("schemes")) as results:
        data = results.to_xarray()
        assert data.probe_value.dims == ("problem", "scheme", "h", "probe") and not data.probe_value.isnull().any()
        assert float(results.select(problem="bump3", scheme="central", h=1 / 16).to_xarray().beta) == 1.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["plume", "disk"])
def test_a_case_group_opens_directly_in_xarray(shipped, name):
    with (
        open_results(shipped(name)) as results,
        xarray.open_dataset(shipped(name), group=f"cases/{results[0].case_id}") as data,
    ):
        assert data.u.dims == ("x", "y") and data.attrs["beta"] == results[0].beta
        np.testing.assert_array_equal(data.u, results[0].u)
        np.testing.assert_array_equal(data.y, results[0].y)


def test_a_value_that_stands_in_for_a_refused_limit_gets_a_warning(recwarn):
    coarse, fine = open_results(run_job(job_file("sweep: {problem: exit_time, beta: 1, h: [1/4, 1/8]}")))
    assert coarse["integral"] == coarse.integral and fine["integral_value"] == fine.integral and not recwarn
    with pytest.warns(UserWarning, match="integral is the value on this mesh.*too short"):
        assert fine["integral"] == fine.integral
