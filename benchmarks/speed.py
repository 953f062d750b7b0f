"""The solver against the SciPy baselines, with β = 1.5, λ = 0.5 and γ = 2. Our time includes our weights."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from tflap_hpc import TemperedLaplacian, open_results, solve
from tflap_hpc.numerics.linalg import multiplier
from tflap_hpc.numerics.operators.operator import Operator
from tflap_hpc.numerics.solvers import tau
from tflap_hpc.problems.formulas.expression import parse
from tflap_hpc.problems.problem import BUILT_IN

from .baselines import baseline, true_residual
from .measure import CONFIGS, LIBRARIES, NO_SYMMETRY, header, medians, one_case, row, run_afresh, using, with_library
from .size import cells, sized


def ours(source: Any, **options: Any) -> Any:
    tau._basis_and_interpolation.cache_clear()  # a repeat must not gain from tables that the one before it made
    tau._cosines.cache_clear()
    return solve(source, beta=1.5, lam=0.5, gamma=2, **options)


def report(measure: str, cell: Callable[[str], str]) -> None:
    row(measure, *map(cell, LIBRARIES))


def each_library(**actions: Callable[[], object]) -> dict[Any, Callable[[], object]]:
    return {(name, library): with_library(library, act) for name, act in actions.items() for library in LIBRARIES}


def against_baseline(source: str, inverse_h: int, preconditioned: bool, repeats: int, **more: Any) -> dict[Any, float]:
    A = TemperedLaplacian(1.5, 0.5, h=1 / cells(inverse_h))
    f = parse(source, ("x", "y"))(x=A.x[:, None], y=A.y) + np.zeros(A.grid.shape)
    actions = each_library(ours=lambda: ours(f, h=A.h).u, **more)
    times, results = medians({"base": lambda: baseline(A.weights, f, preconditioned)} | actions, repeats)
    for key in ("base", *(("ours", library) for library in LIBRARIES)):
        residual = true_residual(A.weights, np.asarray(results[key]), f)
        if residual > (2e-10 if key == "base" else 1e-10):  # SciPy stops on its updated residual, which drifts
            raise RuntimeError(f"{key} stopped at a true residual of {residual:.2e}")
    return times


def gain(times: dict[Any, float], name: str = "ours") -> Callable[[str], str]:
    def cell(library: str) -> str:
        ratio = times["base"] / times[name, library]
        return f"{ratio:.{0 if ratio > 20 else 1}f}x ({times[name, library]:.3g} s against {times['base']:.3g} s)"

    return cell


def baselines(folder: Path, repeats: int) -> None:
    times = against_baseline(
        "1",
        256,
        False,
        repeats,
        paper=lambda: run_afresh(CONFIGS / sized("paper.yaml", "quickstart.yaml"), folder / "paper.h5", "-n", 2),
    )
    report("Exit time, h = 1/256, against plain", gain(times))
    report("All of paper.yaml on 2 ranks, against that one plain solve", gain(times, "paper"))
    report("No symmetry, h = 1/256, against plain", gain(against_baseline(NO_SYMMETRY, 256, False, repeats)))
    report("Exit time, h = 1/1024, against preconditioned", gain(against_baseline("1", 1024, True, repeats)))
    times = against_baseline(NO_SYMMETRY, 1024, True, repeats)
    report("No symmetry, h = 1/1024, against preconditioned", gain(times))


def time_to_accuracy(repeats: int) -> None:
    """Each side gets the first mesh of 1/8, 1/16, ... that reaches the error. Only ours pays for its source."""
    bump, goal = BUILT_IN["bump3"], sized(1.4e-4, 1e-2)

    def error(u: Any, A: TemperedLaplacian) -> float:
        return float(np.abs(u - bump.exact_on(A.grid, None, Operator(1.5, 0.5))).max())

    def coarsest(scheme: str) -> TemperedLaplacian:
        meshes = (TemperedLaplacian(1.5, 0.5, h=2.0**-k) for k in range(3, 12))
        return next(A for A in meshes if error(ours("bump3", h=A.h, scheme=scheme).u, A) <= goal)

    A, best = coarsest("bilinear"), coarsest("spectral")
    f = bump.source_on(A.grid, None, Operator(1.5, 0.5))[0]
    actions = each_library(ours=lambda: ours("bump3", h=best.h, scheme="spectral").u)
    times, results = medians({"base": lambda: baseline(A.weights, f, False)} | actions, repeats)
    if error(results["base"], A) > goal:
        raise RuntimeError("the baseline missed the error")
    measure = f"Max error 1.4e-4 on bump3: spectral at h = 1/{1 / best.h:g}, against plain at 1/{1 / A.h:g}"
    report(measure, gain(times))


def ratio(times: dict[Any, float], slow: str, fast: str, factor: float = 1) -> Callable[[str], str]:
    def cell(library: str) -> str:
        a, b = times[slow, library], times[fast, library]
        return f"{factor * a / b:.2f}x ({a:.3g} s and {b:.3g} s)"

    return cell


def large_meshes(repeats: int) -> None:
    for name, source in (("exit time", "1"), ("no symmetry", NO_SYMMETRY)):
        actions = each_library(
            small=lambda source=source: [ours(source, h=1 / cells(256)).iterations for _ in range(8)],
            large=lambda source=source: ours(source, h=1 / cells(2048)).iterations,
            threaded=lambda source=source: ours(source, h=1 / cells(2048), threads=2).iterations,
        )
        times, _ = medians(actions, repeats)
        times |= {("small", library): times["small", library] / 8 for library in LIBRARIES}
        per_unknown = ratio(times, "large", "small", (511 / 4095) ** 2)
        report(f"Time per unknown, h = 1/2048 against 1/256, {name}", per_unknown)
        report(f"2 threads against 1, h = 1/2048, {name}", ratio(times, "large", "threaded"))
        report(f"Share inside FFT calls, h = 1/2048, {name}", partial(fft_share, source))


def fft_share(source: str, library: str) -> str:
    with using(library):
        transform, inside = multiplier.row_transform(), 0.0

        def timed(*arguments: Any) -> None:
            nonlocal inside
            start = time.perf_counter()
            transform(*arguments)
            inside += time.perf_counter() - start

        with patch.object(multiplier, "row_transform", lambda: timed):
            start = time.perf_counter()
            ours(source, h=1 / cells(2048))
            return f"{inside / (time.perf_counter() - start):.0%}"


def awkward_sizes(repeats: int) -> None:
    sizes = {"below": 2000, "prime": 2039, "twice_prime": 2042, "above": 2048}
    actions = {name: lambda n=n: ours(NO_SYMMETRY, h=2 / cells(n)).iterations for name, n in sizes.items()}
    times, _ = medians(each_library(**actions), repeats)
    for library in LIBRARIES:
        times["neighbours", library] = (times["below", library] + times["above", library]) / 2
    report("N = 2039, a prime, against the mean of 2000 and 2048", ratio(times, "prime", "neighbours"))
    report("N = 2042 = 2 × 1021, against the same", ratio(times, "twice_prime", "neighbours"))


def memory(folder: Path) -> None:
    """Of a whole `tflap run`: interpreter, solve, part and merge."""

    def cell(source: str, inverse_h: int, library: str) -> str:
        start = time.perf_counter()
        with using(library):
            peak = run_afresh(one_case(folder / "one.yaml", source, f"1/{cells(inverse_h)}"), folder / "one.h5")
        with open_results(folder / "one.h5") as results:
            case = results[0]
        seconds = time.perf_counter() - start
        return f"{peak / case.unknowns:.0f} B ({case.status} to {case.residual:.1e}, {seconds:.0f} s)"

    report("Peak memory an unknown, h = 1/2048, no symmetry", partial(cell, NO_SYMMETRY, 2048))
    report("Peak memory an unknown, h = 1/2048, exit time", partial(cell, "1", 2048))
    report("h = 1/4096, no symmetry", partial(cell, NO_SYMMETRY, 4096))


def main(folder: Path, repeats: int) -> None:
    header("Measure", *LIBRARIES)
    baselines(folder, repeats)
    time_to_accuracy(repeats)
    large_meshes(repeats)
    awkward_sizes(repeats)
    memory(folder)
