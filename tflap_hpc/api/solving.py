"""A call's answer with its limits: on the one mesh that it names, or on as many as its accuracy takes."""

import math
import sys
import time
from collections import Counter
from dataclasses import replace
from typing import Any

from ..equations.answer import Answer
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Asked, Case, Equation, Series
from ..equations.limits.named import by_name
from ..equations.limits.rules import limits_of
from ..equations.limits.trend import MeshResult
from ..equations.quantities import Key
from ..errors import TflapError
from ..numerics.grid import Grid, spell_h
from ..numerics.limit import Limit
from ..problems.problem import Problem
from ..refinement.loop import Refinement
from ..refinement.start import is_cheap
from ..refinement.verdict import Standing, Verdict, shortfall
from ..resources import free_for_one_process
from ..text import spell_digits
from .arguments import functionals_of, posed, probes_of
from .options import Options
from .plotting import Drawable


def solved(
    problem: Problem, equation: Equation, numbers: tuple[Any, Any, Any], options: Options
) -> tuple[Answer, Drawable]:
    """`numbers` are β, λ and γ."""
    series, grid = posed(problem, equation, numbers, options)
    wanted = Wanted(probes_of(options), functionals_of(options, series))
    asked = Asked(errors=False, threads=options["threads"], symmetry=options["symmetry"])
    if series.accuracy:
        answer, results = _refined(series, grid, wanted, asked, options["progress"])
    else:
        answer = wanted.solve(Case(series, grid), asked)
        results = [MeshResult.of(grid, answer)]
    limits = _named(limits_of(series.facts(), results), wanted, equation)
    answer = answer._replace(solution=replace(answer.solution, limits=limits))
    values = _named({key: Limit(reading.value) for key, reading in answer.quantities.items()}, wanted, equation)
    return answer, Drawable.of(series, wanted, answer, {name: each.value for name, each in values.items()})


def _named(limits: dict[Key, Limit], wanted: Wanted, equation: Equation) -> dict[str, Limit]:
    """What is given twice has both numbers."""
    keys = wanted.quantities()
    keys.insert(len(wanted.probes), Key("integral"))
    listed = set(keys)
    named = [(key.quantity, key.number, limit) for key, limit in limits.items() if key.timeless not in listed]
    for t in equation.moments or [None]:
        counts: Counter[str] = Counter()
        for key in keys:
            named.append((key.quantity, counts[key.quantity], limits[key._replace(time=t)]))
            counts[key.quantity] += 1
    return by_name(named, bool(equation.moments))


def _refined(
    series: Series, base: Grid, wanted: Wanted, asked: Asked, shows_progress: bool
) -> tuple[Answer, list[MeshResult]]:
    """The finest converged answer, or else the first."""
    start, best = time.perf_counter(), None
    refinement = Refinement(series, base, wanted)
    for grid in refinement.meshes():
        case = Case(series, grid)
        if not is_cheap(grid) and (needed := case.cost().peak_bytes) > (free := free_for_one_process()):
            refinement.stop_for_memory(grid, needed, free)
            break
        answer = wanted.solve(case, asked._replace(tolerance=refinement.verdict.tolerance))
        refinement.record(latest := MeshResult.of(grid, answer))
        if best is None or (answer.solution.converged and latest is refinement.results[-1]):
            best = answer
        if shows_progress:
            print(_progress(grid, latest, refinement.verdict, time.perf_counter() - start), file=sys.stderr, flush=True)
    verdict = refinement.verdict
    if best is None:
        raise TflapError(f"no mesh was solved, since {verdict.note}")
    if verdict.standing is not Standing.MET:
        message = shortfall(series.accuracy, verdict.reached, verdict.note)
        best = best._replace(solution=replace(best.solution, converged=False, message=message))
    return best, refinement.results or [latest]


def _progress(grid: Grid, result: MeshResult, verdict: Verdict, seconds: float) -> str:
    solved = f"h = {spell_h(grid.h)}, {result.measures['unknowns']:,} unknowns, {seconds:.1f} s so far"
    line = f"{solved}: {'no limit yet' if math.isnan(verdict.reached) else spell_digits(verdict.reached)}"
    if verdict.standing is not Standing.GOING or verdict.next is None:
        return line
    again = f" again, to the tolerance {verdict.tolerance:g}" if verdict.next.nx <= grid.nx else ""
    return f"{line}; next is h = {spell_h(verdict.next.h)}{again}"
