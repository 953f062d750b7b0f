"""Operators and results do not change, and can be shared, copied and pickled."""

import copy
import gc
import os
import pickle
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from operator import methodcaller

import numpy as np
import pytest
from driving import job_file, shell
from solved import DISK
from threadpoolctl import threadpool_info, threadpool_limits

from tflap_hpc import TemperedLaplacian, TflapError, eigenmodes, evolve, open_results, run_job, solve

SMALL = {"beta": 1, "h": 1 / 16, **DISK}
COPIES = [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]


def test_a_result_does_not_follow_its_exterior_function():
    kept = []
    for a in (0, 1):
        kept.append(solve(exterior=lambda x, y: a + 0 * x, **SMALL))  # noqa: B023
    assert (kept[0].at(0.98, 0), kept[1].at(0.98, 0)) == (0, pytest.approx(1))
    assert pickle.loads(pickle.dumps(kept[0])).at(0.98, 0) == 0
    with pytest.raises(TflapError, match="could not be pickled"):
        pickle.loads(pickle.dumps(kept[0])).at(2, 0)


@pytest.mark.parametrize("scheme", ["fitted", "central"])
def test_a_function_reads_like_its_expression_up_to_the_boundary_and_beyond(scheme):
    options = SMALL | {"scheme": scheme, "h": 1 / 32}
    z = (1 - np.geomspace(1e-3, 0.5, 50)) * np.exp(1j * np.arange(50))
    z = np.append(z, [1.01, 3j])
    ours, theirs = (solve(exterior=g, lam=1, **options) for g in (np.hypot, "hypot(x, y)"))
    np.testing.assert_allclose(pickle.loads(pickle.dumps(ours)).at(z.real, z.imag), theirs.at(z.real, z.imag), 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("copied", COPIES)
def test_results_can_be_copied(copied):
    source = np.ones((31, 31))
    made = solve(source, exterior="x > 0", **SMALL), eigenmodes(2, **SMALL), evolve(source, [0, 0.1], **SMALL)
    before = [result.at(0.95, 0) for result in made]
    source *= 2
    for result, value in zip(made, before, strict=True):
        np.testing.assert_array_equal(copied(result).at(0.95, 0), value)


@pytest.mark.parametrize("copied", [lambda A: A, *COPIES])
def test_an_operator_gives_right_products_in_many_threads(copied):
    A = TemperedLaplacian(1.3, 0.5, h=1 / 96, scheme="central", normalization="tempered", domain=((0, 2), (0, 1)))
    vectors = np.random.default_rng(0).random((80, A.shape[0]))
    expected, operators = [A @ v for v in vectors], [copied(A) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(lambda k: operators[k % 4] @ vectors[k], range(80))), expected)


@pytest.mark.slow
def test_calls_from_many_threads_agree_and_leave_the_process_as_it_was():
    def state():
        threads = [library["num_threads"] for library in threadpool_info()]
        return threads, list(warnings.filters), dict(os.environ), gc.isenabled(), np.random.get_state()[1].tolist()

    def work(k):
        options = SMALL | {"beta": 0.3 + k / 10, "lam": 1, "inside": f"x^2 + y^2 < {0.8 + k % 3 / 10}"}
        return solve(f"{k} + x", **options).integral, eigenmodes(2, **options).values[1]

    work(13)
    with threadpool_limits(2):
        before = state()
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(work, range(12)))
        run_job(job_file(), quiet=True)
        assert state() == before
    np.testing.assert_allclose(found, list(map(work, range(12))), rtol=1e-9)


@pytest.mark.slow
def test_even_the_first_call_solves_with_one_thread_in_each_blas():
    program = """if True:
        import threadpoolctl, tflap_hpc
        seen = []
        def reaction(u):
            seen[:] = {library["num_threads"] for library in threadpoolctl.threadpool_info()}
            return -u**3
        tflap_hpc.evolve(1, [0.1], 1, reaction=reaction, h=1 / 2)
        print(seen)
    """
    assert shell("env", "OPENBLAS_NUM_THREADS=2", "OMP_NUM_THREADS=2", sys.executable, "-c", program).stdout == "[1]\n"


def test_stored_cases_and_selections_go_to_other_processes(tmp_path):
    job_file(
        "problems: {p: {initial: 1, times: [0.1, 1]}}\nprobes: [[0, 0]]\nsweep: {problem: p, beta: [0.5, 1], h: 1/8}"
    )
    with open_results(run_job("job.yaml", quiet=True)) as results:
        early = results.select(time=0.1)
        os.chdir(tmp_path.parent)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            assert list(pool.map(methodcaller("at", 0.1, 0), results)) == [case.at(0.1, 0) for case in results]
        for copied in COPIES:
            assert copied(early)[1].integral == copied(early[1]).integral == early[1].integral > results[1].integral
        assert early[1].probe_value[0] == early[1].history[0, 7, 7]
