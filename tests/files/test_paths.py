import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from driving import SMALL, TFLAP, job_file, require, shell, stored, tflap
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tflap_hpc import open_results
from tflap_hpc.files.paths import escaped, expanded
from tflap_hpc.job.freeze import freeze
from tflap_hpc.job.reader import load_job


@pytest.fixture(autouse=True)
def places(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("SCRATCH", str(tmp_path / "scratch"))
    monkeypatch.setenv("EMPTY", "")
    monkeypatch.delenv("UNSET", raising=False)


def test_variables_and_the_home_folder_are_filled_in_everywhere():
    job_file(
        "output: $SCRATCH/run.h5\nslurm: {log_dir: '${SCRATCH}/log'}\nproblems: {p: {source: {file: $HOME/f.npy}}}\n"
        "sweep: {problem: p, beta: 1, h: 1/4}",
        "home/job.yaml",
    )
    np.save("home/f.npy", np.ones((3, 3)))
    tflap("run", "~/job.yaml")
    tflap("table", "$SCRATCH/run.h5", "--output=~/t.md")
    assert "1 of 1" in tflap("status", "$SCRATCH/run.h5").stdout and len(open_results("$SCRATCH/run.h5")) == 1
    assert f"--output={Path('scratch/log').absolute()}/" in tflap("submit", "~/job.yaml", "--dry-run").stdout
    assert sorted(os.listdir()) == ["home", "scratch"] and Path("home/t.md").exists()


@pytest.mark.parametrize("folder", ["$UNSET", "${EMPTY}", "$(touch hit)"])
def test_what_is_not_a_set_variable_stays_text(folder):
    said = tflap("run", job_file(SMALL + f"output: '{folder}/run.h5'")).stderr
    assert said.count(f"{folder} is not set") == ("(" not in folder)
    assert sorted(os.listdir()) == [folder, "job.yaml"]


@pytest.mark.parametrize("merge", [[], ["--no-merge"]])
def test_work_at_the_literal_path_is_still_found(merge):
    tflap("run", job_file(SMALL + "output: $SCRATCH/run.h5"), "-o", "$$SCRATCH/run.h5", *merge)
    done = tflap("run")
    assert "solved 0" in done.stdout and "move it to use" in done.stderr
    assert len(stored("$SCRATCH/run.h5")) == 12 and not Path("scratch").exists()
    assert "bump3" in tflap("table", "$SCRATCH/run.h5").stdout


def test_a_frozen_job_keeps_its_paths_in_another_environment(monkeypatch):
    job = load_job(job_file(SMALL + "name: $HOME\nslurm: {log_dir: $UNSET}"))
    assert job.output == Path("results/$HOME.h5")
    monkeypatch.setenv("UNSET", "now")
    Path("frozen").mkdir()
    frozen = load_job(freeze(job, Path("frozen")))
    assert (frozen.output, frozen.log_folder, frozen.notes) == (job.output.absolute(), job.log_folder, ())


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(st.lists(st.sampled_from(["$", "{", "}", "HOME", "/", "~", "(", "1"])))
def test_an_escaped_path_comes_back_unchanged(pieces):
    path = Path("".join(pieces))
    assert expanded(escaped(path), pytest.fail) == path


@pytest.mark.external
@pytest.mark.parametrize("locale", ["C", "en_US.ISO-8859-1"])
def test_a_name_that_the_locale_cannot_spell_is_written_as_utf_8(locale, tmp_path):
    if locale != "C":
        require("" if Path("/usr/share/i18n/locales/en_US").exists() and shutil.which("localedef") else "needs locales")
        shell("localedef", "-i", "en_US", "-f", "ISO-8859-1", tmp_path / locale)
    narrow = {"LOCPATH": str(tmp_path), "LC_ALL": locale, "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    job_file(SMALL + "name: β-scan\nslurm: {setup: echo λ}")
    assert "results/β-scan.h5: 12 of 12" in shell(*TFLAP, "run", env=narrow).stdout
    assert "β-scan.html" in shell(*TFLAP, "report", "results/β-scan.h5", env=narrow).stdout
    Path("sbatch").write_text('#!/bin/sh\necho "$@" > arguments; echo 7\n')
    Path("sbatch").chmod(0o755)
    shell(*TFLAP, "submit", env=narrow | {"PATH": str(tmp_path)})
    assert "--job-name=β-scan" in Path("arguments").read_text()
    (frozen,) = Path("results/logs").glob("β-scan-*/job.yaml")
    assert "echo λ" in frozen.with_suffix(".sbatch").read_text()
    assert "solved 0" in shell(*TFLAP, "run", frozen, env=narrow).stdout
