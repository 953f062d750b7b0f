"""Every kind of equation is an ordinary case."""

import re
import signal
from pathlib import Path

import pytest
import xarray
from driving import OUT, TFLAP, assert_same_numbers, background, job_file, shell, tflap, wait_until

from tflap_hpc import open_results, run_job
from tflap_hpc.store.parts.archive import list_parts

KINDS = {"landing": "exterior: x > 0", "modes": "eigenvalues: 5", "survival": "initial: 1, times: [0.1, 1]"}
PROBLEMS = "problems:\n" + "".join(f"  {name}: {{{keys}, inside: x^2 + y^2 < 1}}\n" for name, keys in KINDS.items())
MIXED = (
    PROBLEMS
    + "sweep: {problem: [landing, modes, survival], scheme: [fitted, central], beta: 0.8, h: [1/8, 1/16]}\n"
    + "probes: [[0, 0]]"
)


@pytest.mark.slow
@pytest.mark.mpi
def test_they_are_swept_over_ranks_and_resumed():
    run_job(job_file(MIXED), overrides=["sweep.h=1/16"])
    assert "solved 6" in shell(*TFLAP, "run", "-n", 2).stdout
    assert_same_numbers(OUT, run_job("job.yaml", "serial.h5"))
    with (
        open_results(OUT) as results,
        open_results(run_job("job.yaml", "lean.h5", overrides=["store.solution=no"])) as lean,
    ):
        assert (
            list(lean.quantities["value"]) == list(results.quantities["value"])
            and len(lean.one(problem="modes", scheme="fitted", h=1 / 8).eigenvalues) == 5
        )
        for name, array, first in (("modes", "modes", "mode"), ("survival", "history", "times")):
            data = xarray.open_dataset(OUT, group=f"cases/{results.select(problem=name)[0].case_id}")
            assert data[array].dims == (first, "x", "y")
    tflap("report", OUT)


@pytest.mark.slow
@pytest.mark.parametrize("problem", KINDS)
def test_they_stop_in_the_middle_of_a_solve(problem):
    job_file(PROBLEMS + f"sweep: {{problem: {problem}, beta: 1.99, h: 1/512}}\nsolver: {{preconditioner: none}}")
    with background(*TFLAP, "run") as run:
        wait_until(lambda: list_parts(OUT) and run.cpu_times().user > 2)
        run.send_signal(signal.SIGTERM)
        assert "1 left" in run.communicate(timeout=60)[0] and run.returncode == 75


@pytest.mark.parametrize("keys", ["eigenvalues: 40", "initial: 1, times: {start: 1, stop: 2, num: 40}"])
def test_plan_counts_the_modes_and_the_history(keys):
    job_file(f"problems: {{p: {{{keys}}}}}\nsweep: {{problem: p, beta: 1, h: 1/16}}")
    predicted = float(re.search(r"disk: +about ([\d.]+) MiB", tflap("plan").stdout)[1])
    assert predicted == pytest.approx(Path(run_job("job.yaml")).stat().st_size / 2**20, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words", "kinds"),
    [
        ("landing", "(0, 0)", {"solution"}),
        ("eigenvalues", "eigenvalue 5", {"modes", "values"}),
        ("survival", "(0, 0), t = 0.5", {"snapshots", "values"}),
    ],
)
def test_the_shipped_jobs_show_their_answers_without_options(shipped, name, words, kinds):
    file = shipped(name)
    assert re.search(re.escape(words) + ".* ± ", tflap("table", file).stdout)
    tflap("report", file, "-o", "page.html")
    assert kinds <= set(re.findall(r'alt="(\w+)', Path("page.html").read_text()))
