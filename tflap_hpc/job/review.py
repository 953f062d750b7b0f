"""A look at a job's problems once its cases are known, for what is valid but probably not what was meant."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..equations.functionals.interface import Functional
from ..equations.interface import Case, Series, SolveOptions
from ..errors import TflapError
from ..numerics.operators.schemes import FITTED
from ..problems.doubts import mistaken_names, names_in, seams, undefined_conditions
from ..problems.formulas.expression import symbol
from ..refinement.placing import placement
from .entry import canonical
from .problems_block import Family

_MOST_SAMPLES = 16  # the formulas of a problem are examined for at most so many of its series
_NEGLIGIBLE, _NO_GAIN = 1e-3, 0.8
"""An error is negligible below this share of u, and fails to fall above this share of the last."""


def reviewed(cases: Iterable[Case], families: dict[str, Family], functionals: Sequence[Functional]) -> Iterator[str]:
    """Yield warnings, each once for a problem. A source that was left out by mistake is refused."""
    by_name: dict[str, dict[int, Series]] = {}
    for case in cases:
        by_name.setdefault(case.problem.name, {})[id(case.problem)] = case.series
    for name, distinct in by_name.items():
        family, every = families[canonical(name)], list(distinct.values())
        some = [every[k] for k in np.unique(np.linspace(0, len(every) - 1, _MOST_SAMPLES).round().astype(int))]
        posed = family.with_values({})
        declared = [*dict(posed.problem.parameters), *(line.partition(" = ")[0] for line in posed.problem.defined)]
        found = (list(_doubts(series.typical, posed.free, functionals)) for series in some)
        for doubt in (*mistaken_names(posed.problem.texts(), declared), *next(filter(None, found), ())):
            yield f"warning: {name}: {doubt}"
        if posed.implied_source and _needs_a_source(some[0]):
            fix = "give `source`, since one is computed from `exact` only without `exterior`"
            raise posed.implied_source.error(f"the source is 0 beside `exterior`, and this is not its solution; {fix}")


def idle_parameters(
    cases: Iterable[Case], families: dict[str, Family], functionals: Sequence[Functional]
) -> Iterator[str]:
    """A warning for each parameter that the sweep sets, though it stands in no formula of its problem."""
    in_a_measure = {symbol(name) for each in functionals for name in names_in(each.argument)}
    values = {(case.problem.name, *each) for case in cases for each in case.problem.parameters}
    swept = {
        (name, key) for name, key, value in values if (key, value) not in families[canonical(name)].problem.parameters
    }
    for name, key in sorted(swept):
        if symbol(key) not in families[canonical(name)].used | in_a_measure:
            yield f"warning: {name}: {key} is swept, but no formula uses it, so its cases are equal; use or remove it"


def _doubts(series: Series, free: str, functionals: Sequence[Functional]) -> Iterator[str]:
    yield from undefined_conditions(series.problem, series.operator, free if series.accuracy else "")
    yield from seams(series.problem, series.operator)
    for functional in functionals:
        if not functional.obstacle(series.facts()):
            yield from functional.doubts(series)


def _needs_a_source(series: Series) -> bool:
    """Whether the error against `exact` fails to fall on two coarse meshes. It falls if `exact` is harmonic."""
    try:
        problem, base, _ = placement(series.problem, "", FITTED)
        trial = replace(series, problem=problem, scheme=FITTED, accuracy=0)
        coarse, fine = (Case(trial, base.refined(halvings)).solve(SolveOptions()) for halvings in (1, 2))
    except TflapError:  # the run will meet that too, and report it
        return False
    if fine.measures["error_linf"] <= _NEGLIGIBLE * np.abs(fine.solution.u).max():
        return False
    return fine.measures["error_l2"] > _NO_GAIN * coarse.measures["error_l2"]
