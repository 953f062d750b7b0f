import os
import pty
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import open_mpi
import private_slurm
import pytest
from driving import (
    CONFIGS,
    ENDLESS,
    OUT,
    ROOT,
    SMALL,
    TFLAP,
    assert_same_numbers,
    job_file,
    require,
    shell,
    stored,
    tflap,
    wait_until,
)

from tflap_hpc import open_results, run_job
from tflap_hpc.store.parts.archive import list_parts

pytestmark = [pytest.mark.slurm, pytest.mark.mpi, pytest.mark.slow]

LONG = "sweep: {problem: exit_time, beta: {start: 0.5, stop: 1.5, num: 60}, h: 1/512}\nstore: {solution: false}\n"


@pytest.fixture(scope="module", autouse=True)
def slurm():
    require(private_slurm.obstacle())
    with private_slurm.cluster() as environment, pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        yield


def submit(job="job.yaml"):
    said = tflap("submit", job).stdout
    return re.search(r"submitted job (\d+)", said)[1], Path(re.search(r"log: (.*)", said)[1])


def wait_for_empty_queue():
    wait_until(lambda: not shell("squeue", "-h").stdout, 240)


def test_the_sweep_template_runs_the_paper_on_two_nodes():
    shell("sbatch", "--wait", "--nodes=2", ROOT / "jobs/sweep.sbatch", CONFIGS / "paper.yaml")
    assert "464 of 464" in tflap("verify", "results/paper.h5").stdout
    with open_results("results/paper.h5") as results:
        assert len(set(results["host"])) == 2
        assert Path(f"tflap-{results.runs[0]['slurm_job_id']}.log").exists()


@pytest.mark.parametrize("options", [[], ["--array=3-7:2"]])
def test_the_array_template_ends_in_one_file(options):
    shell("sbatch", "--wait", *options, ROOT / "jobs/array.sbatch", job_file())
    wait_for_empty_queue()
    assert_same_numbers(OUT, run_job("job.yaml", "serial.h5"))
    with open_results(OUT) as results:
        assert len(results.runs) == (3 if options else 4) and sum(run["solved"] for run in results.runs) == 12
    assert [path.name for path in OUT.parent.iterdir()] == ["job.h5"]


@pytest.mark.parametrize("launcher", ["", "launcher: mpiexec -n $SLURM_NTASKS, ", "setup: export A=1, "])
def test_submit_waits_for_a_job_on_two_nodes(launcher):
    job = job_file(SMALL + f"slurm: {{{launcher}partition: debug, nodes: 2, ntasks: 3, cpus_per_task: 2, time: 10}}")
    assert "12 of 12 cases converged" in tflap("submit", job, "--wait").stdout
    with open_results(OUT) as results:
        assert set(results["rank"]) == {0, 1, 2} and len(set(results["host"])) == 2
        assert results.runs[0]["threads"] == min(2, len(os.sched_getaffinity(0)))


def test_the_tutorials_last_step_gives_more_digits():
    page = (ROOT / "docs/tutorial.md").read_text()
    job, commands = (re.findall(rf"^```{kind}\n(.*?)^```", page, re.S | re.M)[-1] for kind in ("yaml", "bash"))
    job_file(job)
    assert "h → 0" in shell("bash", "-e", "-c", commands).stdout
    with open_results("results/trap.h5") as results:
        assert set(results["accuracy_status"]) == {"met"} and set(results["accuracy_asked"]) == {1e-3}


def test_an_array_is_merged_even_when_its_tasks_fail():
    job = job_file(SMALL + "solver: {max_iterations: 6}\nslurm: {array: 3}")
    assert "merges the results" in tflap("submit", job, "--wait", status=1).stdout
    assert_same_numbers(OUT, run_job(job, "serial.h5"))
    assert "--ntasks=3" in next(Path("results/logs").glob("*/collect.sbatch")).read_text()
    assert not list_parts(OUT) and len(list(Path("results/logs").glob("job-*_?.log"))) == 3


def test_odd_names_stay_text_and_later_edits_do_not_reach_a_queued_job(monkeypatch):
    name = """a b 'c' "d" 5%j $(touch hit) `touch hit` #e; é"""
    Path(name).mkdir()
    monkeypatch.chdir(name)
    np.save("f.npy", np.ones((3, 3)))
    text = (
        f"name: >-\n  {name}\nproblems: {{p.1: {{source: {{file: f.npy}}}}}}\n"
        "sweep: {problem: p.1, beta: 1, h: 1/4}\n"
        "slurm: {directives: [--hold, '--comment=x \\ \"y\" #z']}\n"
    )
    job_id, log = submit(job_file(text.replace("\n", "\r\n").encode("utf-16")))
    assert shell("squeue", "-h", "-j", job_id, "-o", "%j|%k").stdout.strip() == f'{name}|x \\ "y" #z'
    job_file("not a job any more")
    np.save("f.npy", np.zeros((3, 3)))
    shell("scontrol", "release", job_id)
    wait_for_empty_queue()
    assert "1 of 1 cases converged" in log.read_text()
    with open_results(f"results/{name}.h5") as results:
        assert results[0].u_max > 0
    assert not list(Path("..").rglob("hit"))


@pytest.mark.parametrize("layout", ["nodes: 2, ntasks: 2", "array: 2"])
def test_a_warned_job_requeues_itself_to_completion(layout):
    job_file(LONG + f"slurm: {{{layout}, time: 20, requeue: true}}")
    job_id, log = submit()
    wait_until(lambda: len({row["run_id"] + str(row["rank"]) for row in stored().values()}) == 2)
    shell("scancel", "--signal=USR1", job_id + "_1" * layout.startswith("array"))
    wait_for_empty_queue()
    said = Path(str(log).replace("*", "1")).read_text()
    assert "requeueing job" in said and said.count("already stored") == 2
    with open_results(OUT) as results:
        assert list(results["status"]) == ["converged"] * 60
        assert sum(run["solved"] for run in results.runs) == 60
        assert [run["stopped"] for run in results.runs if run["stopped"]] == ["SIGUSR1"]


def test_the_clock_stops_a_job_that_no_signal_reaches_and_without_progress_it_is_not_requeued():
    job_file(ENDLESS + "slurm: {time: 10:00, warning: 9:54, requeue: true, launcher: env}")
    tflap("submit", "job.yaml", "--wait", status=75)
    said = next(Path("results/logs").glob("*.log")).read_text()
    assert "stopped early by the time limit" in said and "not requeued: no case finished" in said


def test_requeues_are_bounded():
    job_file(LONG + "slurm: {time: 10:00, warning: 9:55, requeue: true, max_requeues: 1, launcher: env}")
    tflap("submit", "job.yaml", "--wait", "--set", "sweep.lambda=[0, 1, 2, 3, 4, 5]", status=75)
    said = next(Path("results/logs").glob("*.log")).read_text()
    assert said.count("requeueing job") == 1 and "max_requeues is 1" in said


def test_a_cancelled_job_merges_and_stays_cancelled():
    job_file(LONG + "slurm: {ntasks: 2, requeue: true}")
    job_id, log = submit()
    wait_until(stored)
    shell("scancel", job_id)
    wait_for_empty_queue()
    assert "requeueing" not in log.read_text()
    with open_results(OUT) as results:
        assert 0 < len(results) < 60 and not list_parts(OUT)


def test_a_killed_rank_ends_the_job():
    job_file(ENDLESS + "slurm: {nodes: 2, ntasks: 2, setup: 'ulimit -t 4'}")
    assert "did not finish" in tflap("submit", "job.yaml", "--wait", status=75).stderr
    assert "--kill-on-bad-exit=1" in next(Path("results/logs").glob("*/job.sbatch")).read_text()


def test_the_lines_to_slurms_pmi_server_are_short_whatever_freed_memory_holds():
    """The server reads 1,024 bytes of a line. MPICH's UCX module sends up to 1,100, partly from uncleared memory."""
    require("" if shutil.which("strace") else "needs strace")
    program = (
        "import os; from tflap_hpc.ranks import launcher, mpi; mpi.module(); "
        "kept = [os.urandom(5000) for _ in range(8000)][::8]; "
        "print('ranks:', launcher.join(False).size); launcher.leave()"
    )
    traced = ["strace", "-ff", "-o", "trace", "-e", "trace=write", sys.executable, "-c", program]
    assert shell("timeout", 60, "srun", "-N", 2, "-n", 2, "--mpi=pmi2", *traced).stdout.count("ranks: 2") == 2
    writes = "".join(path.read_text() for path in Path().glob("trace.*"))
    assert max(map(int, re.findall(r'"cmd=put.*, (\d+)\)', writes))) < 200


def test_the_exit_status_comes_through_srun():
    job_file(SMALL + "solver: {max_iterations: 1}")
    shell("sbatch", "--wait", "--ntasks=4", ROOT / "jobs/sweep.sbatch", "job.yaml", status=1)


def test_slurms_memory_limit_is_respected():
    job_file("sweep: {problem: exit_time, beta: 1, h: [1/8, 1/2048]}\nslurm: {memory: 0.3G}")
    assert "of memory" in tflap("submit", "job.yaml", "--wait", status=1).stdout


@pytest.mark.parametrize("kind", ["none", "pmix"])
def test_a_wrong_launcher_is_refused_with_the_fix(kind):
    if shell(*TFLAP, "doctor", "--mpi-type").stdout.strip() != "pmi2":
        pytest.skip(f"--mpi={kind} is not a wrong launcher for this MPI library")
    trial = shell("srun", f"--mpi={kind}", "true", status=None)  # Slurm lists a plugin even if it cannot load it
    require(trial.returncode and f"Slurm cannot load {kind}: {trial.said.strip()[:200]}")
    done = shell("srun", "-n", 2, f"--mpi={kind}", *TFLAP, "run", job_file(), status=2)
    assert "wrong launcher" in done.stderr and "--mpi=pmi2" in done.stderr and not OUT.parent.exists()


def test_sbatchs_own_refusal_is_shown():
    assert "nvalid partition" in tflap("submit", job_file(SMALL + "slurm: {partition: nope}"), status=2).stderr
    assert not list(Path("results/logs").iterdir())


RUN = shlex.join([*TFLAP, "run"])
SUBMIT = shlex.join([*TFLAP, "submit"])


def batch(script, *options, status=0):
    shell("sbatch", "--wait", "--output=parent.log", *options, "--wrap", script, status=status)
    return Path("parent.log").read_text()


@pytest.mark.parametrize(
    "submission", [SUBMIT, f"sbatch --time=10 {ROOT}/jobs/sweep.sbatch job.yaml"], ids=["submit", "template"]
)
def test_a_job_that_an_array_task_submitted_acts_only_on_itself(submission):
    """The parent is within the child's warning of its limit, and outlives it."""
    job_file(LONG + "slurm: {time: 10:00, warning: 5:00, requeue: true}")
    script = f"echo started; {submission}; until [ -e finished ]; do sleep 0.2; done"
    options = "--array=3", "--time=2", "--requeue", "--open-mode=append", "--output=parent.log"
    parent = shell("sbatch", "--parsable", *options, "--wrap", script).stdout.strip()
    wait_until(stored)
    child = str(int(parent) + 1)
    shell("scancel", "--signal=USR1", child)
    wait_until(lambda: "Restarts=1" in shell("scontrol", "show", "job", child).stdout)
    assert "Restarts=0" in shell("scontrol", "show", "job", parent).stdout
    Path("finished").touch()
    shell("scancel", child)
    wait_for_empty_queue()
    with open_results(OUT) as results:
        run = results.runs[0]
        assert (run["stopped"], run["slurm_job_id"], run["slurm_array_task_id"]) == ("SIGUSR1", child, "")


def test_a_job_submitted_from_a_step_starts_as_from_a_login_shell():
    job_file(SMALL + "slurm: {ntasks: 3, memory: 1G}")
    inner = f"[ $SLURM_PROCID = 1 ] || {SUBMIT} --wait"
    assert "12 of 12" in batch(f"srun -n2 --mpi=pmi2 sh -c {shlex.quote(inner)}", "--ntasks=2", "--mem-per-cpu=100")


def test_ranks_get_the_scripts_environment_when_none_is_exported():
    job_file(SMALL + "slurm: {ntasks: 2, setup: export TFLAP_FFT=scipy, directives: [--export=NONE]}")
    tflap("submit", "job.yaml", "--wait")
    with open_results(OUT) as results:
        assert (results.runs[0]["fft_library"], results.runs[0]["ranks"]) == ("scipy", 2)
    Path(".venv").symlink_to(sys.prefix)  # only the template's own PATH leads to it
    exported = f"--export=SLURM_CONF={os.environ['SLURM_CONF']}"
    shell("sbatch", "--wait", exported, ROOT / "jobs/sweep.sbatch", "job.yaml", "-o", "template.h5")
    assert len(stored("template.h5")) == 12


@pytest.mark.parametrize("memory", ["SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU"])
def test_the_jobs_keys_outrank_the_users_profile(monkeypatch, memory):
    for name, value in {"SBATCH_TIMELIMIT": "2", memory: "50", "SBATCH_ARRAY_INX": "0-1"}.items():
        monkeypatch.setenv(name, value)
    job_id, _ = submit(job_file(SMALL + "slurm: {time: 30m, memory: 1G, directives: [--hold]}"))
    said = shell("squeue", "-h", "-j", job_id, "-o", "%i %l %m").stdout
    shell("scancel", job_id)
    assert said.split() == [job_id, "30:00", "1G"]


@pytest.mark.parametrize("kind", ["none", "pmi2"])
def test_runs_work_in_an_interactive_step_of_two_tasks(kind):
    job_file()
    lines = [f"{RUN} -o {k}.h5 {option} </dev/null" for k, option in enumerate(["", "-n 1", "-n 2"])]
    ours, theirs = pty.openpty()
    command = ["srun", "-n2", f"--mpi={kind}", "--pty", "bash", "--norc"]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as step:
        os.write(ours, f"{{ {' && '.join(lines)}; }} >said 2>&1; exit\n".encode())
        try:
            assert step.wait(120) == 0, Path("said").read_text()
        finally:
            step.kill()
            os.close(ours)
            os.close(theirs)
    assert [open_results(f"{k}.h5").runs[0]["ranks"] for k in range(3)] == [1, 1, 2]


@pytest.mark.parametrize("kind", ["none", "pmi2"])
def test_one_task_may_run_twice_and_start_ranks(kind):
    job_file()
    shell(
        "srun", "-n1", "-c2", f"--mpi={kind}", "bash", "-c", f"{RUN} -o a.h5 && {RUN} -o b.h5 && {RUN} -n 2", timeout=90
    )
    assert_same_numbers("a.h5", "b.h5")
    assert [open_results(OUT).runs[0][key] for key in ("ranks", "threads")] == [2, 1]


def test_ranks_start_from_salloc_though_they_cannot_see_its_temporary_folder():
    job_file()
    Path("local").mkdir()
    hidden = f"mount -t tmpfs tmpfs local && TMPDIR=$PWD/local exec {RUN} -n 2"
    shell("salloc", "-N2", "-n2", "unshare", "--mount", "sh", "-c", hidden)
    with open_results(OUT) as results:
        assert len(results) == 12 and len(set(results["host"])) == 2


def test_the_templates_follow_the_jobs_warning():
    """A fixed warning of two minutes would come at once."""
    job_file(LONG.replace("60", "40") + "slurm: {warning: 10s}")
    shell("sbatch", "--wait", "--time=2", ROOT / "jobs/sweep.sbatch", "job.yaml")
    shell(
        "sbatch",
        "--wait",
        "--time=2",
        ROOT / "jobs/sweep.sbatch",
        job_file(ENDLESS + "slurm: {warning: 116s}"),
        status=75,
    )


def test_every_task_refuses_an_array_that_is_a_list():
    shell("sbatch", "--wait", "--array=1,3,7", ROOT / "jobs/array.sbatch", job_file(), status=2)
    wait_for_empty_queue()
    assert ["as a range" in log.read_text() for log in Path().glob("tflap-*.log")] == [True] * 3
    assert not OUT.parent.exists()


def test_open_mpi_starts_ranks_in_an_allocation_of_one_task():
    require(open_mpi.obstacle())
    job_file()
    prefix = shlex.join([*open_mpi.PREFIX, *TFLAP])
    said = batch(f"{prefix} doctor && {prefix} run -n 2", "--ntasks=1", f"--nodelist={private_slurm.FIRST_NODE}")
    assert re.search(r"note +launcher .* one task", said) and "12 of 12" in said
