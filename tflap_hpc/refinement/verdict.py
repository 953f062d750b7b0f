"""The verdict on a series: whether it has reached its accuracy, and if not, whether another mesh is worth solving."""

import math
from collections.abc import Iterator, Sequence
from textwrap import shorten
from typing import NamedTuple

import numpy as np

from ..equations.answer import feature_in
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Series
from ..equations.limits.rules import limit_of
from ..equations.limits.trend import MeshResult, Trend
from ..equations.quantities import Key
from ..equations.revisions import REVISION, standing_revision
from ..equations.tolerances import LEAST_TOLERANCE, first_tolerance
from ..equations.words import quantity_in_words
from ..numerics.convergence.limit import MESHES, Limit, Refusal, Refused
from ..numerics.linalg.settings import LOST_TO_ROUNDING
from ..numerics.mesh.grid import Grid, spell_h
from ..text import Word, exact, spell_digits
from .start import first_mesh, fits, is_affordable, is_allowed
from .tightening import Redo, can_be_lowered, tightening, tolerance_after, tolerance_of

_LEAST_GAIN, _SAFE_GAIN, _USUAL_GAIN, _BEST_GAIN = 2.0, 4.0, 6.0, 8.0
"""Factors by which an error bar may shrink with each mesh."""
_ROUNDING = 1e-12  # no tolerance of the solver allows an accuracy below this
_STALLED = 1e7  # a relative error above so many times rtol shows a solver that got no further
_HOPE = 1.7  # a series goes on if this many times the gain that was seen would reach the accuracy


class Standing(Word):
    """The state of a refinement: still going, or the reason why it ended. Result files store these values."""

    GOING = "going"
    MET = "met"
    MAX_UNKNOWNS = "max_unknowns"
    MEMORY = "memory"
    ROUNDING = "rounding"
    TREND = "trend"
    REFUSED = "refused"
    FAILED = "failed"


class Verdict(NamedTuple):
    standing: Standing
    reached: float = math.nan  # the worst uncertainty over its quantity's size; NaN while one has no limit
    note: str = ""  # why it fell short, and what would help
    next: Grid | None = None
    ahead: int = 0  # the number of meshes that it is likely to need still
    tolerance: float = 0.0  # the tolerance for the next mesh


def judge(series: Series, base: Grid, wanted: Wanted, results: Sequence[MeshResult]) -> Verdict:
    """Judge a series by its converged meshes, from coarse to fine. The same meshes always give the same verdict."""
    if not results:
        probes = [key.point for key in wanted.refine_for if key.point] if wanted.refine_for else wanted.probes
        first = first_mesh(series, base, probes)
        if fits(series, first):
            tolerance = first_tolerance(series.solver, series.accuracy)
            return Verdict(Standing.GOING, next=first, ahead=MESHES, tolerance=tolerance)
        return Verdict(Standing.MAX_UNKNOWNS, note=_is_too_large(series, first, False), next=first)
    grid = base.refined_to(results[-1].h)
    if stale := next(_to_solve_again(series, wanted, results), None):
        ahead = sum(result.h <= stale.h for result in results)
        return Verdict(Standing.GOING, next=base.refined_to(stale.h), ahead=ahead, tolerance=stale.tolerance)
    facts = series.facts()
    trends = [Trend(key, facts, results) for key in wanted.to_refine(results[-1].quantities, facts)]
    limits = list(map(limit_of, trends))
    sizes = list(map(_size, trends, limits))
    shares = [limit.uncertainty / size if limit.uncertainty else 0.0 for limit, size in zip(limits, sizes, strict=True)]
    reached = float(np.max(shares))
    unmet = sorted(
        (k for k, share in enumerate(shares) if not share <= series.accuracy),
        key=lambda k: -np.nan_to_num(shares[k], nan=np.inf),
    )
    tighter = {k: tightening(series, trends[k], limits[k], series.accuracy * sizes[k]) for k in unmet}
    prospects = [_prospect(series, grid, trends[k], limits[k], sizes[k], results) for k in unmet if not tighter[k]]
    again = sorted(filter(None, tighter.values()), key=lambda each: (-each.h, each.tolerance))
    if hopeful := [prospect.ahead for prospect in prospects if prospect.standing is Standing.GOING]:
        # A finer mesh is needed anyway, and leaves the others less to say.
        tolerance = min([tolerance_after(series, results[-1]), *(each.tolerance for each in again)])
        return Verdict(Standing.GOING, reached, next=grid.refined(), ahead=max(hopeful), tolerance=tolerance)
    if again:
        return Verdict(Standing.GOING, reached, next=base.refined_to(again[0].h), ahead=1, tolerance=again[0].tolerance)
    has_all_times = all(Key("integral", time=t) in results[-1].quantities for t in series.equation.moments)
    stopped = "" if has_all_times else results[-1].measures["message"]
    if stopped and not unmet:
        return Verdict(Standing.FAILED, note=stopped)
    if not unmet:
        names = ", ".join(dict.fromkeys(_name(trend.key.timeless, grid) for trend in trends))
        return Verdict(Standing.MET, reached, shorten(f"that is for {names} alone", 200) if wanted.refine_for else "")
    worst = next(trends[k].key for k in unmet if not tighter[k])
    note = f"{_name(worst, grid)}: {prospects[0].note}"
    return (
        Verdict(Standing.FAILED, note=f"{stopped}; {note}")
        if stopped
        else Verdict(prospects[0].standing, reached, note)
    )


def shortfall(asked: float, reached: float, note: str) -> str:
    has = "a quantity has no limit" if math.isnan(reached) else f"it has {spell_digits(reached)}"
    return f"{spell_digits(asked)} were asked for, and {has}; {note}"


def _to_solve_again(series: Series, wanted: Wanted, results: Sequence[MeshResult]) -> Iterator[Redo]:
    """The meshes that are of an earlier release, were solved less closely than is now asked, or lack a quantity."""
    for result in results:
        if standing_revision(result.measures) < REVISION:
            yield Redo(result.h, first_tolerance(series.solver, series.accuracy))
    for result in results[-MESHES:]:
        tolerance = tolerance_of(series, result)
        if series.solver.is_rtol_given and tolerance > series.solver.rtol:
            yield Redo(result.h, series.solver.rtol)
        elif not wanted.is_among(result.quantities):
            yield Redo(result.h, tolerance)


def _size(trend: Trend, limit: Limit) -> float:
    return max(1e-300, trend.size if limit.refusal else trend.size_of(limit.value))


def _prospect(
    series: Series, grid: Grid, trend: Trend, limit: Limit, size: float, results: Sequence[MeshResult]
) -> Verdict:
    """The verdict on one quantity that has not reached the accuracy."""
    is_tried_anyway = is_affordable(series, grid.refined())
    next_error = limit.budget.solver * (_SAFE_GAIN if trend.is_a_rare_escape else 1)  # rounding grows like 1/h²
    is_up_to_the_solver = next_error > max(series.accuracy * size, limit.budget.mesh / _SAFE_GAIN)
    if limit.refusal is Refusal.SOLVER or (is_up_to_the_solver and not can_be_lowered(series, trend)):
        return Verdict(Standing.ROUNDING, note=_held_up_by_the_solver(series, trend, limit))
    if isinstance(limit, Refused):
        needed = None if math.isnan(limit.needed_h) else grid.refined_to(limit.needed_h)
        if needed and fits(series, needed):
            return Verdict(Standing.GOING, ahead=round(math.log2(grid.h / needed.h)))
        is_infinite = limit.refusal is Refusal.UNDEFINED and len(results) >= MESHES and grid.is_unbounded
        if is_tried_anyway and not is_infinite:  # a coarse mesh may misjudge the size of a detail
            return Verdict(Standing.GOING, ahead=1)
        if needed:
            return Verdict(Standing.MAX_UNKNOWNS, note=f"{limit.reason}; {_is_too_large(series, needed, False)}")
        return Verdict(Standing.REFUSED, note=limit.reason)
    excess = math.log(limit.uncertainty / (series.accuracy * size))
    if not fits(series, grid.refined()):
        gain = float(np.clip(_gain(trend, limit, results), _LEAST_GAIN, _SAFE_GAIN))
        needed = grid.refined(min(20, math.ceil(excess / math.log(gain))))
        return Verdict(Standing.MAX_UNKNOWNS, note=_is_too_large(series, needed))
    # The first bar rests on a very coarse mesh, and the next is far narrower.
    likely = excess - math.log(_USUAL_GAIN) if len(results) == MESHES else excess
    going = Verdict(Standing.GOING, ahead=max(1, math.ceil(likely / math.log(_USUAL_GAIN))))
    if is_tried_anyway or _is_being_resolved(series, grid, results):
        return going
    if series.accuracy < _ROUNDING:
        return Verdict(Standing.ROUNDING, note=_held_up_by_the_solver(series, trend, limit))
    gain = _gain(trend, limit, results)
    if fits(series, grid.refined(min(20, math.ceil(excess / math.log(min(_HOPE * gain, 2 * _BEST_GAIN)))))):
        return going
    needed = grid.refined(min(20, math.ceil(excess / math.log(max(gain, 1.01)))))
    pace = f"its error bar shrinks about {gain:.2g} times with each mesh"
    if not is_allowed(series, needed):
        return Verdict(Standing.TREND, note=f"{pace}, which is too slow for any mesh that is allowed; ask for less")
    return Verdict(Standing.TREND, note=f"{pace}, and at that rate {_is_too_large(series, needed)}")


def _held_up_by_the_solver(series: Series, trend: Trend, limit: Limit) -> str:
    if isinstance(limit, Refused) and trend.has_underflowed:
        return f"{limit.reason}; ask for earlier times"
    if trend.is_a_rare_escape:
        return (
            LOST_TO_ROUNDING
            if limit.refusal
            else "walkers leave so rarely that rounding limits the digits; ask for less"
        )
    rtol = series.solver.rtol
    can_help = series.accuracy >= _ROUNDING and trend.solver_error < _STALLED * rtol * trend.scale
    if series.solver.is_rtol_given and rtol > LEAST_TOLERANCE and can_help:
        fix = f"lower solver.rtol, which is {rtol:g}, or leave it out"
    else:
        fix = "the problem is too badly conditioned for any tolerance" if limit.refusal else "ask for less"
    return f"the solver's own error is larger than the accuracy; {fix}"


def _is_being_resolved(series: Series, grid: Grid, results: Sequence[MeshResult]) -> bool:
    """Whether the meshes are closing in on a narrow detail, so that their bars say nothing of those to come.

    A jump is no such detail, since it looks finer on every mesh.
    """
    *earlier, before, last = (feature_in(result.measures) for result in results[-MESHES:])
    if last is None:
        return any((*earlier, before))
    return before is not None and last.h > 0.9 * before.h and fits(series, grid.refined_to(min(last.h, grid.h)))


def _gain(trend: Trend, limit: Limit, results: Sequence[MeshResult]) -> float:
    """The factor by which the bar shrinks with each mesh.

    It is the better of the last step and the mean of the last two, since one bar may be narrow by chance.
    """
    earlier = [limit_of(Trend(trend.key, trend.facts, results[:-back])).uncertainty for back in (1, 2)]
    gains = [(bar / limit.uncertainty) ** (1 / back) for back, bar in enumerate(earlier, 1) if bar > 0]
    return max([1.0, *gains]) if gains else _BEST_GAIN


def _is_too_large(series: Series, grid: Grid, has_a_bar: bool = True) -> str:
    """Say that a mesh is beyond the limit. Its size is rounded up, so that the user can give it as the new limit."""
    if not is_allowed(series, grid):
        return "no mesh that is allowed would do" + ("; ask for less" if has_a_bar else "")
    unit = 10 ** max(0, len(str(grid.size)) - 2)
    mesh = f"h = {spell_h(grid.h)}, with {math.ceil(grid.size / unit) * unit:.2g} unknowns"
    fix = "raise that, or ask for less" if has_a_bar else "raise that"
    return f"it would take {mesh}, and solver.max_unknowns is {series.solver.max_unknowns:.3g}; {fix}"


def _name(key: Key, grid: Grid) -> str:
    name = "the integral" if key.quantity == "integral" else quantity_in_words(key, dimension=grid.dimension)
    return name if key.time is None else f"{name} at t = {exact(key.time)}"
