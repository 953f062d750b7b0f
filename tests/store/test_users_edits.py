"""What a user adds to a result file with h5py survives every merge, and what they delete is coped with."""

import shutil
import threading
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np
import pytest
import xarray
from driving import OUT, assert_same_numbers, job_file, tflap

from tflap_hpc import TflapError, open_results, run_job
from tflap_hpc.analysis.figures.canvas import Choices
from tflap_hpc.analysis.figures.curves import residuals
from tflap_hpc.store.file import reading
from tflap_hpc.store.parts.archive import list_parts

REFINED = "sweep: {problem: exit_time, beta: 1, accuracy: 1e-2}\nprobes: [[0, 0]]\n"
TIGHTER = ("--set", "sweep.accuracy=1e-4")
RICH = """
problems: {p: {initial: x > 0, times: [0.1, 0.2], exterior: 1, inside: x^2 + y^2 < r^2, parameters: {r: 0.6}}}
sweep: {problem: p, scheme: fitted, beta: 1, h: [1/2, 1/4]}
probes: [[0, 0]]
"""
PLAIN = "sweep: {problem: exit_time, beta: 1, h: [1/4, 1/8]}\nprobes: [[0, 0]]\n"
ONE_MORE = ("--set", "sweep.beta=[0.5, 1]")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """Puts a job and its result file in place, and gives the id of its last case. Each is solved once."""
    folder, known = tmp_path_factory.mktemp("edits"), {}

    def place(text):
        if text not in known:
            known[text] = run_job(job_file(text), folder / f"{len(known)}.h5", quiet=True).output
        job_file(text)
        OUT.parent.mkdir(exist_ok=True)
        shutil.copy(known[text], OUT)
        with open_results(OUT) as results:
            return results[-1].case_id

    return place


@contextmanager
def editing():
    with h5py.File(OUT, "r+") as file:
        yield file


def run(*options):
    said = tflap("run", *options).stderr
    assert not list_parts(OUT)
    return said


def add_everywhere(file, case_id):
    case = file["cases"][case_id]
    for parent in (case, file.create_group("mine")):
        parent["u2"] = np.ones((len(case["x"]), len(case["y"])))
        for axis, name in zip(parent["u2"].dims, "xy", strict=True):
            axis.attach_scale(case[name])
    case["plain"], case["notes/text"], case["drift"] = np.eye(3), "é", np.eye(2)
    case["nowhere"], case["outside"] = h5py.SoftLink("/gone"), h5py.ExternalLink("gone.h5", "/")
    file["runs/log"], file["runs/7"], file["cases/index"], file["summary/about/n"] = [1], [2], [3], [4]
    file["runs"].create_group("mine")
    file["favourite"] = case
    for name in ("/", "summary", "summary/beta", "quantities", "runs/0", case.name, case["x"].name):
        file[name].attrs["checked"] = "yes"


def assert_all_there(case_id):
    with h5py.File(OUT) as file:
        case = file["cases"][case_id]
        for u2 in (case["u2"], file["mine/u2"]):
            assert [axis[0] for axis in u2.dims] == [case["x"], case["y"]]
        assert case["plain"].shape == (3, 3) and case["notes/text"].asstr()[()] == "é" and case["drift"].shape == (2, 2)
        assert {"nowhere", "outside"} < set(case) and file["favourite"] == case and "mine" in file["runs"]
        assert [file[name][0] for name in ("runs/log", "runs/7", "cases/index", "summary/about/n")] == [1, 2, 3, 4]
        for name in ("/", "summary", "summary/beta", "quantities", "runs/0", case.name, case["x"].name):
            assert file[name].attrs["checked"] == "yes"
        assert "aside" not in file


def test_additions_outlast_the_solution_that_a_finer_mesh_replaces(solved):
    case_id = solved(REFINED)
    with editing() as file:
        add_everywhere(file, case_id)
    run(*TIGHTER)
    assert_all_there(case_id)
    with open_results(OUT) as results:
        assert not results[case_id].has_solution and results[-1].has_solution and len(results.runs) == 2
    tflap("report", OUT)
    tflap("collect", "other.h5", "--from", OUT)


def test_additions_outlast_a_case_that_is_solved_again(solved):
    case_id = solved(PLAIN)
    with editing() as file:
        add_everywhere(file, case_id)
        u = file["cases"][case_id]["u"][()]
        del file["cases"][case_id]["u"]
    assert "1 to solve" in run()
    assert_all_there(case_id)
    np.testing.assert_array_equal(open_results(OUT)[case_id].u, u)
    with editing() as file:
        for name in ("plain", "drift", "nowhere", "outside"):  # which NetCDF cannot describe
            del file["cases"][case_id][name]
    data = xarray.load_dataset(OUT, group=f"cases/{case_id}", engine="h5netcdf", phony_dims="sort")
    assert data.u.dims == data.u2.dims == ("x", "y")


@pytest.mark.slow
@pytest.mark.parametrize(("text", "again"), [(REFINED, TIGHTER), (PLAIN, ONE_MORE)], ids=["dropped", "replaced"])
def test_odd_objects_and_attributes_block_nothing(solved, text, again):
    case_id = solved(text)
    with editing() as file:
        case = file["cases"][case_id]
        odd = {"empty": h5py.Empty("f"), "link": case.ref, "record": np.zeros(2, "f,i"), "texts": ["é", "b"]}
        for group in (file, case, file["summary"], file["runs"], file["runs/0"], file["probes"]):
            group[b"\xe9"], group["type"], group["none"], group["self"] = 1, np.dtype("f"), h5py.Empty("f"), group
        for name in (case.name, case["residuals"].name, "summary/h", "runs/0"):
            file[name].attrs.update(odd)
        file["summary/beta"].make_scale()
        case["x"].attrs[b"\xe9"] = 1
        u = case.pop("u")[()]
        if text is REFINED:
            case.create_dataset("u", data=u, dtype="f4", compression="gzip")
    run(*again)
    tflap("report", OUT)
    with h5py.File(OUT) as file:
        case = file["cases"][case_id]
        assert case[b"\xe9"][()] == 1 and file[file["summary/h"].attrs["link"]] == case
        assert set(odd) < set(case["residuals"].attrs) and ("u" in case) == (text is PLAIN)


def test_a_column_stays_while_it_fits_and_then_goes_aside_with_its_case_ids(solved):
    solved(PLAIN)
    with editing() as file:
        ids = file["summary/case_id"][()]
        file["summary/score"], file["summary/parameter_mine"] = [1.5, 2.5], [3, 4]
    run("--set", "probes=[[0.5, 0]]")
    with open_results(OUT) as results:
        assert results.file.file["summary/score"][1] == 2.5 and not results.parameters
    assert "/summary/score has a value for each row" in run(*ONE_MORE)
    with h5py.File(OUT) as file:
        aside = file["aside/0/summary"]
        assert list(aside["score"]) == [1.5, 2.5] and list(aside["case_id"]) == list(ids) and "parameter_mine" in aside
        assert "the rows have changed" in aside.attrs["note"] and "score" not in file["summary"]


def test_a_column_makes_way_for_a_parameter_of_its_name(solved):
    solved(PLAIN)
    with editing() as file:
        file["summary/parameter_r"] = [7, 8]
    job_file("problems: {p: {source: r, parameters: {r: 2}}}\nsweep: {problem: p, beta: 1, h: 1/2}")
    assert "has the name of a column" in run()
    with open_results(OUT) as results:
        assert results.one(problem="p")["r"] == 2 and list(results.file.file["aside/0/summary/parameter_r"]) == [7, 8]


def test_a_solution_that_was_annotated_or_linked_to_does_not_go(solved):
    case_id = solved(REFINED)
    with editing() as file:
        u = file["cases"][case_id]["u"]
        u.attrs["units"], values = "s", u[()]
        file["outline"] = file["cases"][case_id]["outline"]
    assert "a finer mesh now has" in run(*TIGHTER)
    with h5py.File(OUT) as file:
        kept = file[f"aside/0/cases/{case_id}/u"]
        assert kept.attrs["units"] == "s" and (kept[()] == values).all() and file["outline"].dims[0][0].size


@pytest.mark.parametrize("name", ["", "u", "history", "inside", "outline", "exterior", "unseen"])
def test_a_case_that_lacks_part_of_its_solution_counts_as_stored_without_it(solved, name):
    case_id = solved(RICH)
    shutil.copy(OUT, "whole.h5")
    with editing() as file:
        del file[f"cases/{case_id}/{name}".rstrip("/")]
    with open_results(OUT) as results:
        assert list(results["has_solution"]) == [1, 0]
        with pytest.raises(TflapError, match="has no stored"):
            results[-1].at(0, 0), results[-1].inside, results[-1].history, results[-1].array(name)
    assert "0 to solve" in run("--set", "store.arrays=false")
    assert "1 to solve" in run()
    assert_same_numbers(OUT, "whole.h5")


def test_every_command_copes_with_deleted_arrays(solved):
    solved(RICH)
    with editing() as file:
        first, second = (file["cases"][case_id] for case_id in file["summary/case_id"])
        del first["residuals"], first["x"], second["u"], second["times"], second["iteration"], file["runs"]
    for command in ("status", "table", "report", "export --fields --format mat -o out"):
        tflap(*command.split(), OUT)
    tflap("collect", "other.h5", "--from", OUT)
    run("--set", "probes=[[0.1, 0]]")
    assert open_results(OUT)[0].at(0.1, 0) == open_results("other.h5")[0].at(0.1, 0)


def test_a_deleted_residual_history_is_named_in_its_figure(solved):
    solved(PLAIN)
    run("--set", "sweep.beta=[0.7, 0.9]")
    with open_results(OUT) as results:
        finest = results.select(beta=0.9, h=1 / 8).rows[0]["case_id"]
    with editing() as file:
        del file["cases"][finest]["residuals"]
    with open_results(OUT) as results:
        labels = [line.get_label() for line in residuals(results, Choices()).axes[0].lines]
    assert [label.split() for label in labels if "deleted" in label] == [["β", "=", "0.9", "(deleted)"]]


def test_a_solution_that_was_thinned_is_solved_again_and_the_thin_one_kept(solved):
    case_id = solved(PLAIN)
    with editing() as file:
        thin = file["cases"][case_id].pop("u")[::2, ::2]
        file["cases"][case_id]["u"] = thin
    tflap("run", "--set", "probes=[[0.5, 0]]", status=75)
    assert "was changed" in run("--set", "probes=[[0.5, 0]]")
    with open_results(OUT) as results:
        assert results[-1].u.shape == (15, 15) and results.file.file[f"aside/0/cases/{case_id}/u"].shape == (8, 8)


@pytest.mark.parametrize(
    ("name", "solves"),
    [
        *(
            (name, 2)
            for name in ("pending", "probes", "runs/0", "summary/host", "summary/probe_value", "quantities/note")
        ),
        *((name, 4) for name in ("cases", "summary", "summary/beta", "quantities", "quantities/value")),
    ],
)
def test_no_deletion_strands_finished_work(solved, name, solves):
    solved(PLAIN)
    with editing() as file:
        del file[name]
        if name != "summary":  # by which the file is then known
            file.attrs.clear()
    said = run(*ONE_MORE)
    assert f"{solves} to solve" in said and (solves == 2 or name == "cases" or "count as not done" in said)
    with open_results(OUT) as results, open_results(run_job("job.yaml", "b.h5", overrides=ONE_MORE[1:])) as clean:
        np.testing.assert_array_equal(results["probe_value"], clean["probe_value"])
        assert all(results["has_solution"]) and len(results.runs) == 2 - (name == "runs/0")


def test_the_groups_are_looked_at_only_after_an_edit():
    run_job(job_file(PLAIN))
    with patch.object(reading, "as_present", wraps=reading.as_present) as looked:
        run(*ONE_MORE)
        assert all(open_results(OUT)["has_solution"]) and not looked.called
        with editing() as file:
            del file["cases"][file["summary/case_id"][0]]
        assert list(open_results(OUT)["has_solution"]) == [0, 1, 1, 1] and looked.called


def test_a_missing_column_is_named_to_a_reader(solved):
    solved(PLAIN)
    with editing() as file:
        del file["summary/beta"]
    assert "/summary/beta is missing" in tflap("table", OUT, status=2).stderr


def test_more_digits_without_a_solution_keep_the_solution_and_the_first_probes_limit(solved):
    case_id = solved(REFINED)
    before = open_results(OUT)[-1]
    run(*TIGHTER, "--set", "store.solution=false", "--set", "probes=[[0.5, 0]]")
    with open_results(OUT) as results:
        np.testing.assert_array_equal(results[case_id].u, before.u)
        assert results[-1].h < before.h and sum(results["has_solution"]) == 1
        assert results[-1].limits["probe_1"].uncertainty < before.limits["probe_0"].uncertainty


def test_a_limit_stays_on_the_finest_case_that_has_its_probe():
    job_file("sweep: {problem: exit_time, scheme: fitted, beta: 1, h: [1/4, 1/8, 1/16, 1/32]}\nprobes: [[0, 0]]")
    run()
    limit = open_results(OUT)[-1].limits["probe_0"]
    run("--set", "sweep.h=1/64", "--set", "store.solution=false", "--set", "probes=[]")
    assert open_results(OUT)[-2].limits["probe_0"][:2] == limit[:2]
    assert f"{limit.value:.4f}"[:-1] in tflap("table", OUT).stdout


def test_the_solution_of_an_earlier_release_goes_aside_if_its_renewal_has_none():
    OUT.parent.mkdir()
    shutil.copy(Path(__file__).parents[1] / "fixtures/revision-1.h5", OUT)
    with open_results(OUT) as results:
        job_file(results.runs[0]["job_text"])
        solutions = {case.case_id: case.u for case in results.select(problem="release")}
    assert "solved again without its solution" in run("--set", "store.solution=false")
    with h5py.File(OUT) as file:
        assert all((file[f"aside/0/cases/{case_id}/u"][()] == u).all() for case_id, u in solutions.items())


def test_the_file_names_the_preconditioner_that_ran():
    job_file(
        "problems: {p: {source: 1, drift: [1, 0]}}\nsweep: {problem: [exit_time, p], scheme: central, beta: 1, h: 1/4}"
    )
    run()
    with h5py.File(OUT) as file:
        assert list(file["summary/preconditioner"].asstr()) == ["tau", "multigrid"]
    assert "preconditioner" not in open_results(OUT).to_xarray().dims and "multigrid" not in tflap("table", OUT).stdout
    with open_results(Path(__file__).parents[1] / "fixtures/format-5-terms.h5") as earlier:
        assert set(earlier.select(has_drift=1)["preconditioner"]) == {"multigrid"}


def test_a_merge_that_cannot_start_a_thread_says_so_and_loses_nothing(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    tflap("run", job_file(PLAIN), "--no-merge")
    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", refuse)
        for command in (("collect", OUT), ("run", *ONE_MORE)):
            assert "ulimit -v" in tflap(*command, status=2).stderr
    tflap("collect", "job.yaml")
    assert len(open_results(OUT)) == 2


def test_a_reference_never_comes_to_point_at_something_else(solved):
    case_id = solved(REFINED)
    with editing() as file:
        beta, u = file["summary/beta"][()], file["cases"][case_id]["u"][()]
        file.attrs["column"], file["cases"][case_id].attrs["host"] = file["summary/beta"].ref, file["summary/h"].ref
        pair = np.dtype([("number", int), ("to", h5py.regionref_dtype)])
        file["mine"] = np.array([(1, file["cases"][case_id]["u"].regionref[:2])], pair)
    assert "/summary/beta is the target of a reference" in tflap("run", *TIGHTER).stderr
    with h5py.File(OUT, "r+") as file:  # one to the new column, which the next merge replaces in its turn
        file.attrs["later"] = file["summary/lambda"].ref
    tflap("run", *ONE_MORE)
    with h5py.File(OUT) as file:
        names = [file[each].name for each in (file.attrs["column"], file["cases"][case_id].attrs["host"])]
        assert names == ["/aside/0/summary/beta", "/aside/0/summary/h"]
        assert file[file.attrs["later"]].name == "/aside/1/summary/lambda"
        np.testing.assert_array_equal(file[file.attrs["column"]], beta)
        np.testing.assert_array_equal(file[region := file["mine"][0]["to"]][region], u[:2])
