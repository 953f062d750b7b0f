"""Shards that run side by side on one file, and die at calls to the file system that a seed picks."""

import random
import signal
import sys

import pytest
from driving import OUT, assert_same_numbers, job_file, shell, stored

from tflap_hpc import open_results, run_job
from tflap_hpc.store.parts.folders import parts_folder

JOB = """
problems: {heat: {initial: 1, times: [0.1, 0.2]}}
sweep: {problem: [exit_time, heat], beta: [0.4, 0.8, 1.2, 1.6], h: [1/4, 1/8, 1/32]}
probes: [[0, 0]]
"""
# The calls, and about how many of each a shard makes.
CALLS = {"pwrite": 150, "fsync": 8, "rename": 2, "replace": 4, "unlink": 6, "ftruncate": 2}
# Starts three shards as forks, and prints how they ended.
SHARDS = """
import os, sys
import tflap_hpc.sweep.stages
from tflap_hpc import run_job

def shard(index, name, calls):
    original = getattr(os, name)
    def dying(*arguments, **keywords):
        nonlocal calls
        result = original(*arguments, **keywords)
        if not (calls := calls - 1):
            os.kill(os.getpid(), 9)
        return result
    setattr(os, name, dying)
    os._exit(run_job("job.yaml", shard=(index, 3), quiet=True, overrides=sys.argv[4:]).exit_status)

plans = [plan.split(":") for plan in sys.argv[1:4]]
children = [os.fork() or shard(index, name, int(calls)) for index, (name, calls) in enumerate(plans)]
print(*(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) for child in children))
"""


@pytest.mark.slow
@pytest.mark.parametrize("arrays", ["true", "false"])
def test_seeded_kills_of_concurrent_shards_lose_nothing(arrays):
    rng, seen, in_the_file, statuses = random.Random(arrays), {}, set(), []
    job_file(JOB + f"store: {{arrays: {arrays}}}")
    for beta in ("0.4", "[0.4, 0.8]", "[0.8, 1.2]", "1.6", "[1.2, 1.6]"):
        plans = [f"{name}:{rng.randint(1, CALLS[name])}" for name in rng.choices(list(CALLS), k=3)]
        done = shell(sys.executable, "-c", SHARDS, *plans, f"sweep.beta={beta}")
        assert "damaged" not in done.said
        statuses += map(int, done.stdout.split())
        before, seen = seen, {case_id: row["u_max"] for case_id, row in stored().items()}
        assert before.items() <= seen.items()
        if in_the_file or OUT.exists():
            with open_results(OUT) as results:
                assert in_the_file <= set(results["case_id"])
                in_the_file = set(results["case_id"])
    assert set(statuses) <= {0, -signal.SIGKILL} and statuses.count(-signal.SIGKILL) >= 5
    assert run_job("job.yaml").solved == 24 - len(seen)
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5"))
    assert not parts_folder(OUT).exists()
