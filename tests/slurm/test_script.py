import os
import shlex
from pathlib import Path

import pytest
from driving import SMALL, TFLAP, job_file, shell, tflap

from tflap_hpc.ranks import mpi

FULL = """
slurm:
  partition: big
  account: lab
  qos: long
  nodes: 2
  ntasks: 8
  cpus-per-task: 4
  memory: 1.5 GB
  time: 12:00:00
  array: 6%2
  requeue: yes
  modules: [gcc, 'mpi/1.0;x']
  setup: ['source "$HOME/env"']
  directives: {constraint: a&b, exclusive: true}
"""


def test_a_dry_run_prints_the_whole_block_and_writes_nothing():
    done = tflap("submit", job_file((SMALL + FULL).replace("\n", "\r\n")), "--dry-run")
    options = """partition=big account=lab qos=long nodes=2 ntasks=8 cpus-per-task=4 mem=1536M time=12:00:00
    array=0-5%2 requeue open-mode=append signal=USR1@120 constraint="a&b" exclusive"""
    assert {f"#SBATCH --{option}" for option in options.split()} <= set(done.stdout.split("\n"))
    assert "module load gcc 'mpi/1.0;x'\nsource \"$HOME/env\"\n" in done.stdout
    assert "--kill-on-bad-exit=1 --cpus-per-task=4" in done.stdout and "\r" not in done.stdout
    assert "time limit: 12 h" in done.stderr and not Path("results").exists()
    shell("bash", "-n", input=done.stdout)


def test_minutes_and_seconds_are_spelled_out():
    done = tflap("submit", job_file(SMALL + "slurm: {time: 1:30}"), "--dry-run")
    assert "--time=0:01:30" in done.stdout and "1 min 30 s" in done.stderr


@pytest.mark.parametrize(
    ("library", "kind"), [("Open MPI v5.0.11", "pmix"), ("CRAY MPICH 8", "cray_shasta"), ("", "none")]
)
def test_the_launcher_type_follows_the_library(monkeypatch, library, kind):
    monkeypatch.setattr(mpi, "library", lambda: library)
    monkeypatch.setenv("PATH", "")
    assert f"srun --mpi={kind} " in tflap("submit", job_file(), "--dry-run").stdout


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('slurm: {partition: "a\\nrm x"}', "line break"),
        ('slurm: {directives: ["--comment=a\\nrm x"]}', "line break"),
        ('slurm: {directives: {"a\\nb": c}}', "line break"),
        ('name: "a\\rb"', "line break"),
        ("slurm: {directives: [--array=0-3]}", "slurm.array"),
        ("slurm: {time: soon}", "not a duration"),
        ("slurm: {time: 1.30}", "not a duration"),
        ("slurm: {memory: lots}", "not a size"),
        ("slurm: {nodes: 4, ntasks: 2}", "cannot use 4 nodes"),
    ],
)
def test_a_bad_block_is_refused(setting, message):
    assert message in tflap("submit", job_file(SMALL + setting), "--dry-run", status=2).stderr


def test_a_line_break_in_a_path_is_refused():
    assert "line break" in tflap("submit", job_file(), "--dry-run", "-o", "a\nb/c.h5", status=2).stderr


def test_without_slurm_submit_says_so(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "sbatch is not on PATH" in tflap("submit", job_file(), status=2).stderr


def stand_in(monkeypatch, **scripts):
    """A site's commands, which log their arguments."""
    Path("bin").mkdir()
    for name, body in scripts.items():
        Path("bin", name).write_text(f'#!/bin/sh\necho "$@" >> {name}.log\n{body}\n')
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")


@pytest.mark.parametrize(
    "answer",
    [
        "echo Submitted batch job 77",
        "echo 'Submitted batch job 77 (charged to lab)'; echo 12",
        "echo Welcome; echo Submitted batch job 77 >&2",
        "echo 'quota: 5'; printf '77\\r\\n'",
    ],
)
def test_a_wrapper_around_sbatch_may_talk(monkeypatch, answer):
    stand_in(monkeypatch, sbatch=answer)
    assert "submitted job 77\n" in tflap("submit", job_file()).stdout
    assert list(Path("results/logs").glob("*/job.yaml"))


def test_the_frozen_job_stays_if_sbatch_may_have_taken_it(monkeypatch):
    stand_in(monkeypatch, sbatch="echo thanks")
    assert "look in squeue" in tflap("submit", job_file(), status=2).stderr
    assert list(Path("results/logs").glob("*/job.yaml"))


@pytest.mark.slow
def test_a_job_on_another_cluster_is_followed_there(monkeypatch):
    finish = shlex.join([*TFLAP, "run", "-q"])
    stand_in(
        monkeypatch,
        sbatch="echo '77;other'",
        squeue=f"""[ "$1" = --clusters=other ] || exit 0; echo 'CLUSTER: other'
        if [ ! -e seen ]; then touch seen; echo RUNNING; else {finish} >&2; fi""",
        scontrol="echo ' ExitCode=0:0'",
    )
    said = tflap("submit", job_file(SMALL + "slurm: {array: 2, directives: ['--clusters=far,other']}"), "--wait").stdout
    assert "job 77 on cluster other" in said and "12 of 12" in said
    assert "afterany:77 --clusters=other " in Path("sbatch.log").read_text()
    assert Path("scontrol.log").read_text().startswith("--clusters=other")


@pytest.mark.parametrize(
    ("block", "ranks"),
    [("", 4), ("ntasks: 6", 6), ("merge_tasks: 9", 9), ("memory: 250M", 2), ("launcher: env", 1), ("qos: tiny", 1)],
)
def test_the_merge_after_an_array_gets_ranks(monkeypatch, block, ranks):
    stand_in(monkeypatch, sbatch='case "$*" in *--qos=tiny*--ntasks=4*) exit 1;; esac; echo 7')
    tflap("submit", job_file(SMALL + f"slurm: {{array: 8, {block}}}"))
    script = next(Path("results/logs").glob("*/collect.sbatch")).read_text()
    assert f"--ntasks={ranks}\n" in script and ("srun" in script) == (ranks > 1)
