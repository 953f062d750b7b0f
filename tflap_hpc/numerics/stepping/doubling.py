"""The course of dv/dt = F(t, v) by adaptive steps, with its global error from step doubling.

Two solutions are carried along. The fine one takes two steps for each step of the coarse one, and is the result. Their
difference bounds its error, with all that the dynamics has made of earlier errors, as where an unstable state amplifies
them. The length of a step follows from the embedded estimates of the fine solution.

Errors in the data that no mesh shows are carried along too, by the equation that is linearised about the solution.

Source: E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, Springer (1996).
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Array, Map
from ..convergence.norms import largest
from ..interrupt import checkpoint
from ..linalg.cg import norm
from ..margins import DOUBLING_MARGIN, LEAST_STEPPING_ERROR
from .esdirk import GAMMA, State, step
from .newton import TINY, Field
from .stages import Stages

_OF_A_STEP, _OF_A_STAGE = 0.2, 0.02  # the shares of the tolerance for the estimate of a step, and for a stage's solve
_OF_A_RESPONSE = 1e-2  # the relative error of a stage of the linearised equation
_FIRST_STEP = 0.03  # as a share of the time to the first output
_LAYER_SHARE = 0.5
"""Until this share of the time to the next output, a step may have a larger error in proportion. Its error then lies in
the layer at the boundary, which forgets it. If it does not, the difference of the two solutions shows that."""
_SAFETY, _MOST_GROWTH, _MOST_SHRINKING = 0.85, 5.0, 0.2  # factors on the length of a step
_STRETCH = 1.15  # a step is lengthened by up to this factor, to end on an output
_SHORTEST_STEP = 1e-10  # as a share of the time
_RUNAWAY = 100  # there is no use in going on once one solution is so many times as large as the other
_LARGEST = 1e100
_STEEP = 1e3  # u blows up if it would change by so many times its size in the time so far
_DECAYED = 1e-50  # a solution that has fallen to this share of its greatest size is set to 0
_EXTINCT = 1e-6  # if the steps fail while u falls and is below this share of its greatest size, it is about to vanish
_STEEP_RISE, _OF_WHAT_COMES = 10, 1e-5  # if the data will add so many times u to it, u counts as this share of that
_PARTED, _FORESEEN = 0.1, 0.03
"""The two solutions have parted at this relative difference. Before a blow-up, u then grows so fast that it would gain
at least this share in the time that is left. Otherwise what blew up was an amplified error."""


class Dynamics(Protocol):
    def field(self, t: float, is_rough: bool = False) -> Field:
        """F at one time. The rough one has the errors of any interpolated data, only larger."""

    def inverse(self, t: float, shift: float, v: Array) -> Map:
        """An approximate inverse of the shift less the Jacobian of F at v."""

    def loads(self, t: float, v: Array) -> Sequence[Array]:
        """The unseen errors in F. The absolute values of the responses to them add up."""


class Reached(NamedTuple):
    """The solution after a step."""

    t: float
    v: Array
    error: Array  # a bound at each node on the error of stepping
    unseen: Any  # the same for the unseen errors of the data, or 0
    difference: Array  # from the coarse solution, with its sign


class Stopped(Exception):
    """The solution cannot be continued. The message says why."""


class BlownUp(Stopped):
    """It has grown without bound."""


class _Linear(NamedTuple):
    factor: Array

    def value(self, v: Array) -> Array:
        return self.factor * v

    def slope(self, v: Array) -> Array:
        return self.factor


class Doubling:
    """The two solutions from a first v, which has these unseen errors. `most` limits the steps between two outputs."""

    def __init__(self, dynamics: Dynamics, first: Array, errors: Sequence[Array], tolerance: float, most: int) -> None:
        self._dynamics, self._tolerance, self._most = dynamics, tolerance, most
        self._fine = self._coarse = State(first, first)
        self._of_the_first = list(errors)
        self._of_the_loads: list[Array] = []
        self._t = self._parted = 0.0  # now, and the last time at which the two solutions agreed
        self._growth, self._greatest = 0.0, largest(first)  # the rate at which u grew then, and its greatest size
        self._floor = 0.0  # below this size, u need not have any digit

    def steps(self, stretches: Sequence[Sequence[float]], outputs: Sequence[float]) -> Iterator[Reached]:
        """Yield the solution after each step. Steps end on the outputs, and on the end of each stretch.

        A stretch is given by the edges of its intervals. No step reaches beyond the interval after its own.
        """
        for edges in stretches:
            self._t = origin = edges[0]
            self._fine, self._coarse = (
                State(each.v, self._dynamics.field(origin)(each.v)) for each in (self._fine, self._coarse)
            )
            h = math.inf
            for stop in [*(t for t in outputs if origin < t < edges[-1]), edges[-1]]:
                h = min(h, stop - self._t) * (1 if self._fine.is_smooth else _FIRST_STEP) if math.isinf(h) else h
                interval = -1
                for _ in range(self._most):
                    checkpoint()
                    if self._t >= edges[interval + 1]:
                        interval = bisect_right(edges, self._t) - 1
                        self._floor = self._floor_before(edges[interval:], stop)
                    farthest = min(stop, edges[min(len(edges) - 1, interval + 2)])
                    count = math.ceil((farthest - self._t) / (_STRETCH * h))
                    end = farthest if count == 1 else self._t + (farthest - self._t) / count
                    h = self._tried(end, h, max(1, _LAYER_SHARE * (stop - origin) / (end - origin)))
                    if self._t == end:
                        yield self._reached()
                    if self._t == stop:
                        break
                    self._check(h)
                else:
                    raise Stopped(f"{self._most:,} steps in time led only to t = {self._t:.4g}; raise max_iterations")

    def _floor_before(self, edges: Sequence[float], stop: float) -> float:
        """The floor in the first interval of these edges. It saves following u from 0 up the flank of a pulse.

        It follows from what the data adds to u at the later edges, for as long as that rises steeply.
        """
        size = largest(self._fine.v)
        for k in range(1, bisect_left(edges, stop) + 1):
            forcing = self._dynamics.field(min(edges[k], stop))(0 * self._fine.v)
            added = largest(forcing) * float(np.diff(edges[k - 1 : k + 2]).min())
            if not _STEEP_RISE * size < added < math.inf:
                break
            size = added
        return max(TINY / self._tolerance, _OF_WHAT_COMES * size * (size > largest(self._fine.v)))

    def _tried(self, end: float, planned: float, leniency: float) -> float:
        """Try a step to this time, and take it if it is good enough. Return the length for the next try."""
        start, middle, h, rtol = self._t, self._t + (end - self._t) / 2, end - self._t, _OF_A_STAGE * self._tolerance
        field, stages = self._dynamics.field, self._stages(middle, h / 2)
        with np.errstate(all="ignore"):
            halves, state, excess = [], self._fine, 0.0
            for ends in ((start, middle), (middle, end)):
                if (half := step(field, state, ends, stages, rtol)) is None:
                    return _MOST_SHRINKING * h
                size = max(norm(self._fine.v), norm(half.end.v), self._floor)
                excess = max(excess, norm(half.estimate) / (_OF_A_STEP * self._tolerance * leniency * size))
                if not excess <= 1:
                    order = 4 if self._fine.is_smooth else 1  # a layer looks the same on every scale
                    return h * max(_MOST_SHRINKING, _SAFETY * excess ** (-1 / order))
                halves.append(state := half.end)
            stages = self._stages(middle, h)
            if (coarse := step(partial(field, is_rough=True), self._coarse, (start, end), stages, 2 * rtol)) is None:
                return h / 2
            self._carry_the_unseen((start, end), halves[0].v, stages)
        self._accept(state, coarse.end, end)
        return min(_MOST_GROWTH * max(h, planned / 2), _SAFETY * h * max(excess, 1e-30) ** -0.25)

    def _stages(self, t: float, h: float) -> Stages:
        """The solver for steps of the length h around this time."""
        shift = 1 / (GAMMA * h)
        return Stages(shift, self._dynamics.inverse(t, shift, self._fine.v))

    def _accept(self, fine: State, coarse: State, end: float) -> None:
        size = largest(fine.v)
        if largest(fine.v - coarse.v) <= _PARTED * max(size, self._floor):
            self._parted, self._growth = end, (1 - largest(self._fine.v) / max(size, TINY)) / (end - self._t)
        self._greatest = max(self._greatest, size)
        if size < _DECAYED * self._greatest:
            fine = coarse = State(0 * fine.v, 0 * fine.v, True)
        self._fine, self._coarse, self._t = fine, coarse, end

    def _carry_the_unseen(self, ends: tuple[float, float], v: Array, stages: Stages) -> None:
        """Advance the responses to the unseen errors, by the equation as it is linearised in the middle of the step."""
        loads = self._dynamics.loads(middle := ends[0] + (ends[1] - ends[0]) / 2, v)
        if not (loads or self._of_the_loads or self._of_the_first):
            return
        A, _, _, R = self._dynamics.field(middle)
        slope = R and _Linear(R.slope(v))

        def advanced(response: Array, load: Any = 0.0) -> Array:
            F = Field(A, load, None, slope)
            found = step(lambda _: F, State(response, F(response)), ends, stages, _OF_A_RESPONSE)
            return found.end.v if found else np.abs(response) + (ends[1] - ends[0]) * np.abs(load)

        self._of_the_first = list(map(advanced, self._of_the_first))
        self._of_the_loads = [advanced(*pair) for pair in zip_longest(self._of_the_loads, loads, fillvalue=0 * v)]

    def _reached(self) -> Reached:
        v, difference = self._fine.v, self._fine.v - self._coarse.v
        error = DOUBLING_MARGIN * np.abs(difference) + LEAST_STEPPING_ERROR * self._tolerance * np.abs(v)
        error += ((v != 0) | ~v.any()) * max(_DECAYED * self._greatest, TINY / self._tolerance * bool(self._greatest))
        return Reached(self._t, v, error, sum(map(np.abs, [*self._of_the_first, *self._of_the_loads])), difference)

    def _check(self, h: float) -> None:
        """Stop if the solution is out of range, or if the steps have become too short to go on."""
        t, size = self._t, largest(self._fine.v)
        if size > _LARGEST:
            raise Stopped(f"u grows beyond {_LARGEST:g} by t = {t:.4g}; ask for earlier times")
        smaller, larger = sorted([size, largest(self._coarse.v)])
        has_run_away = larger > _RUNAWAY * smaller and larger >= self._greatest > 0 and self._parted < t
        if h >= _SHORTEST_STEP * t and not has_run_away:
            return
        if self._parted < (1 - 1e-3) * t and self._growth * (t - self._parted) < _FORESEEN:
            cause = f"the problem amplifies small errors so much that u has no digit left after t = {self._parted:.3g}"
            raise Stopped(f"{cause}; ask for earlier times")
        if size < _EXTINCT * self._greatest and self._growth < 0:
            raise Stopped(f"u dies out near t = {t:.4g}, and cannot be followed through 0; ask for earlier times")
        rates = (t * largest(each.rate) / max(largest(each.v), TINY) for each in (self._fine, self._coarse))
        if has_run_away or (self._fine.is_smooth and max(rates) > _STEEP):
            raise BlownUp(f"u blows up near t = {t:.4g}; ask for earlier times")
        raise Stopped(f"no step in time succeeds after t = {t:.4g}; the reaction may jump or be undefined for that u")
