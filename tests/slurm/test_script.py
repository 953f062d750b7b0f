from pathlib import Path

import pytest
from driving import SMALL, job_file, shell, tflap

from tflap_hpc.sweep import world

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
    monkeypatch.setattr(world, "library", lambda: library)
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
