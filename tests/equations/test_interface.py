import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import xarray
from driving import OUT, job_file, tflap

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.equations import interface, steady
from tflap_hpc.equations.interface import Field
from tflap_hpc.equations.quantities import Key, Reading
from tflap_hpc.problems.problem import BUILT_IN

JOB = "sweep: {problem: exit_time, beta: 1, h: [1/4, 1/8]}"


def test_solve_and_the_sweep_reach_the_solver_through_one_function(monkeypatch):
    seen = []
    watched = SimpleNamespace(
        solve=lambda setting: seen.append(setting.grid.h) or steady.solve(setting), cost=steady.cost
    )
    monkeypatch.setattr(interface, "equation", lambda _: watched)
    solve(1, 1, h=1 / 2)
    run_job(job_file(JOB))
    assert seen == [1 / 2, 1 / 8, 1 / 4]


def test_a_new_kind_of_equation_is_one_module(monkeypatch):
    """It is planned, run, stored with its own arrays and resumed, though nothing else knows of it."""

    def solve_scaled(setting):
        factors = np.array(dict(setting.problem.extras)["factors"], float)
        answer = steady.solve(setting)
        answer.fields["factor"] = Field(factors, ("factor",))
        answer.fields["scaled"] = Field(factors[:, None, None] * answer.solution.u, ("factor", "x", "y"))
        answer.quantities[Key("ratio")] = Reading(factors[1] / factors[0])
        return answer

    def cost(setting):
        return steady.cost(setting)._replace(stored_bytes=2**30)

    module = SimpleNamespace(solve=solve_scaled, cost=cost, read_off=steady.read_off, limit=steady.limit)
    monkeypatch.setitem(sys.modules, "tflap_hpc.equations.scaled", module)
    problem = replace(BUILT_IN["exit_time"], equation="scaled", extras=(("factors", (2, 3)),))
    monkeypatch.setitem(BUILT_IN, "exit_time", problem)
    assert "disk:      about 2.0 GiB" in tflap("plan", job_file(JOB)).stdout
    assert [run_job("job.yaml").solved for _ in range(2)] == [2, 0]
    with open_results(OUT) as results:
        case = results[1]
        assert "factors = (2, 3)" in case.definition
        assert dict(zip(case.quantities["quantity"], case.quantities["value"], strict=True))["ratio"] == 1.5
        data = xarray.open_dataset(OUT, group=f"cases/{case.case_id}")
        np.testing.assert_array_equal(data.scaled.sel(factor=3), 3 * case.u)
        assert data.scaled.dims == ("factor", "x", "y")


def test_a_case_is_put_into_the_same_words_everywhere():
    words = "exit_time beta=1 lambda=0 bilinear gamma=2 h=1/8"
    done = tflap("run", job_file(JOB), "--set", "solver.max_iterations=1", status=1)
    assert words in done.stdout and words in done.stderr and words in repr(open_results(OUT)[1])
