"""`measure` in a job: what is solved, stored, numbered and shown."""

import csv
import pickle
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from driving import OUT, assert_same_numbers, job_file, tflap

from tflap_hpc import TflapError, open_results, run_job, solve
from tflap_hpc.job.reader import load_job
from tflap_hpc.ranks import signals
from tflap_hpc.sweep import batch

PROBLEM = "problems: {p: {parameters: {edge: 0.25}, source: 1 + x, inside: x^2 + y^2 < 1}}\nprobes: [[0, 0]]\n"
MESHES = PROBLEM + "sweep: {problem: p, beta: 1.2, scheme: fitted, h: [1/4, 1/8, 1/16, 1/32]}\n"
REFINED = PROBLEM + "sweep: {problem: p, beta: 1.2, accuracy: 2e-2}\n"
READABLE = "measure: {peak: true, levels: [0.3, 0.1], regions: [x > edge]}"
ALL = READABLE.replace("{peak", "{variance: true, peak")


def limits(path=OUT):
    with open_results(path) as results:
        return results[-1].limits


def test_a_job_gives_what_python_does():
    run_job(job_file(REFINED + ALL))
    options = {"variance": True, "peak": True, "levels": [0.3, 0.1], "regions": ["x > 0.25"], "probes": [(0, 0)]}
    s = solve("1 + x", 1.2, inside="x^2 + y^2 < 1", accuracy=2e-2, **options)
    assert {name: limit[:2] for name, limit in limits().items()} == {name: each[:2] for name, each in s.limits.items()}
    np.testing.assert_array_equal(open_results(OUT)[-1].variance, s.variance)


@pytest.mark.slow
def test_with_h_the_stored_solutions_are_measured_and_only_the_variance_is_solved_for():
    run_job(job_file(MESHES))
    ids = list(open_results(OUT)["case_id"])
    assert run_job(job_file(MESHES + READABLE)).solved == 0
    assert_same_numbers(OUT, run_job("job.yaml", "fresh.h5"))
    assert run_job(job_file(MESHES + ALL)).solved == 4
    assert run_job("job.yaml", overrides=["probes=[[0.5, 0], [0, 0]]"]).solved == 0
    assert_same_numbers(OUT, run_job("job.yaml", "whole.h5", overrides=["probes=[[0.5, 0], [0, 0]]"]))
    assert list(open_results(OUT)["case_id"]) == ids


@pytest.mark.slow
def test_with_an_accuracy_the_finest_mesh_is_not_solved_again():
    run_job(job_file(REFINED))
    assert run_job(job_file(REFINED + READABLE), merge=False).solved == 3
    assert run_job("job.yaml").solved == 0
    assert repr(sorted(limits().items())) == repr(sorted(limits(run_job("job.yaml", "fresh.h5")).items()))


def test_a_variance_without_probes_needs_only_the_finest_mesh():
    text = REFINED.replace("probes: [[0, 0]]\n", "")
    run_job(job_file(text))
    assert run_job(job_file(text + "measure: {variance: true}")).solved == 1
    before = OUT.stat().st_mtime_ns
    assert run_job("job.yaml").solved == 0 and OUT.stat().st_mtime_ns == before
    assert open_results(OUT)[-1].variance.max() > 0


@pytest.mark.parametrize("text", [MESHES, REFINED], ids=["h", "accuracy"])
@pytest.mark.parametrize("store", ["solution: false", "arrays: false"])
def test_without_solutions_each_case_is_solved_once_more(text, store):
    run_job(job_file(f"{text}store: {{{store}}}\n"))
    outcome = run_job(job_file(f"{text}store: {{{store}}}\n{ALL}"))
    assert (outcome.exit_status, outcome.solved, run_job("job.yaml").solved) == (0, 4, 0)
    assert limits()["variance_0"].uncertainty > 0


def test_a_job_without_the_solution_leaves_a_stored_one_alone():
    run_job(job_file(MESHES))
    assert run_job(job_file(f"{MESHES}store: {{solution: false}}\n{ALL}")).exit_status == 0
    assert run_job("job.yaml").solved == 0 and open_results(OUT)[-1].u.any() and "variance_0" in limits()


@pytest.mark.parametrize("text", [MESHES, REFINED], ids=["h", "accuracy"])
def test_the_latest_job_numbers_them_and_earlier_ones_are_kept(text):
    run_job(job_file(text + ALL, "first.yaml"), OUT)
    first = limits()
    run_job(job_file(text + "measure: {levels: [0.2, 0.1]}"))
    later = limits()
    assert [later[name][:2] for name in ("area_1", "area_2", "peak", "variance_0")] == [
        first[name][:2] for name in ("area_1", "area_0", "peak", "variance_0")
    ]
    assert first["area_0"].value < later["area_0"].value < first["area_1"].value
    with open_results(OUT) as results:
        assert set(results.of_job(load_job("job.yaml"))[-1].limits) == {"area_0", "area_1", "probe_0", "integral"}
        assert results.of_job(load_job("first.yaml"))[-1].limits["area_0"][:2] == first["area_0"][:2]


def test_more_digits_improve_an_earlier_jobs_quantities_and_keep_its_field():
    run_job(job_file(REFINED + ALL))
    before = limits()
    run_job(job_file(REFINED), overrides=["sweep.accuracy=1e-5"])
    assert all(limits()[name].uncertainty < before[name].uncertainty for name in ("area_0", "variance_0", "peak"))
    assert open_results(OUT)[-1].variance.any()


def test_they_count_towards_the_accuracy():
    text = REFINED.replace("2e-2", "1e-3")
    plain = open_results(run_job(job_file(text), "plain.h5"))[-1].h
    run_job(job_file(text + "measure: {levels: [0.55]}"))
    area = limits()["area_0"]
    assert open_results(OUT)[-1].h < plain and 0 < area.uncertainty < 1e-3 * area.value


def test_a_deleted_variance_is_solved_for_again():
    run_job(job_file(MESHES + ALL))
    with h5py.File(OUT, "r+") as file:
        del file["cases"][file["summary/case_id"][-1]]["variance"]
    assert run_job("job.yaml").solved == 1 and open_results(OUT)[-1].variance.any()


def test_they_are_in_tables_filters_and_exports():
    run_job(job_file(MESHES + ALL), overrides=["sweep.beta=[0.6, 1.2]"])
    table = tflap("table", OUT).stdout
    for name in ("variance at (0, 0)", "x of the peak", "area where u > 0.3", "integral of u where x > edge"):
        assert name in table and name in tflap("table", OUT, "--measure", "values").stdout
    with open_results(OUT) as results:
        assert set(results.where("peak>0.8")["beta"]) == {0.6} and results[-1]["peak_x"] == limits()["peak_x"].value
        assert results[-1]["area_uncertainty_1"] == limits()["area_1"].uncertainty
        assert set(results.where("quantity=area", "index=1").quantities["argument"]) == {"0.1"}
        assert pickle.loads(pickle.dumps(results[-1])).limits.keys() == limits().keys()
        case_id, variance = results[-1].case_id, results[-1].variance
    rows = list(csv.DictReader(tflap("export", OUT, "--quantities").stdout.splitlines()))
    assert {row["argument"] for row in rows if row["quantity"] == "region"} == {"x > edge"}
    tflap("export", OUT, "--fields", "--format", "mat", "-o", "fields")
    np.testing.assert_array_equal(scipy.io.loadmat(f"fields/{case_id}.mat")["variance"], variance)
    tflap("export", OUT, "-o", "copy.h5")
    assert_same_numbers("copy.h5", OUT)


def test_a_parameter_may_still_have_the_name_of_a_new_quantity_or_column():
    names = (
        "area",
        "peak",
        "peak_x",
        "variance",
        "region_0",
        "frequency",
        "argument",
        "lead",
        "derived_fields",
        "labels",
    )
    problem = f"problems: {{p: {{parameters: {{{', '.join(f'{name}: 7' for name in names)}}}, source: area}}}}\n"
    run_job(job_file(problem + "sweep: {problem: p, area: [1, 2], beta: 1, h: 1/4}\n" + ALL.replace("edge", "0")))
    assert run_job("job.yaml").solved == 0
    with open_results(OUT) as results:
        assert [results[0][name] for name in names] == [1, *[7] * 9] and len(results.where("area=2", "peak=7")) == 1
        assert results[0]["peak_value"] == pytest.approx(results[0].u_max) and results[0].array("variance").any()
    row = next(csv.DictReader(tflap("export", OUT, "--quantities").stdout.splitlines()))
    assert (row["argument"], row["argument_"]) == ("7.0", "0.3")


def test_a_variance_is_left_out_with_a_note_where_it_does_not_apply():
    text = "problems: {stays: {source: 1}, lands: {exterior: x > 1}}\nprobes: [[0, 0]]\nmeasure: {variance: true}\n"
    job_file(text + "sweep: {problem: [stays, lands], beta: 1, h: 1/4}")
    assert "measure.variance is left out for lands" in tflap("run", "job.yaml").stderr
    assert [case.problem for case in open_results(OUT) if "variance_0" in case.limits] == ["stays"]
    assert run_job("job.yaml").solved == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("measure: {peaks: true}", "measure.peaks: unknown key; did you mean 'peak'"),
        ("measure: {peak: 3}", "expected true or false"),
        ("measure: {levels: [0,5]}", "ambiguous"),
        ("measure: {levels: [0.5, 1/2]}", "listed twice"),
        ("measure: {levels: {start: 0, stop: 1, num: 500}}", "more than 100"),
        ("measure: {regions: [x + 1]}", r"measure.regions\[0\]: .*no condition"),
        ("measure: {regions: [x > egde]}", "unknown name 'egde'; did you mean 'edge'"),
        ("measure: [peak]", "expected `key: value` pairs"),
        ("labels: {egde: E}", "nothing of this name to label; did you mean 'edge'"),
        ("labels: {x: [mV]}", "put quotes around"),
        ("labels: {area_0: A}", "nothing of this name"),
        ("labels: {t: a, time: b}", "labelled twice"),
    ],
)
def test_bad_input_names_its_key(text, message):
    with pytest.raises(TflapError, match=f"job.yaml.*{message}"):
        load_job(job_file(MESHES + text))


_NEW_KIND = """
import numpy as np
import pytest
from tflap_hpc.equations.functionals.catalogue import FUNCTIONALS
from tflap_hpc.equations.functionals.interface import Functional
from tflap_hpc.equations.quantities import QuantityKind, Reading

class Energy(Functional):
    key, meaning, kinds = "energy", "The integral of u².", (QuantityKind("energy", is_numbered=False, is_a_sum=True),)

    def readings(self, setting, snapshots, probes):
        return [[Reading(setting.grid.cell * float(np.sum(each.u**2)))] for each in snapshots]

FUNCTIONALS[Energy.key] = Energy

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.cli.main import main

with open_results(run_job("job.yaml")) as results:
    limit = results[-1].limits["energy"]
    assert abs(limit.value - (2048 / 3003) ** 2) < limit.uncertainty < 1e-3
    assert "energy" in [axes.get_ylabel() for axes in results.plot("values").axes]
assert solve("bump3", 1, accuracy=1e-3, energy=True).limits["energy"].value == pytest.approx(limit.value)
main(["table", "job.yaml", "--where", "energy>0.4"])
"""


@pytest.mark.slow
def test_a_new_kind_of_quantity_is_one_class():
    job_file("sweep: {problem: bump3, beta: [0.5, 1], accuracy: 1e-3}\nmeasure: {energy: true}")
    Path("new_kind.py").write_text(_NEW_KIND)
    done = subprocess.run([sys.executable, "new_kind.py"], capture_output=True, text=True)
    assert done.returncode == 0 and "energy" in done.stdout, done.stderr


@pytest.mark.slow
@pytest.mark.mpi
def test_two_ranks_measure_later_what_one_measures_at_once():
    text = REFINED.replace("beta: 1.2", "beta: [0.7, 1.2, 1.6]")
    run_job(job_file(text), ranks=2)
    run_job(job_file(text + ALL), ranks=2)
    with open_results(OUT) as later, open_results(run_job("job.yaml", "fresh.h5")) as fresh:
        np.testing.assert_array_equal(later.quantities["extrapolated"], fresh.quantities["extrapolated"])


def test_measuring_a_finished_job_is_work_that_is_planned_saved_and_stopped(monkeypatch):
    run_job(job_file(MESHES))
    job_file(MESHES + READABLE)
    assert "4 left" in tflap("status").stdout and "to solve:  4 cases" in tflap("plan").stdout
    with monkeypatch.context() as patch:
        measure = batch.remeasured
        patch.setattr(batch, "remeasured", lambda *given: (measure(*given), signals.note("SIGTERM"))[0])
        stopped = run_job("job.yaml")
    assert stopped.exit_status == 75 and 0 < stopped.left < 4
    done = tflap("run").stderr
    assert f"0 to solve, {stopped.left} to measure" in done and "0 left" in tflap("status").stdout
