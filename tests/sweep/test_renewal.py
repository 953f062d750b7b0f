"""A file that was written with revision 1 of the method, at commit f02012f."""

import shutil

import numpy as np
import pytest
from driving import OUT, ROOT, TFLAP, assert_same_numbers, job_file, shell, tflap

from tflap_hpc import open_results, run_job
from tflap_hpc.equations.interface import Case

WARNING = "from an earlier release, and their limits from its earlier rule"


@pytest.fixture(autouse=True)
def old():
    OUT.parent.mkdir()
    shutil.copy(ROOT / "tests/fixtures/revision-1.h5", OUT)
    with open_results(ROOT / "tests/fixtures/revision-1.h5") as results:
        job_file(results.runs[0]["job_text"])
        yield results


def test_analysis_says_so_until_the_job_is_run_again(old):
    assert WARNING in tflap("table", OUT).stderr and WARNING in repr(old)
    assert (
        old.one(problem="release", h="1/16")["integral"] < 0.01 and old.one(problem="cracked", h="1/16")["integral"] > 1
    )
    assert "to solve:  4 cases" in tflap("plan").stdout
    outcome = run_job("job.yaml")
    assert (outcome.solved, outcome.exit_status) == (4, 0) and WARNING not in tflap("table", OUT).stderr
    with open_results(OUT) as new:
        assert list(new["case_id"]) == list(old["case_id"]) and set(new["method_revision"]) == {4}
        assert new.one(problem="release", h="1/16")["integral"] == pytest.approx(0.418567, rel=1e-3)
        assert new.one(problem="cracked", h="1/16").quantities["refusal"][-1] == "unresolved"
        assert new.select(problem="plain")["run_id"].tolist() == old.select(problem="plain")["run_id"].tolist()
        fresh = open_results(run_job("job.yaml", "fresh.h5"))
        for name in ("extrapolated", "uncertainty", "needed_h"):
            np.testing.assert_allclose(new.quantities[name], fresh.quantities[name], rtol=1e-4)
        np.testing.assert_allclose(new["difference_l2"], fresh["difference_l2"], rtol=1e-6)
    before = OUT.read_bytes()
    assert run_job("job.yaml").solved == 0 and OUT.read_bytes() == before


def test_a_series_that_is_extended_has_its_unlisted_meshes_solved_again():
    overrides = ["sweep.problem=release", "sweep.h=1/32"]
    assert sum(run_job("job.yaml", overrides=overrides, shard=(k, 2), merge=bool(k)).solved for k in (0, 1)) == 5
    tflap("export", OUT, "--where", "problem=release", "-o", "renewed.h5")
    meshes = "sweep.h=[1/2, 1/4, 1/8, 1/16, 1/32]"
    assert_same_numbers("renewed.h5", run_job("job.yaml", "fresh.h5", overrides=["sweep.problem=release", meshes]))
    assert "8 case(s) are from an earlier release" in tflap("table", OUT).stderr


def test_old_and_new_values_never_meet_in_a_limit_or_a_difference():
    run_job("job.yaml", "other.h5", overrides=["sweep.h=1/32"])
    tflap("collect", OUT, "--from", "other.h5")
    with open_results(OUT) as results:
        finest = results.one(problem="release", h="1/32")
        assert finest.quantities["refusal"][-1] == "outdated" and np.isnan(finest.difference_l2)


def test_a_case_that_cannot_be_renewed_is_kept_and_the_run_says_so(old, monkeypatch):
    monkeypatch.setattr(Case, "solve", lambda *_: 1 / 0)
    assert "not renewed: release" in tflap("run", status=1).stdout
    with open_results(OUT) as results:
        case = results.one(problem="release", h="1/16")
        np.testing.assert_array_equal(case.u, old[case.case_id].u)
        assert case.quantities["note"][-1].count("earlier release") == 1


@pytest.mark.slow
@pytest.mark.mpi
def test_the_ranks_share_the_review():
    assert "8 hold and 4 are renewed" in shell(*TFLAP, "run", "-n", 2).stderr
    assert set(open_results(OUT)["method_revision"]) == {4}
