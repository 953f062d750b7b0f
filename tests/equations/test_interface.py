"""A scheme or an equation that nothing else knows of goes from a job file to a table, a figure and an export."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
import xarray
from driving import OUT, job_file, tflap

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.analysis.figures.canvas import Choices
from tflap_hpc.analysis.figures.kinds import figures
from tflap_hpc.equations.answer import Field
from tflap_hpc.equations.catalogue import EQUATIONS
from tflap_hpc.equations.interface import Counted, Equation, Layers, SolveOptions
from tflap_hpc.equations.limits.rules import limits_of
from tflap_hpc.equations.limits.trend import MeshResult
from tflap_hpc.equations.quantities import Key, Reading
from tflap_hpc.equations.steady import Steady
from tflap_hpc.job.reader import load_job
from tflap_hpc.numerics.operators.schemes import CENTRAL, SCHEMES, SPECTRAL, Scheme

JOB = "sweep: {problem: exit_time, beta: 1, h: [1/4, 1/8]}"


@dataclass(frozen=True)
class Powers(Equation):
    """The exit time u, with u, u², ... as its layers and their largest values as its own quantity."""

    powers: int

    name = "powers"
    keys: ClassVar = {"powers": Counted(int)}
    posed_by: ClassVar = {"powers": "3"}
    layers = Layers("raised", "tops", "power")
    own_quantity = "top"

    def solve(self, case, asked):
        answer = Steady().solve(case, asked)
        raised = answer.solution.u ** np.arange(1, self.powers + 1)[:, None, None]
        tops = raised.max(axis=(1, 2))
        answer.fields.update(raised=Field(raised, ("power", "x", "y")), tops=Field(tops, ("power",), False))
        answer.quantities.update({Key("top", k): Reading(top) for k, top in enumerate(tops.tolist())})
        return answer

    def cost(self, case):
        return Steady().cost(case)._replace(stored_bytes=2**29)


def drawn(kind, *where):
    with open_results(OUT) as results:
        return next(figures(results.where(*where), [kind], Choices()))[1]


def test_a_new_equation_is_one_class(monkeypatch):
    monkeypatch.setitem(EQUATIONS, "powers", Powers)
    job_file(
        "problems: {p: {source: 1, powers: 3, inside: x^2 + y^2 < 1}}\n"
        "sweep: {problem: p, scheme: fitted, beta: 1, h: [1/8, 1/16, 1/32, 1/64]}"
    )
    assert "disk:      about 2.0 GiB" in tflap("plan").stdout
    assert [run_job("job.yaml").solved for _ in range(2)] == [4, 0]
    value, bar = re.search(r"top 1 +1/64 +\S+ +(\S+) ± (\S+)", tflap("table", OUT).stdout).groups()
    assert abs(float(value) - (2 / math.pi) ** 2) < float(bar) < 1e-4
    assert [axes.get_title()[:5] for axes in drawn("modes", "index>0").axes[:2]] == ["top 1", "top 2"]
    assert [axes.get_ylabel() for axes in drawn("values").axes] == ["top"]
    tflap("export", OUT, "--where", "h=1/8", "--fields", "--format", "csv", "-o", "fields")
    with open_results(OUT) as results:
        case = results[0]
        assert "powers = 3" in case.definition and results["top_1"][-1] == pytest.approx(float(value))
        assert Path(f"fields/{case.case_id}.csv").read_text().startswith("x,y,u,inside,power_0,power_1,power_2\n")
        data = xarray.open_dataset(OUT, group=f"cases/{case.case_id}")
        np.testing.assert_allclose(data.raised.sel(power=1), case.u**2)
    said = tflap("run", "--set", "problems.p.eigenvalues=2", status=2).stderr
    assert "does not go with `eigenvalues`" in said


def test_a_new_scheme_is_one_record(monkeypatch):
    def weights(operator, grid):
        return (CENTRAL.weights(operator, grid) + 2 * SPECTRAL.weights(operator, grid)) / 3

    monkeypatch.setitem(SCHEMES, "blend", Scheme("blend", weights, lambda _: 2.0))
    run_job(job_file("sweep: {problem: bump3, scheme: [blend, central], beta: 0.5, h: [1/16, 1/32, 1/64]}"))
    observed, expected = tflap("table", OUT, "--where", "scheme=blend").stdout.splitlines()[-1].split()[-2:]
    assert expected == "2.00" and float(observed) == pytest.approx(2, abs=0.02)
    blend, central = (line.get_ydata()[-1] for line in drawn("convergence").axes[0].lines[:2])
    assert blend == pytest.approx(central / 3, rel=0.01)  # the error of `spectral` is far smaller
    with open_results(OUT) as results:
        np.testing.assert_array_equal(results[0].u, solve("bump3", 0.5, h=1 / 16, scheme="blend").u)


def test_limits_come_from_answers_alone():
    job_file(f"problems: {{p: {{source: 1, inside: x^2 + y^2 < 1}}}}\n{JOB}\nprobes: [[0, 0]]")
    overrides = ["sweep.problem=p", "sweep.scheme=fitted", "sweep.h=[1/8, 1/16, 1/32, 1/64]"]
    cases = load_job("job.yaml", overrides).cases
    answers = [case.solve(SolveOptions([(0, 0)])) for case in cases]
    meshes = [
        MeshResult(case.grid.h, each.measures, each.quantities) for case, each in zip(cases, answers, strict=True)
    ]
    centre = limits_of(cases[0].series.facts(), meshes)[Key("probe", 0, (0, 0))]
    assert abs(centre.value - 2 / math.pi) < centre.uncertainty < 1e-4
    with open_results(run_job("job.yaml", overrides=overrides)) as results:
        assert results[-1]["probe_0"] == pytest.approx(centre.value, rel=1e-13)


def test_a_case_is_put_into_the_same_words_everywhere():
    words = "exit_time beta=1 lambda=0 bilinear gamma=2 h=1/8"
    done = tflap("run", job_file(JOB), "--set", "solver.max_iterations=1", status=1)
    assert words in done.stdout and words in done.stderr and words in repr(open_results(OUT)[1])
