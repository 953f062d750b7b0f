"""Whether a series has reached its accuracy, and otherwise whether another mesh is worth solving."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..equations.answer import feature_in
from ..equations.interface import Series
from ..equations.limits.rules import limit_of, solver_error
from ..equations.limits.trend import MeshResult, Trend
from ..equations.quantities import LEAST_SIZE, Key
from ..numerics.grid import MAX_CELLS, Grid, Point, spell_h
from ..numerics.limit import MESHES, Limit, Refused
from ..text import Word, exact, exact_point, spell_digits
from .placing import finer
from .start import first_mesh, fits, is_cheap

_USUAL_GAIN, _BEST_GAIN = 6.0, 8.0  # by which an error bar shrinks with each mesh
_ROUNDING = 1e-12  # an accuracy that no tolerance of the solver allows
_HOPE = 1.7  # times the gain that was seen, with which a series is given the benefit of the doubt


class Standing(Word):
    """The values are stored in result files."""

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
    ahead: int = 0  # meshes that it is likely to take still


def judge(series: Series, base: Grid, probes: Sequence[Point], results: Sequence[MeshResult]) -> Verdict:
    """From its converged meshes, coarse to fine. The same meshes always give the same verdict."""
    if not results:
        first = first_mesh(series, base, probes)
        if fits(series, first):
            return Verdict(Standing.GOING, next=first, ahead=MESHES)
        return Verdict(Standing.MAX_UNKNOWNS, note=_is_too_large(series, first), next=first)
    grid = _mesh(base, results[-1].h)
    for result in results[-MESHES:]:
        if set(probes) - {key.point for key in result.quantities}:
            return Verdict(Standing.GOING, next=_mesh(base, result.h), ahead=MESHES)
    wanted = {None, *probes}
    trends = [Trend(key, series.facts(), results) for key in results[-1].quantities if key.point in wanted]
    limits = list(map(limit_of, trends))
    sizes = [_size(trend.key, limit, results[-1]) for trend, limit in zip(trends, limits, strict=True)]
    shares = [limit.uncertainty / size if limit.uncertainty else 0.0 for limit, size in zip(limits, sizes, strict=True)]
    reached = float(np.max(shares))
    unmet = sorted(
        (k for k, share in enumerate(shares) if not share <= series.accuracy),
        key=lambda k: -np.nan_to_num(shares[k], nan=np.inf),
    )
    prospects = [_prospect(series, grid, trends[k], limits[k], sizes[k], results) for k in unmet]
    if hopeful := [prospect.ahead for prospect in prospects if prospect.standing is Standing.GOING]:
        return Verdict(Standing.GOING, reached, next=finer(grid), ahead=max(hopeful))
    if not unmet:
        return Verdict(Standing.MET, reached)
    return Verdict(prospects[0].standing, reached, f"{_name(trends[unmet[0]].key)}: {prospects[0].note}")


def shortfall(asked: float, reached: float, note: str) -> str:
    has = "a quantity has no limit" if math.isnan(reached) else f"it has {spell_digits(reached)}"
    return f"{spell_digits(asked)} were asked for, and {has}; {note}"


def _mesh(base: Grid, h: float) -> Grid:
    return finer(base, round(math.log2(base.h / h)))


def _size(key: Key, limit: Limit, finest: MeshResult) -> float:
    """What the accuracy is relative to. It has a floor, since a probe or an integral may be 0."""
    least = 1e-300
    if key.quantity in ("probe", "integral"):
        least += LEAST_SIZE * finest.quantities[Key("integral", time=key.time)].largest_u
    return max(
        abs(limit.value), least * (finest.measures["unknowns"] * finest.h**2 if key.quantity == "integral" else 1)
    )


def _prospect(
    series: Series, grid: Grid, trend: Trend, limit: Limit, size: float, results: Sequence[MeshResult]
) -> Verdict:
    """Of one quantity that has not reached the accuracy."""
    is_tried_anyway = is_cheap(finer(grid)) and fits(series, finer(grid))
    if isinstance(limit, Refused):
        needed = None if math.isnan(limit.needed_h) else _mesh(grid, limit.needed_h)
        if needed and fits(series, needed):
            return Verdict(Standing.GOING, ahead=round(math.log2(grid.h / needed.h)))
        if is_tried_anyway:  # a coarse mesh may misjudge the size of a detail
            return Verdict(Standing.GOING, ahead=1)
        if needed:
            return Verdict(Standing.MAX_UNKNOWNS, note=f"{limit.reason}; {_is_too_large(series, needed)}")
        return Verdict(Standing.REFUSED, note=limit.reason)
    if not fits(series, finer(grid)):
        return Verdict(Standing.MAX_UNKNOWNS, note=_is_too_large(series, finer(grid)))
    excess = math.log(limit.uncertainty / (series.accuracy * size))
    # The first bar rests on a very coarse mesh, and the next is far narrower.
    likely = excess - math.log(_USUAL_GAIN) if len(results) == MESHES else excess
    going = Verdict(Standing.GOING, ahead=max(1, math.ceil(likely / math.log(_USUAL_GAIN))))
    if is_tried_anyway or _is_being_resolved(series, grid, results):
        return going
    if solver_error(trend) > series.accuracy * size:
        is_floor = trend.residual > series.solver.rtol or series.accuracy < _ROUNDING
        fix = "ask for less" if is_floor else f"lower solver.rtol, which is {series.solver.rtol:g}"
        return Verdict(Standing.ROUNDING, note=f"the solver's own error is larger than the accuracy; {fix}")
    gain = _gain(trend, limit, results)
    if fits(series, finer(grid, min(20, math.ceil(excess / math.log(min(_HOPE * gain, 2 * _BEST_GAIN)))))):
        return going
    needed = finer(grid, min(20, math.ceil(excess / math.log(max(gain, 1.01)))))
    pace = f"its error bar shrinks about {gain:.2g} times with each mesh"
    if max(needed.nx, needed.ny) > MAX_CELLS:
        return Verdict(Standing.TREND, note=f"{pace}, which is too slow for any mesh that is allowed; ask for less")
    return Verdict(Standing.TREND, note=f"{pace}, and at that rate {_is_too_large(series, needed)}")


def _is_being_resolved(series: Series, grid: Grid, results: Sequence[MeshResult]) -> bool:
    """The bars of meshes that miss a narrow spike say nothing of those to come. A jump looks finer on every mesh."""
    *earlier, before, last = (feature_in(result.measures) for result in results[-MESHES:])
    if last is None:
        return any((*earlier, before))
    return before is not None and last.h > 0.9 * before.h and fits(series, _mesh(grid, min(last.h, grid.h)))


def _gain(trend: Trend, limit: Limit, results: Sequence[MeshResult]) -> float:
    """The better of the last step and the mean of the last two, since one bar may be narrow by chance."""
    earlier = [limit_of(Trend(trend.key, trend.facts, results[:-back])).uncertainty for back in (1, 2)]
    gains = [(bar / limit.uncertainty) ** (1 / back) for back, bar in enumerate(earlier, 1) if bar > 0]
    return max([1.0, *gains]) if gains else _BEST_GAIN


def _is_too_large(series: Series, grid: Grid) -> str:
    limit = f"solver.max_unknowns is {series.solver.max_unknowns:.3g}; raise that, or ask for less"
    return f"it would take h = {spell_h(grid.h)}, with {grid.size:.2g} unknowns, and {limit}"


def _name(key: Key) -> str:
    name = (
        f"u{exact_point(*key.point)}"
        if key.point
        else "the integral"
        if key.quantity == "integral"
        else f"{key.quantity} {key.number}"
    )
    return name if key.time is None else f"{name} at t = {exact(key.time)}"
