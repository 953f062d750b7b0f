import numpy as np
import pytest
from driving import OUT, job_file, tflap

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.job.reader import load_job
from tflap_hpc.store.schema import COLUMNS, added_since

WELL = "problems: {well: {parameters: {R: 1, tilt: 0}, source: 1 + tilt*x, inside: x^2 + y^2 < R^2}}\n"


def test_they_are_swept_and_default_and_leave_other_problems_alone():
    job_file(WELL + "sweep: {problem: [well, exit_time], r: [0.5, 3/4], beta: 1, h: 1/8}")
    with open_results(run_job("job.yaml")) as results:
        np.testing.assert_array_equal([results["R"], results["tilt"]], [[np.nan, 0.5, 0.75], [np.nan, 0, 0]])
        np.testing.assert_array_equal(results.one(R=0.75).u, solve(1, 1, h=1 / 8, inside="x^2 + y^2 < 9/16").u)
        assert len(set(results.select(problem="well")["problem_id"])) == 1 and results[1].R == 0.5
        assert "well R=0.5 tilt=0 beta=1" in repr(results[1])
        assert (
            results[0].case_id
            == load_job(job_file("sweep: {problem: exit_time, beta: 1, h: 1/8}", "b.yaml")).cases[0].id
        )
        assert list(results.file.file["summary/parameter_R"][1:]) == [0.5, 0.75]


def test_an_id_follows_the_values_and_not_the_defaults_or_the_spelling():
    def case_id(problem, sweep=""):
        return (
            load_job(job_file(f"problems: {{p: {{{problem}}}}}\nsweep: {{problem: p, beta: 1, h: 1/2, {sweep}}}"))
            .cases[0]
            .id
        )

    first = case_id("parameters: {a: 2}, source: a*x")
    assert first == case_id("source: A * x, parameters: {a: 7}", "a: 2") != case_id("parameters: {a: 3}, source: a*x")
    assert first != case_id("parameters: {a: 2}, source: (4 - a)*x")


def test_they_enter_vertices_sides_times_and_exterior_data():
    job_file(
        "problems:\n  wedge: {parameters: {α: 1}, source: 1, domain: {polygon: [[0, 0], [α, 0], [0, 2 - α/2]]}}\n"
        "  strip: {parameters: {α: 1}, initial: α, times: α/10, exterior: α*(x > 0), domain: {x: [0, α]}}\n"
        "sweep: {problem: [wedge, strip], α: [1, 2], beta: 1, h: 1/4}"
    )
    with open_results(run_job("job.yaml")) as results:
        assert list(results["x_max"]) == [1, 2, 1, 2] and list(results["y_max"]) == [1, 1, 2, 1]
        strip = results.one(problem="strip", α=2)
        assert (strip.times[0], strip.at(5, 0)) == (0.2, 2)


def test_pending_cases_have_them_too():
    job_file(WELL + "sweep: {problem: well, R: [0.5, 0.75], beta: 1, h: 1/8}")
    with open_results(run_job("job.yaml", shard=(0, 2))) as results:
        assert {*results["R"], *results.pending["R"]} == {0.5, 0.75}
    assert "pending" in tflap("table", OUT, "--measure", "values").stdout


@pytest.mark.parametrize(
    ("declared", "swept", "complaint"),
    [
        *(
            (f"{{{name}: 1}}", "", "is built in")
            for name in ("beta", "λ", "H", "x", "exp", "gamma", "time", "u_max", "probe_0", "if")
        ),
        ("{'a b': 1}", "", "a letter and then"),
        ("{'=cmd': 1}", "", "a letter and then"),
        ("{a: 1, A: 2}", "", "ignore letter case"),
        ("{a: [1, 2]}", "", "one default"),
        ("{a: 1}", "b: 2", "unknown key"),
        ("{a: 1}", "a: [1, 0]", "source, with a = 0: cannot use '1/a'"),
    ],
)
def test_a_bad_parameter_is_refused(declared, swept, complaint):
    job_file(
        f"problems: {{p: {{parameters: {declared}, source: 1/a}}}}\nsweep: {{problem: p, beta: 1, h: 1/2, {swept}}}"
    )
    assert complaint in tflap("run", status=2).stderr


def test_a_parameter_that_no_swept_problem_has_is_refused():
    job_file(WELL + "sweep: {problem: exit_time, R: 2, beta: 1, h: 1/2}")
    assert "no problem of this sweep has" in tflap("run", status=2).stderr


@pytest.mark.parametrize("name", sorted(COLUMNS.keys() & added_since(5).keys()))
def test_the_name_of_a_newer_column_is_still_free(name):
    job_file(
        f"problems: {{p: {{parameters: {{{name}: 2}}, source: {name}}}}}\n"
        f"sweep: {{problem: [exit_time, p], {name}: [2, 3], beta: 1, h: 1/4}}"
    )
    with open_results(run_job("job.yaml")) as results:
        plain, chosen = results.one(problem="exit_time"), results.one(**{name: 3})
        np.testing.assert_array_equal(results[name], [np.nan, 2, 3])
        assert getattr(chosen, name) == chosen[name] == 3 and np.isnan(plain[name])
        np.testing.assert_array_equal(results[name + "_"], [case.row[name] for case in results])
        np.testing.assert_allclose(chosen.u, 3 * plain.u, rtol=1e-8)
    assert f"{name} = 3" in tflap("table", OUT).stdout
    assert "0 to solve" in tflap("run", "job.yaml").stderr
