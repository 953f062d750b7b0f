"""A call's answer with its limits: on the one mesh that it names, or on as many as its accuracy takes."""

from dataclasses import replace
from typing import Any

from ..equations.answer import Answer
from ..equations.interface import Asked, Case, Equation, Series
from ..equations.limits.named import by_name
from ..equations.limits.rules import limits_of
from ..equations.limits.trend import MeshResult
from ..equations.quantities import Key
from ..errors import TflapError
from ..numerics.grid import Grid
from ..problems.problem import Problem
from ..refinement.loop import Refinement
from ..refinement.start import is_cheap
from ..refinement.verdict import Standing, shortfall
from ..resources import free_for_one_process
from .arguments import posed, probes_of
from .options import Options


def solved(problem: Problem, equation: Equation, numbers: tuple[Any, Any, Any], options: Options) -> Answer:
    """`numbers` are β, λ and γ."""
    series, grid = posed(problem, equation, numbers, options)
    asked = Asked(probes_of(options), errors=False, threads=options["threads"], symmetry=options["symmetry"])
    if series.accuracy:
        answer, results = _refined(series, grid, asked)
    else:
        answer = Case(series, grid).solve(asked)
        results = [MeshResult.of(grid, answer)]
    limits = limits_of(series.facts(), results)
    named = [
        (key.quantity, key.number, limit) for key, limit in limits.items() if key.quantity not in ("probe", "integral")
    ]
    for time in equation.moments or [None]:
        named += [("probe", k, limits[Key("probe", 0, point, time)]) for k, point in enumerate(asked.probes)]
        named.append(("integral", 0, limits[Key("integral", time=time)]))
    return answer._replace(solution=replace(answer.solution, limits=by_name(named, bool(equation.moments))))


def _refined(series: Series, base: Grid, asked: Asked) -> tuple[Answer, list[MeshResult]]:
    """The finest converged answer, or else the first."""
    refinement, best = Refinement(series, base, asked.probes), None
    for grid in refinement.meshes():
        case = Case(series, grid)
        if not is_cheap(grid) and (needed := case.cost().peak_bytes) > (free := free_for_one_process()):
            refinement.stop_for_memory(grid, needed, free)
            break
        answer = case.solve(asked)
        refinement.record(latest := MeshResult.of(grid, answer))
        if answer.solution.converged or best is None:
            best = answer
    verdict = refinement.verdict
    if best is None:
        raise TflapError(f"no mesh was solved, since {verdict.note}")
    if verdict.standing is not Standing.MET:
        message = shortfall(series.accuracy, verdict.reached, verdict.note)
        best = best._replace(solution=replace(best.solution, converged=False, message=message))
    return best, refinement.results or [latest]
