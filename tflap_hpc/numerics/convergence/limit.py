"""A quantity's limit as h → 0, or the reason why a series gives none."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...text import Word
from ..mesh.grid import spell_h

MESHES = 4  # the number of meshes that a limit is taken from
LEAST_RATIO = 1.3  # each must be at least this much finer than the one before


class Refusal(Word):
    """The reason why a quantity has no limit. Result files store these values, and the manual explains each.

    Examples
    --------
    >>> from tflap_hpc import Refusal, solve
    >>> solve(1, beta=1, h=1 / 8).limits["integral"].refusal is Refusal.SHORT
    True
    """

    SHORT = "short"
    COARSE = "coarse"
    NEAR_BOUNDARY = "near_boundary"
    TEMPERING = "tempering"
    UNRESOLVED = "unresolved"
    SCHEME = "scheme"
    OUTDATED = "outdated"
    SOLVER = "solver"
    TIE = "tie"
    UNDEFINED = "undefined"


class Budget(NamedTuple):
    """The parts of an error bar, which is their sum.

    Attributes
    ----------
    mesh
        What extrapolation leaves of the mesh's error.
    solver
        What is left by stopping the linear solver, the eigenvalue solver, or the exponential in time.
    data
        From integrating the data, and from detail that is finer than the mesh.

    Examples
    --------
    >>> from tflap_hpc import solve
    >>> limit = solve(1, beta=1, accuracy=1e-3).limits["integral"]
    >>> limit.budget.mesh > limit.budget.solver > limit.budget.data == 0
    True
    """

    mesh: float = math.nan
    solver: float = math.nan
    data: float = math.nan


class _Fields(NamedTuple):
    value: float = math.nan
    uncertainty: float = math.nan
    note: str = ""
    refusal: Refusal | None = None
    needed_h: float = math.nan


class Limit(_Fields):
    """A quantity as h → 0, with its error bar.

    Attributes
    ----------
    value, uncertainty
        The limit and its bar, which are NaN if it is refused.
    note
        Why it is refused, or why its bar is wider.
    refusal
        The cause of a refusal, or None.
    needed_h
        With a refusal, the finest mesh to go on to, or NaN if none would help.
    budget
        The parts of the bar.

    Examples
    --------
    >>> from tflap_hpc import solve
    >>> limit = solve(1, beta=1, h=1 / 8).limits["integral"]
    >>> limit.value, str(limit.refusal), limit.needed_h
    (nan, 'short', 0.015625)
    """

    budget = Budget()  # not a field, so that a program may go on unpacking five

    @classmethod
    def of(cls, value: float, budget: Budget, note: str = "") -> "Limit":
        """The limit whose bar is the sum of this budget."""
        return cls(value, sum(budget), note).with_budget(budget)

    def with_budget(self, budget: Budget) -> "Limit":
        """A copy that has this budget."""
        copy = Limit(*self)
        copy.budget = budget
        return copy

    def _replace(self, **fields: Any) -> "Limit":  # type: ignore[override]
        """A copy with other values in these fields, and with the same budget."""
        return super()._replace(**fields).with_budget(self.budget)

    __replace__ = _replace  # type: ignore[assignment]


class Refused(Limit):
    """A limit that was refused, which still knows its reason apart from the advice."""

    reason: str  # the note without its advice


def refused(refusal: Refusal, reason: str, finest: float = math.nan, at_most: float = math.nan) -> Refused:
    """Refuse a limit. If a mesh of width `at_most` would help, advise halving the finest until it is that fine."""
    needed, advice = math.nan, ""
    if not math.isnan(at_most):
        needed = finest / 2 ** max(1, math.ceil(math.log2(finest / at_most) - 1e-9))
        advice = f"; add finer meshes, down to h = {spell_h(needed)}"
    limit = Refused(math.nan, math.nan, f"not extrapolated: {reason}{advice}", refusal, needed)
    limit.reason = reason
    return limit


def spaced(h: Sequence[float]) -> list[int]:
    """The indices of up to four meshes to extrapolate from, with the finest first."""
    chosen = [len(h) - 1]
    for index in range(len(h) - 2, -1, -1):
        if h[index] >= LEAST_RATIO * h[chosen[-1]] and len(chosen) < MESHES:
            chosen.append(index)
    return chosen


def too_short(h: Sequence[float]) -> Limit:
    reason = f"the series is too short; it needs {MESHES} meshes, each at least {LEAST_RATIO} times finer"
    return refused(Refusal.SHORT, reason, h[-1], h[-1] / 2 ** (MESHES - len(spaced(h))))


def unsettled(finest: float) -> Limit:
    reason = "the changes from mesh to mesh do not settle, so the series is not in its asymptotic range"
    return refused(Refusal.COARSE, reason, finest, finest / 2)


def too_coarse(refusal: Refusal, finest: float, excess: float) -> Limit:
    """Refuse a limit whose mesh is `excess` times too wide for a probe's distance from the boundary, or for 1/λ."""
    length = "1/lambda" if refusal is Refusal.TEMPERING else "the probe's distance from the boundary"
    reason = f"the meshes are too wide for {length}, so the series is not in its asymptotic range"
    return refused(refusal, reason, finest, finest / excess)
