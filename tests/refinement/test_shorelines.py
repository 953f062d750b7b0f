"""Polygons with detail that no mesh resolves. It is so fine that the disk's answers still hold."""

import math

import numpy as np
import pytest
from driving import OUT, assert_holds, job_file

from benchmarks import disk
from tflap_hpc import eigenmodes, evolve, open_results, run_job, solve
from tflap_hpc.problems.polygon import Polygon

OPTIONS = {"accuracy": 0.1, "probes": [(0.1, 0)], "max_unknowns": 7e4}


def jagged(crack=0.01):
    """The unit disk with a hair-thin crack, and specks of islands. Neither can stop a walker with β < 1."""
    shore = np.exp(2j * np.pi * np.arange(1, 400) / 400)
    shore = np.append(shore, [np.exp(-1e-9j), 1 - crack, np.exp(1e-9j)])
    islands = [place + 1e-9 * np.array([1, 1j, -1]) for place in (0.5j, -0.61 + 0.1j, -0.3 - 0.57j)]
    return [np.column_stack([ring.real, ring.imag]).tolist() for ring in (shore, *islands)]


@pytest.mark.parametrize(("beta", "crack"), [(0.4, 0.3), (1.1, 0.01)])
def test_an_exit_time_gets_digits(beta, crack):
    found = solve(1, beta, polygon=jagged(crack), **OPTIONS)
    limit = found.limits["probe_0"]
    assert found.converged and limit.budget.data > limit.budget.mesh
    assert_holds(limit, 0.99 ** (beta / 2) / (2**beta * math.gamma(1 + beta / 2) ** 2))


@pytest.mark.slow
def test_so_do_eigenvalues_and_survival():
    modes = eigenmodes(2, 0.6, polygon=jagged(), **OPTIONS)
    flow = evolve(1, [0.3], 0.6, polygon=jagged(), **OPTIONS | {"probes": [(0, 0)]})
    assert modes.converged and flow.converged
    assert_holds(modes.limits["eigenvalue_1"], disk.eigenvalues(0.6, 2)[1])
    assert_holds(flow.limits["probe_0"], disk.survival(0.6, [0.3]))


def test_a_long_crack_is_not_hidden():
    """A walker with β near 2 hardly crosses it, while the mesh hardly sees it."""
    found = solve(1, 1.8, polygon=jagged(crack=0.8), **OPTIONS | {"max_unknowns": 2e4})
    assert not found.converged and not found.limits["probe_0"].uncertainty < 0.2 * found.at(0.1, 0)


@pytest.mark.parametrize("data", [{"source": "x"}, {"source": 0, "exterior": "x > 0"}], ids=str)
def test_data_that_gives_no_bound_is_refused(data):
    found = solve(data.get("source"), 1.5, exterior=data.get("exterior"), polygon=jagged(), h=1 / 32, scheme="fitted")
    assert found.limits["integral"].refusal == "unresolved"


def test_a_probe_that_comes_later_gets_the_same_bar():
    sweep = "{problem: lake, scheme: fitted, beta: 1, h: [1/4, 1/8, 1/16, 1/32]}"
    job_file(f"problems: {{lake: {{source: 1, domain: {{polygon: {jagged()}}}}}}}\nsweep: {sweep}")
    run_job("job.yaml")
    assert run_job("job.yaml", overrides=["probes=[[0.1, 0]]"]).solved == 0
    at_once = run_job("job.yaml", "other.h5", overrides=["probes=[[0.1, 0]]"])
    with open_results(OUT) as later, open_results(at_once) as first:
        assert later[-1]["boundary"] == "bracketed"
        assert later[-1].limits["probe_0"].budget == pytest.approx(first[-1].limits["probe_0"].budget)


def test_an_outline_that_crowds_its_cells_is_not_bracketed(monkeypatch):
    """That would take a minute and gigabytes."""
    monkeypatch.delattr(Polygon, "bracket")
    points = np.resize([0.9, 0.6], 4000) * np.exp(2j * np.pi * np.arange(4000) / 4000)
    s = solve(1, 1, h=1 / 8, scheme="fitted", polygon=np.column_stack([points.real, points.imag]))
    assert "thinner than the mesh" in s.message
