"""Domains that are far from the origin, or small beside their rectangle."""

import re

import numpy as np
import pytest
from driving import job_file, tflap
from solved import polygon_from

from tflap_hpc import TflapError, open_results, run_job, solve
from tflap_hpc.job.reader import load_job

TINY = [[0.001, 0.001], [0.003, 0.001], [0.002, 0.003]]


def job(domain, h, more=""):
    sweep = f"sweep: {{problem: p, beta: 1, scheme: fitted, h: {h}}}"
    return job_file(f"problems: {{p: {{source: 1, domain: {{{domain}}}}}}}\n{sweep}\n{more}")


def test_a_side_is_divided_as_it_was_typed():
    far = job("x: [461999.5, 462001.1], y: [5250000.3, 5250001.9]", 0.05, "probes: [[462000.3, 5250001.1]]")
    case = open_results(run_job(far)).one(h=0.05)
    near = solve(1, 1, h=0.05, scheme="fitted", domain=((-0.8, 0.8), (-0.8, 0.8)))
    assert case.h == 0.05 and case.probe_value[0] == pytest.approx(near.at(0, 0), rel=1e-6)
    assert "(5250000.3, 5250001.9)" in case.definition
    with pytest.raises(TflapError, match="does not divide"):
        load_job(job("x: [461999.5, 462001.1001], y: [0, 1]", 0.05))


@pytest.mark.parametrize("shift", [(1e-13, 1e-13), (-1e-13, 1e-13), (1e-13, -1e-13), (1e-13, 0)])
def test_a_vertex_that_is_repeated_with_a_rounding_error_is_accepted(shift):
    square = [[0, 0], [1, 0], [1, 1], [0, 1]]
    vertices = np.array(polygon_from([*square, shift]).vertices)
    assert set(map(tuple, vertices.round(9) + 0)) == set(map(tuple, square))
    assert solve(1, 1, h=1 / 8, polygon=[*square, shift]).integral == pytest.approx(
        solve(1, 1, h=1 / 8, polygon=square).integral, 1e-3
    )


def test_a_polygon_that_is_lost_in_its_rectangle_gets_the_domain_to_paste():
    said = tflap("plan", job(f"polygon: {TINY}", "[1e-3/8, 1e-3/16]")).stderr
    domain = re.search(r"give the domain (.*)", said)[1]
    assert domain == "x: [0.001, 0.003], y: [0.001, 0.003]"
    assert "warning" not in tflap("run", job(f"polygon: {TINY}, {domain}", "[1e-3/8, 1e-3/16]")).stderr
    with pytest.raises(TflapError, match=r"give domain=\(\(0.001, 0.003\), \(0.001, 0.003\)\)"):
        solve(1, 1, h=1e-3 / 512, polygon=TINY)


def test_an_unbounded_strip_gets_no_warning():
    assert not load_job(job("inside: 0 < x < 1", "1/4")).notes


def test_the_product_of_probes_and_times_has_a_limit():
    probes = [[k / 1000, 0] for k in range(200)]
    job_file(
        f"problems: {{p: {{initial: 1, times: {{start: 1, stop: 2, num: 501}}}}}}\nprobes: {probes}\n"
        "sweep: {problem: p, beta: 1, h: 1/4}"
    )
    assert "200 probes at 501 times are more than the limit of 100,000" in tflap("plan", status=2).stderr
