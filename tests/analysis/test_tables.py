import csv
import json
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from driving import job_file, shell, tflap

from tflap_hpc import open_results, run_job
from tflap_hpc.text import with_uncertainty


def test_a_table_is_laid_out_like_the_papers(shipped):
    filters = ["problem=bump3", "λ=0", "gamma=1+beta/2", "beta=0.5,1.5", "h>=1/16"]
    said = tflap("table", shipped("paper"), "--measure", "truncation", *(f"--where={f}" for f in filters)).stdout
    title, header, _, *rows = said.splitlines()
    assert title == "bump3, bilinear, γ = 1 + β/2, λ = 0: truncation error"
    assert header.split() == ["β", "h", "1/8", "1/16", "expected"]
    assert rows[0].split() == ["0.5", "L∞", "2.5155e-02", "9.9477e-03"]  # Table 1
    assert rows[1].split() == ["rate", "1.34", "1.50"] and len(rows) == 8


def test_each_group_gets_its_natural_measure(shipped):
    said = tflap("table", shipped("paper")).stdout
    assert (said.count(": solution error"), said.count(": difference between meshes")) == (6, 2)


def test_cases_that_differ_only_in_solver_or_definition_get_their_own_tables():
    job = job_file("problems: {p: {source: 1}}\nsweep: {problem: p, beta: 1, h: 1/4}")
    for change in ("name=job", "solver.rtol=1e-5", "problems.p.source=2"):
        run_job(job, overrides=[change])
    assert len({line for line in tflap("table", "results/job.h5").stdout.splitlines() if "u_max" in line}) == 3


def test_a_partly_finished_sweep_is_marked(troubled):
    done = tflap("table", troubled)
    assert all(mark in done.stdout for mark in ("failed", "unconverged", "pending", "not extrapolated"))
    with open_results(troubled) as results:
        assert f"{36 - len(results)} of 36 cases are not in the file yet" in done.stderr


def test_names_stay_text_in_markdown_and_latex(troubled):
    tflap("table", troubled, "-o", "t.tex")
    escaped = r"=1+\textless{}b\textgreater{}\&\_\%\$x\textasciicircum{}\$\textbar{}\textbackslash{}"
    assert escaped in Path("t.tex").read_text() and Path("t.tex").read_text().isascii()
    assert r"=1+\<b\>\&\_%\$x^\$\|\\" in tflap("table", troubled, "--format", "markdown").stdout


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [(0.69970963, 1.21e-6, "0.6997096 ± 1.3e-06"), (1234.567, 20, "1235 ± 2.0e+01"), (1e-9, 0.1, "0 ± 1.0e-01")],
)
def test_a_limit_shows_no_digits_beyond_its_uncertainty(value, uncertainty, text):
    assert with_uncertainty(value, uncertainty) == text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--where", "beta=0.7"], "beta can be 0.5, 1, 1.5"),
        (["--where", "bta=1"], "did you mean 'beta'"),
        (["--where", "lambda=0,5"], "ambiguous"),
        (["--where", "beta"], "like beta=0.5"),
        (["--measure", "colour"], "unknown measure"),
        (["-o", "/proc/none/t.txt"], "cannot write"),
    ],
)
def test_a_bad_request_gets_one_line(shipped, options, message):
    (line,) = tflap("table", shipped("quickstart"), *options, status=2).stderr.splitlines()
    assert message in line


def test_a_missing_file_gets_one_line():
    assert tflap("table", "none.h5", status=2).stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("command", "name"), [("report", "r.html"), ("table", "r.md"), ("export", "r.csv"), ("plot", "r.png")]
)
def test_results_are_never_overwritten_whatever_their_name(command, name, shipped):
    shutil.copy(shipped("quickstart"), name)
    assert "holds results" in tflap(command, shipped("quickstart"), "-o", name, status=2).stderr
    assert Path(name).read_bytes() == shipped("quickstart").read_bytes()


def test_exports_keep_full_precision_and_defuse_formulas(troubled):
    tflap("export", troubled, "-o", "s.csv")
    tflap("export", troubled, "-o", "s.json")
    rows = list(csv.DictReader(Path("s.csv").read_text("utf-8-sig").splitlines()))
    records = json.loads(Path("s.json").read_text(), parse_constant=pytest.fail)
    with open_results(troubled) as results:
        np.testing.assert_array_equal([float(row["error_l2"] or "nan") for row in rows], results["error_l2"])
        np.testing.assert_array_equal(
            np.array([r["probe_value_0"] for r in records], float), results["probe_value"][:, 0]
        )
        assert rows[0]["problem"] == "'" + records[0]["problem"] == "'" + results[0].problem


def test_verify_notices_a_wrong_value_a_failure_and_a_file_without_the_papers_cases(shipped):
    shutil.copy(shipped("paper"), "p.h5")
    with h5py.File("p.h5", "r+") as file:
        file["summary/error_l2"][0] *= 1.002
        file["summary/status"][1] = "failed"
    assert "461 of 464" in tflap("verify", "p.h5", status=1).stdout
    assert "448 are not in this file" in tflap("verify", shipped("quickstart")).stdout
    assert "none of the paper's cases" in tflap("verify", shipped("plume"), status=2).stderr


def test_analysis_needs_no_mpi_and_prints_in_any_locale(shipped):
    code = "import sys; sys.modules['mpi4py'] = None; from tflap_hpc.cli.main import main; sys.exit(main())"
    done = shell(sys.executable, "-c", code, "table", shipped("quickstart"), env={"PYTHONIOENCODING": "ascii"})
    assert "lambda = 0.5" in done.stdout
