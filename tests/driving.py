"""Driving tflap as a user does."""

import io
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
import pytest

from tflap_hpc import open_results, run_job
from tflap_hpc.cli.main import main
from tflap_hpc.store.records.best import BestRecords
from tflap_hpc.store.records.stored import read_into_buckets

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
TFLAP = [sys.executable, "-m", "tflap_hpc"]
LAUNCHES = {"mpiexec": ["mpiexec", "-n", 2, *TFLAP, "run"], "-n": [*TFLAP, "run", "-n", 2]}
OUT = Path("results/job.h5")

SMALL = "sweep: {problem: [bump3, exit_time], beta: [0.5, 1.5], lambda: 0.5, h: [1/4, 1/8, 1/16]}\n"
# Several seconds of cases that each take a fraction of one.
STEADY = "sweep: {problem: exit_time, beta: {start: 0.5, stop: 1.5, num: 24}, h: [1/64, 1/400]}\n"
# Plain CG on these takes minutes.
ENDLESS = "sweep: {problem: exit_time, beta: [1.9, 1.95, 1.99], h: 1/1024}\nsolver: {preconditioner: none}\n"


def job_file(text=SMALL, name="job.yaml"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def finished(text, folder):
    """The result file of a job that runs without a fault."""
    outcome = run_job(job_file(text, folder / "job.yaml"), folder / "job.h5")
    assert outcome.exit_status == 0
    return outcome.output


def extended(text, output, overrides):
    """A copy of a finished job's result file, to which that job adds nothing until it is run with the overrides."""
    job = job_file(text)
    assert run_job(job, shutil.copy(output, "again.h5")).solved == 0
    assert run_job(job, "again.h5", overrides=overrides).exit_status == 0
    return "again.h5"


def shell(*command, status=0, env=None, timeout=240, **options):
    done = subprocess.run(
        list(map(str, command)),
        capture_output=True,
        text=True,
        timeout=timeout,
        env=os.environ | (env or {}),
        **options,
    )
    done.said = done.stdout + done.stderr
    assert status is None or done.returncode == status, done.said
    assert "Traceback" not in done.said, done.said
    return done


def tflap(*arguments, status=0):
    """The command, in this process, which is much faster than a new one."""
    out, err = io.StringIO(), io.StringIO()
    with (
        redirect_stdout(out),
        redirect_stderr(err),
        patch("tflap_hpc.ranks.signals.catch_for_good"),
        patch.dict(os.environ),
    ):
        done = subprocess.CompletedProcess(arguments, main(list(map(str, arguments))), out.getvalue(), err.getvalue())
    assert done.returncode == status, done.stdout + done.stderr
    return done


@contextmanager
def background(*command):
    """A process that, with its descendants, does not outlive the block."""
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    try:
        yield process
    finally:
        kill_tree(process)
        process.stdout.close()


def kill_tree(process):
    with suppress(psutil.NoSuchProcess):
        members = [process, *process.children(recursive=True)]
        for member in members:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()


def ranks_of(process):
    return [p for p in process.children(recursive=True) if "tflap_hpc" in " ".join(p.cmdline()[:3])]


def wait_until(condition, timeout=120):
    end = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < end, "timed out"
        time.sleep(0.02)


def stored(output=OUT):
    with patch("tflap_hpc.store.file.reading._are_simply_done", return_value=False):  # so that the rows are whole
        buckets = read_into_buckets(Path(output), print).drained()
    return {case_id: row for bucket in buckets for case_id, row in BestRecords(bucket).rows.items()}


def assert_holds(limit, truth, slack=0.0):
    assert np.all(np.abs(limit.value - truth) <= limit.uncertainty + slack), (limit, truth)


def assert_same_numbers(first, second):
    with open_results(first) as a, open_results(second) as b:
        assert len(a) == len(b) > 0
        for name, column in a.summary.items():
            if not name.startswith(("seconds", "started", "finished", "rank", "host", "run_id")):
                np.testing.assert_array_equal(column, b.summary[name], err_msg=name)
        for name, column in a.quantities.items():
            np.testing.assert_array_equal(column, b.quantities[name], err_msg=name)
        for x, y in zip(a, b, strict=True):
            if x.has_solution:
                np.testing.assert_array_equal(x.u, y.u)


def assert_close_numbers(first, second):
    """For runs on two kinds of processor, whose last bits differ. Within the first, u still has to match its row."""
    with open_results(first) as a, open_results(second) as b:
        for name in ("case_id", "status", "unknowns", "has_arrays", "has_solution"):
            np.testing.assert_array_equal(a[name], b[name], err_msg=name)
        for name in ("u_max", "error_l2", "difference_l2", "difference_h", "rate_difference_l2"):
            np.testing.assert_allclose(a[name], b[name], rtol=1e-4, err_msg=name)
        np.testing.assert_allclose(a.quantities["value"], b.quantities["value"], rtol=1e-8)
        assert len(a) > 0
        for x, y in zip(a, b, strict=True):
            np.testing.assert_allclose(x.u, y.u, rtol=0, atol=1e-8 * y.u_max)
            assert x.u.max() == x.u_max and len(x.residuals) == x.iterations + 1 and x.residuals[-1] <= x.rtol


def require(obstacle):
    """Skip, with the reason, a test that cannot run here. In CI everything must be able to."""
    if obstacle:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(obstacle)


def hooked(rank, target, statement):
    """A command like TFLAP in which one rank runs a statement before each call of module:Class.method."""
    owner, _, name = target.rpartition(".")
    code = f"""if 1:
        import os, pkgutil, sys, time
        from tflap_hpc.cli.main import main
        owner = pkgutil.resolve_name({owner!r})
        original = owner.{name}
        def hook(*arguments):
            {statement}
            return original(*arguments)
        if {rank!r} in (None, int(os.environ["PMI_RANK"])):
            owner.{name} = hook
        sys.exit(main())
    """
    return [sys.executable, "-c", code]


def in_a_private_mount(options, script):
    Path("disk").mkdir()
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mount = f"mount -t tmpfs -o {options} tmpfs disk"
    if sys.platform != "linux" or shell(*prefix, mount, status=None).returncode:
        pytest.skip("needs a mount namespace")
    return shell(*prefix, f"{mount}; {script}", status=None)
