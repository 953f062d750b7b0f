"""A case whose data may change in time, as the system dv/dt = f(t) - A(t) (v - g(t)) + R(t, v).

g is the exterior data, continued inwards, and v stands for u itself, so that no derivative of g is needed. At each time
the system is that of the steady problem with the data of that time. The costly parts of it, which are f, g and the
correction of `fitted`, are interpolated in time. The unknowns are the same nodes at all times.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, lru_cache, reduce
from itertools import chain, pairwise

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array, Map
from ...numerics.averaging.unseen import Unseen
from ...numerics.boundary.correction import Correction
from ...numerics.convergence.norms import largest
from ...numerics.mesh.axis import Interval
from ...numerics.mesh.feature import Feature
from ...numerics.mesh.grid import Box
from ...numerics.mesh.portion import Portion
from ...numerics.stepping.newton import TINY, Field
from ...numerics.stepping.tabulation import Table
from ...problems.timeline import stretches
from ..interface import Case, Series, SolveOptions
from .assembly import discretise, fit_of
from .discretisation import Discretisation
from .fitting import Fit
from .forcing import Forcing, Start, forced
from .reacting import MeshReaction

_INTERVALS_A_PANEL = 8  # of the timeline, which is one or two periods of a wave
_UNEVEN = 10  # the greatest ratio of their lengths, so that a pulse gets panels of its own
_OF_THE_MESH = 1e-3  # on a mesh that the user gives, the steps need only be this share of its usual error
_OF_THE_FORCING = 0.3  # the share of the tolerance in time that its interpolation may take
_OF_THE_FIT = 0.3  # over the cells along a side, the relative error of the interpolated correction; it costs O(h²)
_STIFF = 100  # a node whose correction is so many times the jump rate stays that stiff when it is interpolated
_SHIFTS_AN_OCTAVE = 2  # a preconditioner serves all the shifts around its own


@lru_cache(maxsize=16)  # each mesh of a series asks again
def timeline_of(series: Series) -> list[tuple[float, ...]]:
    problem = series.problem
    around: Box = tuple((2 * low - high, 2 * high - low) for low, high in problem.box)
    box = around if problem.exterior or problem.is_unbounded else problem.box
    return stretches(list(chain(*problem.changing.values())), box, series.operator, max(series.equation.moments) or 1.0)


class Changing:
    """The `Dynamics` of a case, whose states are values on its `portion` of the mesh.

    `reference` is its discretisation at a typical time, and `tolerance` is for steps.
    """

    def __init__(self, case: Case, asked: SolveOptions) -> None:
        self._case, self._asked, self.timeline = case, asked, timeline_of(case.series)
        self.reference = discretise(case.typical, asked, may_trap=True)
        self._splits_the_lifting = bool(case.problem.exterior and case.problem.terms.changing)
        self._reaction = MeshReaction(case, self.reference) if case.problem.reaction else None
        panels = [panel for edges in self.timeline for panel in _panels(edges)]
        self.tolerance = self.reference.tolerances.stepping
        if not (case.series.accuracy or case.series.solver.is_rtol_given or case.series.scheme.ripples):
            self.tolerance = max(self.tolerance, _OF_THE_MESH * self.reference.mesh_error)
        self._intervals: list[Interval] = [pair for edges in self.timeline for pair in pairwise(edges)]
        self._fits, self._forcings = Table(self._fit, panels, self._of_a_fit), Table(self._forcing, panels, self._of_f)
        self._sampled: deque[tuple[float, Unseen]] = deque(maxlen=40)  # the unseen errors of the latest forcings
        self.unseen, self.remark = Unseen(), ""  # the last that were met
        self._discretised = lru_cache(maxsize=10)(self._discretise)  # as many as the two solutions share in a step
        self._preconditioned = lru_cache(maxsize=1)(lambda interval: self._discretise(sum(interval) / 2, True))
        self._inverse = lru_cache(maxsize=4)(
            lambda span, shift: self._preconditioned(span).inverse(shift, self.portion)
        )
        self._product = lru_cache(maxsize=2)(lambda t: self.discrete_at(t).product(self.portion))
        earliest = self.timeline[0][0]
        self.start = Start.of(case.at(earliest), self.discrete_at(earliest))
        self.portion = self._portion_for(self.start.unknowns)
        self._on_the_portion = self._reaction
        if self._reaction and self.portion.is_quadrant:
            self._on_the_portion = MeshReaction(case, self.reference, self.portion)
        self._constant_field = None if case.problem.changing else self._field(0.0, self._constant_forcing)

    def discrete_at(self, t: float) -> Discretisation:
        return self._discretised(t) if self._case.problem.terms.changing else self.reference

    def forced_at(self, t: float) -> Forcing:
        """The forcing itself, whose discretisation reads the unknowns of u less the exterior data."""
        if not self._case.problem.changing:
            return self._constant
        with _blaming(t):
            return forced(self._case.at(t), self.discrete_at(t))

    def reader_at(self, t: float) -> Discretisation:
        return self.forced_at(t).discrete if self._case.problem.exterior else self.discrete_at(t)

    def field(self, t: float, is_rough: bool = False) -> Field:
        return self._constant_field or self._field(t, self._forcings.at(t, is_rough))

    def _field(self, t: float, forcing: Array) -> Field:
        discrete, (f, *g) = self.discrete_at(t), map(self.portion.cut, forcing)
        if self._splits_the_lifting:
            f = f - discrete.shared(discrete.others_applied_to(g[1]))
        A, R = self._product(t if self._case.problem.terms.changing else 0.0), self._on_the_portion
        return Field(A, f, g[0] if g else None, R.at(t, discrete) if R else None)

    def _portion_for(self, first: Array) -> Portion:
        """A quadrant if u is sure to be even at all times, which takes data that does not change."""
        if self._case.problem.changing:
            return self.reference.whole_mesh
        of_the_reaction = self._reaction.at(0.0, self.reference).sampled() if self._reaction else []
        return self.reference.portion_for(first, *self._constant_forcing, *of_the_reaction)

    def inverse(self, t: float, shift: float, v: Array) -> Map:
        """Its operator is that in the middle of the timeline's interval, and the reaction counts by its damping."""
        if self._on_the_portion:
            shift += self.reference.damping(self._on_the_portion.at(t, self.reference).slope(v), self.portion)
        number = bisect_left(self._intervals, t, key=lambda interval: interval[1])
        interval = self._intervals[number if self._case.problem.terms.changing else 0]
        shift = 2 ** (round(_SHIFTS_AN_OCTAVE * math.log2(shift)) / _SHIFTS_AN_OCTAVE)
        return self._inverse(interval, shift)

    def loads(self, t: float, v: Array) -> Sequence[Array]:
        discrete, v = self.discrete_at(t), self.portion.whole(v)
        unseen = min(self._sampled, key=lambda sample: abs(sample[0] - t))[1].joined(discrete.unseen_in_the_terms([v]))
        if self._reaction:
            unseen = unseen.joined(self._reaction.at(t, discrete).unseen(v))
        self.unseen = unseen._replace(feature=unseen.feature or self.unseen.feature)
        signed, positive = ([each for each in unseen.loads if (each.min() < 0) == sign] for sign in (True, False))
        return list(map(self.portion.cut, [sum(positive, 0 * v), *signed])) if any(map(np.any, unseen.loads)) else []

    def examined(self, t: float, v: Array) -> Feature | None:
        """Refuse a v on the whole mesh for which the reaction has no value. Return any front that is not resolved."""
        if self._reaction is None:
            return None
        reaction = self._reaction.at(t, self.discrete_at(t))
        reaction.check(v)
        return reaction.front(v)

    def check_continuous(self, low: float, high: float) -> None:
        if self._reaction:
            self._reaction.check_continuous(low, high)

    @cached_property
    def _constant(self) -> Forcing:
        return forced(self._case, self.reference)

    @cached_property
    def _constant_forcing(self) -> Array:
        return self._forcing(0.0)

    def _forcing(self, t: float) -> Array:
        forcing = self.forced_at(t)
        self._sampled.append((t, forcing.unseen))
        self.remark = forcing.remark or self.remark
        if not self._splits_the_lifting:
            return forcing.with_offset()
        # Upwind differences have kinks in time, so their part of f is left out here, and `field` adds it exactly.
        (f, g), discrete, felt = forcing.with_offset(), forcing.discrete, forcing.felt
        assert felt is not None
        return np.array([f + discrete.shared(discrete.others_applied_to(felt)), g, felt])

    def _of_f(self, errors: Array, samples: Array) -> float:
        """The samples of f cannot agree better than their own errors allow, so those are taken off first."""
        own = (sum(map(np.abs, unseen.loads)) for _, unseen in self._sampled)
        errors[0] = np.maximum(0, errors[0] - reduce(np.maximum, own))
        sizes = np.median(np.linalg.norm(samples.reshape(*samples.shape[:2], -1), axis=-1), axis=0)
        allowed = _OF_THE_FORCING * self.tolerance * sizes + TINY
        return float(np.max(np.linalg.norm(errors.reshape(len(errors), -1), axis=-1) / allowed))

    def _discretise(self, t: float, is_to_solve: bool = False) -> Discretisation:
        if not self._case.problem.terms.changing:
            return self.reference
        with _blaming(t):
            case, fit = self._case.at(t), self._fit_at(t) if self._case.series.scheme.is_fitted else None
            solver = case.series.solver if is_to_solve else replace(case.series.solver, preconditioner="none")
            return discretise(
                replace(case, series=replace(case.series, solver=solver)), self._asked, fit, may_trap=True
            )

    @cached_property
    def _typical_fit(self) -> Fit:
        return fit_of(self._case.typical)

    def _fit(self, t: float) -> Array:
        """The diagonal, the factors to the values, and the shares. A node that drops out keeps its typical diagonal."""
        with _blaming(t):
            (is_unknown, diagonal, to_value, share), _ = fit_of(self._case.at(t))
        diagonal = np.where(is_unknown, diagonal, self._typical_fit.correction.diagonal)
        return np.array([diagonal, to_value, np.ones(diagonal.shape) if share is None else share])

    def _of_a_fit(self, errors: Array, samples: Array) -> float:
        """An error in the diagonal counts by what it changes in its own unknown, which is little if that is stiff."""
        rate = self.reference.jump_rate
        errors[0] *= rate / (rate + np.abs(samples[:, 0]).min(axis=0)) ** 2
        return largest(errors * self.reference.mask) * max(self._case.grid.cells) / _OF_THE_FIT

    def _fit_at(self, t: float) -> Fit:
        (diagonal, to_value, share), (typical, is_near_boundary) = self._fits.at(t), self._typical_fit
        stiff = _STIFF * self.reference.jump_rate
        diagonal = np.where(typical.diagonal > stiff, np.maximum(diagonal, stiff), diagonal) * typical.is_unknown
        share = None if np.allclose(share, 1) else share.clip(0, 1)
        return Fit(Correction(typical.is_unknown.copy(), diagonal, to_value, share), is_near_boundary)


def _panels(edges: Sequence[float]) -> Iterator[Interval]:
    """Join the intervals of a stretch into panels, each of a few intervals of about one length."""
    lengths, first = np.diff(edges), 0
    for last in range(1, len(edges)):
        joined = lengths[first : last + 1]
        if last == len(lengths) or len(joined) > _INTERVALS_A_PANEL or joined.max() > _UNEVEN * joined.min():
            yield edges[first], edges[last]
            first = last


@contextmanager
def _blaming(t: float) -> Iterator[None]:
    try:
        yield
    except TflapError as error:
        is_named = str(error).startswith("at t = ")
        raise TflapError(str(error) if is_named else f"at t = {round(t, 12):.4g}, {error}") from None
