"""The solving of a call, on the one mesh that it names or on as many as its accuracy takes."""

import math
import sys
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

from ..equations.answer import Answer
from ..equations.costs.measuring import cost_with
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case, Equation, Series, SolveOptions
from ..equations.limits.named import by_name
from ..equations.limits.rules import limits_of
from ..equations.limits.trend import MeshResult
from ..equations.quantities import Key
from ..errors import TflapError, warn
from ..numerics.convergence.limit import Limit
from ..numerics.interrupt import reporting
from ..numerics.linalg.blas import one_thread
from ..numerics.mesh.grid import Grid, spell_h
from ..problems.formulas.scalars import named, texts
from ..problems.problem import Problem
from ..refinement.loop import LacksMemory, Refinement
from ..refinement.start import is_affordable
from ..refinement.verdict import Standing, Verdict, shortfall
from ..resources import free_for_one_process
from ..text import spell_digits
from .arguments import functionals_of, posed, probes_of
from .options import Keywords
from .plotting import Drawable

_REPORT_EVERY = 2.0  # seconds between the first lines on a long course in time


def solved(
    problem: Problem, equation: Equation, numbers: tuple[Any, Any, Any], options: Keywords
) -> tuple[Answer, Drawable]:
    """Return the answer with its limits, and what it takes to draw it. `numbers` are β, λ and γ."""
    series, grid = posed(problem, equation, numbers, options)
    wanted = Wanted(probes_of(options), functionals_of(options, series)).in_dimension(grid.dimension)
    given = options["refine_for"]
    if names := named("refine_for", texts, [given] if isinstance(given, str) else given):
        if not series.accuracy:
            raise TflapError(
                "refine_for says what must reach an accuracy; give accuracy in place of h, or leave it out"
            )
        wanted = wanted._replace(refine_for=[wanted.key_named(name, [series]) for name in names])
    asked = SolveOptions(errors=False, threads=options["threads"], symmetry=options["symmetry"])
    import_module("scipy.linalg")  # its BLAS can be limited only once it is loaded
    with one_thread(), reporting(_say if options["progress"] else None, _REPORT_EVERY):
        if series.accuracy:
            answer, results = _refined(series, grid, wanted, asked, options["progress"])
        else:
            answer = wanted.solve(Case(series, grid), asked)
            results = [MeshResult.of(grid, answer)]
    if answer.solution.converged and answer.solution.message:
        warn(answer.solution.message)
    times = [t for t in equation.moments if Key("integral", time=t) in answer.quantities]  # those that were reached
    limits = _named(limits_of(series.facts(), results), wanted, times)
    answer = answer._replace(solution=replace(answer.solution, limits=limits))
    values = _named({key: Limit(reading.value) for key, reading in answer.quantities.items()}, wanted, times)
    return answer, Drawable.of(series, wanted, answer, {name: each.value for name, each in values.items()})


def _named(limits: dict[Key, Limit], wanted: Wanted, times: Sequence[float | None]) -> dict[str, Limit]:
    """Name the limits in the order of the arguments. A probe or a level that is given twice has both numbers."""
    keys = wanted.quantities()
    keys.insert(len(wanted.probes), Key("integral"))
    listed = set(keys)
    found = [(key.quantity, key.number, limit) for key, limit in limits.items() if key.timeless not in listed]
    for t in times or [None]:
        counts: Counter[str] = Counter()
        for key in keys:
            found.append((key.quantity, counts[key.quantity], limits[key._replace(time=t)]))
            counts[key.quantity] += 1
    return by_name(found, bool(times))


def _refined(
    series: Series, base: Grid, wanted: Wanted, asked: SolveOptions, shows_progress: bool
) -> tuple[Answer, list[MeshResult]]:
    """Refine the series. Return the finest converged answer, or else the last, and the results of all meshes."""
    start, refinement = time.perf_counter(), Refinement(series, base, wanted)
    answers: list[Answer] = []  # the best so far, and for a moment the latest

    def solve(case: Case, tolerance: float) -> MeshResult:
        needed = 0 if is_affordable(case.series, case.grid) else cost_with(wanted.functionals, case).peak_bytes
        if needed and needed > (free := free_for_one_process()):
            raise LacksMemory(case.grid, needed, free)
        answers.append(wanted.solve(case, asked._replace(tolerance=tolerance)))
        return MeshResult.of(case.grid, answers[-1])

    for latest in refinement.run(solve):
        is_best = bool(refinement.results) and latest is refinement.results[-1]
        answers[:] = [answers[-1 if is_best or not refinement.results else 0]]
        if shows_progress:
            _say(_progress(latest, refinement.verdict, time.perf_counter() - start))
    verdict = refinement.verdict
    if not answers:
        raise TflapError(f"no mesh was solved, since {verdict.note}")
    (best,) = answers
    if verdict.standing is not Standing.MET:
        message = shortfall(series.accuracy, verdict.reached, verdict.note)
        best = best._replace(solution=replace(best.solution, converged=False, message=message))
    return best, refinement.results or [latest]


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _progress(result: MeshResult, verdict: Verdict, seconds: float) -> str:
    solved = f"h = {spell_h(result.h)}, {result.measures['unknowns']:,} unknowns, {seconds:.1f} s so far"
    line = f"{solved}: {'no limit yet' if math.isnan(verdict.reached) else spell_digits(verdict.reached)}"
    if verdict.standing is not Standing.GOING or verdict.next is None:
        return line
    again = f" again, to the tolerance {verdict.tolerance:g}" if verdict.next.h >= result.h else ""
    return f"{line}; next is h = {spell_h(verdict.next.h)}{again}"
