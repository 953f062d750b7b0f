"""Rows that went their ways by bucket come together as they would in one piece."""

import numpy as np
import pytest
from driving import OUT, TFLAP, assert_same_numbers, job_file, shell, tflap

from tflap_hpc import open_results, run_job
from tflap_hpc.store.schema import in_order

JOB = """
problems:
  é: {parameters: {a: 1}, source: a}
  Z: {parameters: {b: 1, a: 2}, source: a + b*x}
sweep:
  - {problem: [é, Z], a: [3, -1], b: [2, 1], scheme: [central, bilinear], beta: [1.5, 0.5], h: [1/4, 1/2]}
  - {problem: exit_time, beta: 1, lambda: [2, 0], gamma: [2, 1.5], h: 1/2}
probes: [[0, 0], [0.5, 0]]
"""


def test_the_file_is_in_order_and_each_case_has_its_own_cells():
    with open_results(run_job(job_file(JOB))) as results:
        assert [row["case_id"] for row in in_order(results.rows[::-1])] == list(results["case_id"])
        assert list(results.quantities["case_id"]) == list(np.repeat(results["case_id"], 3))
        assert list(np.isnan(results["b"])) == list(results["problem"] != "Z")
        for case in results:
            assert case.probe_value[1] == case.quantities["value"][1] == case.at(0.5, 0)


def test_a_file_that_is_read_in_slices_keeps_its_rows_and_what_is_pending(monkeypatch):
    monkeypatch.setattr("tflap_hpc.store.file.reading._SLICE", 7)
    run_job(job_file(JOB), shard=(0, 3))
    run_job("job.yaml", "other.h5", shard=(1, 3))
    tflap("collect", OUT, "--from", "other.h5", status=75)
    with open_results(OUT) as results:
        left = len(results.pending["case_id"])
        assert 7 < left == 52 - len(results) < 20
    assert run_job("job.yaml").solved == left
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5"))


@pytest.mark.slow
@pytest.mark.mpi
def test_without_arrays_five_ranks_give_the_file_of_one():
    shell(*TFLAP, "run", "-n", 5, job_file(JOB + "store: {arrays: false}"))
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5"))
