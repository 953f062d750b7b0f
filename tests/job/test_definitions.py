import numpy as np
import pytest
from driving import OUT, job_file, tflap

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.job.reader import load_job


def job_with(keys):
    return job_file(f"problems:\n  p: {{{keys}}}\nsweep: {{problem: p, beta: 1, scheme: fitted, h: 1/8}}")


def test_names_stand_for_their_expressions_anywhere_in_the_problem():
    keys = "parameters: {a: 2}, define: {R: a/4, r2: x^2 + y^2, g: r2*beta + a}, exterior: g < 3, source: g"
    run_job(job_with(keys + ", inside: r2 < R, domain: {x: [-2*R, 2*R]}"))
    assert run_job("job.yaml", overrides=["probes=[[0.69, 0], [0.9, 0]]"]).solved == 0
    direct = solve("x^2 + y^2 + 2", 1, exterior="x^2 + y^2 < 1", inside="x^2 + y^2 < 0.5", h=1 / 8, scheme="fitted")
    with open_results(OUT) as results:
        np.testing.assert_allclose(results[0].probe_value, direct.at([0.69, 0.9], 0), rtol=1e-6)
        assert results[0].definition.endswith("with R = a/4, r2 = x^2 + y^2, g = r2*beta + a")


@pytest.mark.parametrize("more", ["", "parameters: {a: 2}, "])
def test_an_id_is_that_of_the_problem_written_out(more):
    def case_id(keys):
        return load_job(job_with(more + keys)).cases[0].id

    value = "a" if more else "2"
    plain = case_id(f"source: 1 + {value}*x")
    assert plain == case_id(f"define: {{m: {value}*x, unused: y}}, source: 1 + m")
    assert plain != case_id(f"define: {{m: {value}*y}}, source: 1 + m")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("define: {m: n, n: x}, source: m", "p.define.m: cannot read 'n': unknown name 'n'"),
        ("define: {sin: x}, source: 1", "the name 'sin' is built in"),
        ("define: {m: x, M: y}, source: m", "'m' is taken already"),
        ("parameters: {m: 1}, define: {m: x}, source: m", "'m' is taken already"),
        ("define: {m: [1, 2]}, source: m", "give one expression"),
        ("define: [m], source: 1", "expected `key: value` pairs"),
        ("define: {m: x}, source: 1, domain: {x: [0, m]}", "m depends on x, which cannot stand here"),
        ("define: {m: beta}, source: 1, inside: x < m", "m depends on beta"),
        ("source: m30, define: {m0: x, " + ", ".join(f"m{k + 1}: m{k}*m{k}" for k in range(30)) + "}", "too long"),
    ],
)
def test_what_cannot_be_written_out_is_refused(keys, words):
    assert words in tflap("run", job_with(keys), status=2).stderr


def test_the_spelling_of_the_jumps_does_not_change_an_id():
    jobs = (job_with(f"parameters: {{a: 2}}, source: a, jumps: {word}") for word in ("axes", "AXES", "isotropic"))
    lower, upper, other = (load_job(job).cases[0].id for job in jobs)
    assert lower == upper != other
