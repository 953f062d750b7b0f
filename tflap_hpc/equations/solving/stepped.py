"""The solution at several times by steps, for a problem with a reaction or with data that varies in time."""

import math
import time
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.convergence.norms import largest
from ...numerics.interrupt import report
from ...numerics.margins import CANCELLATION_MARGIN, LOCAL_RESPONSE
from ...numerics.mesh.feature import Feature
from ...numerics.mesh.grid import spell_h
from ...numerics.solvers.system import Convergence
from ...numerics.stepping.doubling import BlownUp, Doubling, Reached, Stopped
from ...text import exact
from ..answer import Answer
from ..discrete.assembly import discretise
from ..discrete.changing import Changing
from ..discrete.forcing import Start
from ..discrete.reacting import MeshReaction
from ..interface import Case, SolveOptions
from .history import History, answer_of, watched
from .reporting import as_a_failure, remarked

_ROUNDING_GROWTH = 25  # the log of the factor that takes rounding errors to the size of u
_AT_A_JUMP = 1e-11  # an output within this share of its time from a jump in the data is taken at that jump


def solve_by_steps(case: Case, asked: SolveOptions, times: Array) -> Answer:
    """If the solution cannot be continued, the answer has the times that were reached, and says why."""
    began = time.perf_counter()
    system, weighted = Changing(case, asked), time.perf_counter()
    run = _Run(case, asked, system, times)
    cause = ""
    try:
        run.follow()
    except Stopped as stop:
        cause = (isinstance(stop, BlownUp) and run.why_rounding_rules()) or str(stop)
    if cause and not any(run.read_at):
        raise TflapError(cause)
    system.check_continuous(*run.range_of_u)
    answer = answer_of(case, asked, system.start, run.history(), (began, weighted, weighted))
    cause += f"; the times up to t = {exact(max(run.read_at))} were reached" * bool(cause)
    answer = remarked(answer, cause, system.remark)
    # Refinement goes on for the times that were reached, and its verdict gives the cause.
    return as_a_failure(answer) if cause and not case.series.accuracy else answer


def starts_too_steeply(case: Case) -> bool:
    """Whether the initial value has a front that is far thinner than the mesh, where u could blow up by mistake."""
    case = case.typical
    discrete = discretise(case, SolveOptions(), may_trap=True)
    reaction = MeshReaction(case, discrete).at(max(0, case.problem.time), discrete)
    return reaction.front(Start.of(case, discrete).unknowns, most_growth=1) is not None


class _Run:
    """The steps of a case, and what is kept of them at the times that are wanted."""

    def __init__(self, case: Case, asked: SolveOptions, system: Changing, times: Array) -> None:
        self._case, self._system, self._start, self._times = case, system, system.start, times
        self._probes, self._discrete = watched(case, asked), system.reference
        self._states = np.zeros((len(times), *self._discrete.grid.shape))
        self._errors, self._at_probes = np.zeros((len(times), 2)), np.zeros((len(times), len(self._probes)))
        self._unseen: dict[int, tuple[Array, float]] = {}
        self._front: Feature | None = None
        self._t = system.timeline[0][0]
        self._relative_errors = [0.0]  # after each step
        self._uncancelled: list[float] = []  # likewise: the integral of the error, over that of its absolute value
        self.read_at: dict[float, float] = {}  # for each time that was reached, that of the data which its state fits
        self.range_of_u = 0.0, 0.0  # over all steps up to the last of those times

    def follow(self) -> None:
        waiting, low, high = sorted(set(self._times.tolist())), math.inf, -math.inf
        for reached in self._steps(waiting[-1]):
            inside = reached.v[self._discrete.mask]
            low, high = min(low, float(inside.min())), max(high, float(inside.max()))
            while waiting and waiting[0] <= reached.t * (1 + _AT_A_JUMP):
                self.range_of_u = low, high
                self._keep(waiting.pop(0), reached)
            if not waiting:
                return

    def why_rounding_rules(self) -> str:
        """The cause of a stop, if u = 0 is so unstable that rounding errors have by now outgrown the solution."""
        F, zero = self._system.field(self._t), self._system.portion.cut(np.zeros(self._discrete.grid.shape))
        growth = float(F.R.slope(zero).max()) if F.R else 0.0
        if growth * self._t < _ROUNDING_GROWTH:
            return ""
        cause = "probably from rounding errors that grow where u is near 0"
        return f"u blows up near t = {self._t:.4g}, {cause}; ask for earlier times"

    def _steps(self, last: float) -> Iterator[Reached]:
        system, (_, first, unseen), most = self._system, self._start, self._case.series.solver.max_iterations
        first, earliest = first * self._discrete.mask, system.timeline[0][0]
        system.examined(earliest, first)
        errors = [each for each in unseen.loads if each.any()]
        yield Reached(earliest, first, 0 * first, sum(map(np.abs, errors)), 0 * first)
        cut, whole, summed = system.portion.cut, system.portion.whole, self._discrete.summed
        doubling = Doubling(system, cut(first), list(map(cut, errors)), system.tolerance, most)
        for t, v, error, unseen_now, difference in doubling.steps(system.timeline, sorted(set(self._times.tolist()))):
            unseen_now = whole(unseen_now) if np.ndim(unseen_now) else 0
            reached = Reached(t, whole(v), whole(error), unseen_now, whole(difference))
            if in_all := summed(np.abs(reached.difference)):
                self._uncancelled.append(abs(summed(reached.difference)) / in_all)
            self._relative_errors.append(
                largest(reached.error) / max(largest(reached.v), largest(reached.error), 1e-300)
            )
            self._t = reached.t
            report(f"h = {spell_h(self._case.grid.h)}: t = {reached.t:.3g} of {last:g}")
            yield reached

    def _keep(self, t: float, reached: Reached) -> None:
        discrete, grid, error = self._discrete, self._case.grid, reached.error
        front = self._system.examined(reached.t, reached.v)
        self._front = self._front or (front if t else None)
        own, self.read_at[t] = grid.window_in(discrete.grid), reached.t
        # Beside detail that was averaged away, u itself may lack some of it.
        local = min(LOCAL_RESPONSE / discrete.jump_rate, t), math.exp(-t * discrete.jump_rate)
        heights = self._system.unseen.heights, self._start.unseen.heights
        unseen = reached.unseen + sum(
            share * each for share, each in zip(local, heights, strict=True) if each is not None
        )
        in_the_integral = min(1, CANCELLATION_MARGIN * max(self._uncancelled, default=1)) * discrete.summed(error)
        for k in np.flatnonzero(self._times == t).tolist():
            self._states[k] = reached.v
            self._errors[k] = largest(error[own][grid.window]), in_the_integral
            self._at_probes[k] = [largest(error[block]) for block in discrete.blocks_around(self._probes)]
            if np.ndim(unseen):
                self._unseen[k] = unseen[own].astype(np.float32), discrete.summed(reached.unseen + 0 * error)

    def history(self) -> History:
        kept = np.flatnonzero(np.isin(self._times, list(self.read_at)))
        times, states = self._times[kept], self._states if len(kept) == len(self._times) else self._states[kept]
        reader_at = lru_cache(maxsize=2)(lambda t: self._system.reader_at(self.read_at[t]))
        nothing = np.zeros(self._case.grid.shape, np.float32), 0.0
        unseen, in_all = zip(*(self._unseen.get(k, nothing) for k in kept.tolist()), strict=True)
        last = float(times.max())
        F, v = self._system.field(self.read_at[last]), states[times.argmax()]
        source, portion = self._system.forced_at(self.read_at[last]).source, self._system.portion
        source = source + (portion.whole(F.R.value(portion.cut(v))) if F.R else 0)
        feature = reader_at(last).numerical_diffusion(reader_at(last).less_offset(v), source) if last else None
        feature = self._front or feature or self._start.unseen.feature or self._system.unseen.feature
        errors = self._relative_errors
        convergence = Convergence(len(errors) - 1, errors[-1], np.array(errors), True, "")
        of_the_solver = convergence, self._errors[kept], self._at_probes[kept]
        return History(
            times, states, reader_at, *of_the_solver, np.array(unseen) if self._unseen else None, in_all, feature, True
        )
