import fcntl
import os
import shutil
from contextlib import nullcontext, suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from driving import (
    OUT,
    ROOT,
    SMALL,
    TFLAP,
    assert_close_numbers,
    assert_same_numbers,
    job_file,
    require,
    shell,
    stored,
    tflap,
)

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.equations.answer import Field
from tflap_hpc.job.keeping import Kept
from tflap_hpc.job.reader import load_job
from tflap_hpc.store.merge import merge
from tflap_hpc.store.parts.archive import write_part
from tflap_hpc.store.schema import MEASURES, Record
from tflap_hpc.sweep.record import failure
from tflap_hpc.sweep.series import derive

CONTRACT = """case_id problem scheme normalization constant beta lambda gamma h unknowns status message iterations
residual u_max seconds_weights seconds_source seconds_solve rank host"""


def test_the_layout_reads_with_h5py_alone():
    run_job(job_file(SMALL + "probes: [[0, 0], [0.5, 0]]"))
    with h5py.File(OUT) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("tflap-hpc", 10)
        summary = file["summary"]
        for name in [*CONTRACT.split(), *MEASURES, *(f"rate_{measure}" for measure in MEASURES)]:
            assert summary[name].shape == (12,)
        assert summary["probe_uncertainty"].shape == (12, 2)
        assert list(summary["h"][:3]) == [1 / 4, 1 / 8, 1 / 16]
        assert np.isnan(summary["difference_l2"][0]) and np.isnan(summary["error_l2"][-1])
        case = file["cases"][summary["case_id"].asstr()[-1]]
        assert (case.attrs["problem"], case.attrs["beta"]) == ("exit_time", 1.5)
        assert [dimension[0] for dimension in case["u"].dims] == [case["x"], case["y"]]
        np.testing.assert_array_equal(case["u"], solve(1, 1.5, 0.5, h=1 / 16).u)
        assert summary["probe_value"][-1, 1] == case["u"][23, 15]
        quantities = file["quantities"]
        assert list(quantities["quantity"].asstr()[-3:]) == ["probe", "probe", "integral"]
        assert set(quantities["case_id"][-3:]) == {summary["case_id"][-1]} and np.isnan(quantities["time"]).all()
        np.testing.assert_array_equal([quantities[name][-3:] for name in ("index", "x")], [[0, 1, 0], [0, 0.5, np.nan]])
        np.testing.assert_allclose(quantities["value"][-2:], [case["u"][23, 15], case["u"][()].sum() / 256], 1e-14)
        run = file["runs/0"].attrs
        assert run["job_text"] == Path("job.yaml").read_text()
        assert (run["version_numpy"], run["ranks"], run["solved"]) == (np.__version__, 1, 12)
    assert [path.name for path in OUT.parent.iterdir()] == ["job.h5"]


@pytest.mark.parametrize("version", range(1, 11))
def test_a_file_of_each_version_opens_whole_and_is_resumed(version):
    shutil.copy(ROOT / f"tests/fixtures/format-{version}.h5", "old.h5")
    with open_results("old.h5") as results:
        job = job_file(results.runs[0]["job_text"])
        assert list(results["status"]).count("converged") == 8 and len(results) == 10
        case = results.one(problem="exit_time", h=1 / 8, scheme="central")
        np.testing.assert_allclose(case.u, solve(1, 1.5, 0.5, h=1 / 8, scheme="central").u, rtol=1e-9)
        assert case.probe_value[0] == case.u[7, 7] and case.residuals[0] == 1
        assert case.quantities["value"][0] == case.at(0, 0) and case.integral == pytest.approx(case.u.sum() / 64)
    tflap("table", "old.h5")
    outcome = run_job(job, "old.h5")
    assert (outcome.solved, outcome.converged, outcome.failed) == (2, 8, 2)
    assert h5py.File("old.h5").attrs["format_version"] == 10
    with open_results("old.h5") as old, open_results(run_job(job, "new.h5")) as new:
        assert len(old.quantities["value"]) == 16
        np.testing.assert_allclose(old.quantities["value"], new.quantities["value"], rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("version", range(1, 11))
def test_a_file_of_each_version_is_reported(version):
    tflap("report", ROOT / f"tests/fixtures/format-{version}.h5", "-o", "old.html")
    assert "8 of 10 cases converged" in Path("old.html").read_text()


def test_the_comparison_across_processors_notices_a_lost_or_altered_array():
    run_job(job_file(), "clean.h5")
    for factor in (1 + 4e-16, 1 + 1e-5, 0, None):
        with h5py.File(shutil.copy("clean.h5", "other.h5"), "r+") as file:
            case = file["cases"][file["summary/case_id"][-1]]
            if factor is None:
                del case["u"]
            else:
                case["u"][5, 6] *= factor
        with nullcontext() if factor == 1 + 4e-16 else pytest.raises(AssertionError):
            assert_close_numbers("other.h5", "clean.h5")


def test_measures_and_labels_of_version_8_are_read_and_count_as_done():
    shutil.copy(ROOT / "tests/fixtures/format-8-measures.h5", "old.h5")
    with open_results("old.h5") as results:
        job, case = job_file(results.runs[0]["job_text"]), results[0]
        assert results.labels == {"x": "v (mV)"} and case["variance_value_0"] == pytest.approx(case.variance[3, 3])
        assert 0 < case["area_value_0"] < case["area_value_1"] and case["peak_x_value"] > 0
    assert run_job(job, "old.h5").solved == 0


def test_refined_series_of_version_4_keep_their_ids_and_go_on():
    shutil.copy(ROOT / "tests/fixtures/format-4-refined.h5", "old.h5")
    with open_results("old.h5") as results:
        job, before = job_file(results.runs[0]["job_text"]), set(results["case_id"])
    assert run_job(job, "old.h5").solved == 0
    with open_results(run_job(job, "new.h5")) as results:
        assert set(results["case_id"]) == before
    assert run_job(job, "old.h5", overrides=["sweep.accuracy=1e-4"]).series.met == 2


@pytest.mark.parametrize("kind", ["text", "empty", "hdf5", "newer", "truncated", "folder"])
def test_some_other_file_is_refused_and_left_alone(kind):
    run_job(job_file())
    other = Path("other.h5")
    if kind == "folder":
        other.mkdir()
    else:
        other.write_bytes(
            {"text": b"thesis", "empty": b"", "truncated": OUT.read_bytes()[:9000]}.get(kind, OUT.read_bytes())
        )
    if kind in ("hdf5", "newer"):
        with h5py.File(other, "r+") as file:
            file.attrs.update({"format": [1, 2]} if kind == "hdf5" else {"format_version": 11})
    before = other.is_file() and other.read_bytes()
    commands = [
        ("run", "job.yaml", "-q", "-o"),
        ("status",),
        ("table",),
        ("plot",),
        ("report",),
        ("export",),
        ("verify",),
    ]
    for command in commands:
        (line,) = tflap(*command, other, status=2).stderr.splitlines()
        assert "other.h5" in line
    assert before == (other.is_file() and other.read_bytes())
    assert not Path("other.h5.parts").exists()


def test_readers_and_locks_do_not_disturb_a_run():
    run_job(job_file())
    with h5py.File(OUT) as plain, open_results(OUT) as ours:
        assert run_job("job.yaml", overrides=["sweep.beta=1"]).solved == 6
        assert len(plain["cases"]) == len(ours) == 12 and ours[-1].u.shape == (31, 31)
    with OUT.open("rb") as held:  # every attempt to lock now fails, as on a file system without locks
        fcntl.flock(held, fcntl.LOCK_EX)
        shell(*TFLAP, "table", OUT, env={"HDF5_USE_FILE_LOCKING": "TRUE"})
        shell(*TFLAP, "run", "--set", "sweep.beta=1.1", env={"HDF5_USE_FILE_LOCKING": "TRUE"})
    assert len(stored()) == 24


def test_a_linked_output_stays_a_link():
    Path("scratch").mkdir()
    Path("link.h5").symlink_to("scratch/real.h5")
    run_job(job_file(), "link.h5")
    assert Path("link.h5").is_symlink() and len(stored("scratch/real.h5")) == 12


@pytest.mark.slow
def test_a_solution_above_2_gb_is_stored():
    (case,) = load_job(job_file("sweep: {problem: exit_time, beta: 1, h: 1/8400}")).cases
    u = np.zeros(case.grid.shape)
    u[-1, -1] = 7
    row = failure(case, "", Kept.SOLUTION) | {"status": "converged", "has_solution": 1, "residual": 0.0, "u_max": 7.0}
    write_part(OUT, [Record(row, {"u": Field(u, ("x", "y")), "residuals": Field(np.ones(1), ("iteration",))})])
    merge(OUT, derive, pytest.fail)
    try:
        with h5py.File(OUT) as file:
            assert file[f"cases/{case.id}/u"].nbytes > 2**31 and file[f"cases/{case.id}/u"][-1, -1] == 7
    finally:
        OUT.unlink()


def test_the_group_mode_and_attributes_of_the_file_are_kept():
    others = {*os.getgroups(), *[4242] * (os.geteuid() == 0)} - {os.getegid()}
    if not others:
        pytest.skip("needs a second group")
    run_job(job_file())
    os.chown(OUT, -1, max(others))
    OUT.chmod(0o640)
    with suppress(OSError):
        os.setxattr(OUT, "user.project", b"lab")
    names = os.listxattr(OUT)
    assert run_job("job.yaml", overrides=["sweep.beta=1"]).solved == 6
    assert (OUT.stat().st_gid, OUT.stat().st_mode & 0o777, os.listxattr(OUT)) == (max(others), 0o640, names)


@pytest.mark.external
@pytest.mark.parametrize("options", [["-f", "GZIP=4"], ["-S", "PAGE"]], ids=["gzip", "paged"])
def test_a_repacked_file_opens_and_is_extended(options):
    require("" if shutil.which("h5repack") else "needs h5repack (hdf5-tools)")
    run_job(job_file(), "plain.h5")
    shell("h5repack", *options, "plain.h5", "packed.h5")
    assert_same_numbers("packed.h5", "plain.h5")
    more = ["sweep.h=[1/4, 1/8, 1/16, 1/32]", "probes=[[0.1, 0]]"]
    assert run_job("job.yaml", "packed.h5", overrides=more).solved == 4
    assert_same_numbers("packed.h5", run_job("job.yaml", "clean.h5", overrides=more))
    assert "/cases" in shell("h5ls", "-r", "packed.h5").stdout


@pytest.mark.parametrize("version", range(1, 11))
def test_the_parts_that_each_version_left_still_merge(version):
    shutil.copytree(ROOT / f"tests/fixtures/format-{version}.parts", "old.h5.parts")
    assert "merged 10" in tflap("collect", "old.h5", status=1).stdout
    with open_results("old.h5") as new, open_results(ROOT / f"tests/fixtures/format-{version}.h5") as old:
        assert list(new["case_id"]) == list(old["case_id"])
        for name in ("probe_value", "difference_l2", "u_max"):
            np.testing.assert_allclose(new[name], old[name], rtol=1e-8)
        np.testing.assert_allclose(new.select(status="converged")[-1].u, old.select(status="converged")[-1].u, 1e-8)
