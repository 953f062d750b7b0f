"""The solution of dw/dt + A w = f at several times, as the steady state plus e^{-tA} of the difference from it."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..convergence.norms import largest
from ..linalg.cg import norm
from ..linalg.exponential import MOST_VECTORS, Flow, exponential
from ..linalg.marching import STAGE_VECTORS, Error, marched, sizes_of
from ..linalg.parity import Parity
from ..mesh.grid import Grid, Point, Window
from ..mesh.interpolation import SMOOTH_FROM
from .system import Convergence, System, joined_norms

_EARLY_SHARE = 0.01  # a time counts as early while u is surely below this share of the steady solution
_NEARBY_SHARE = 1 / 16  # the solver's error at a probe is the largest within this share of the longer side
_UNDERFLOW = 1e-270  # a smaller share of the initial value is lost to underflow
_ROUNDING = 1e-14  # a class with a smaller share of a function's norm is taken to be 0


class Course:
    """The unknowns at each time, with the errors that the solver leaves anywhere, in the integral and near each probe.

    `tolerance` is for the exponential, and `of_solves` for its shifted solves. No solution grows faster than at the
    rate `growth`. A probe is given by the block of nodes around it.
    """

    def __init__(
        self, system: System, tolerance: float, of_solves: float, growth: float, times: Array, probes: Sequence[Window]
    ) -> None:
        self._system, self._growth, self._times = system, growth, times
        self._tolerance, self._of_solves = tolerance, of_solves
        self._windows = probes
        self.states = np.zeros((len(times), *self._system.matrix.grid.shape))
        self.errors, self.at_probes = np.zeros((len(times), 2)), np.zeros((len(times), len(probes)))

    def follow(self, first: Array, f: Array) -> None:
        """Compute the states from the first one.

        The steady solution is left out at early times, when it would cancel, and at all times if u may grow.
        """
        times, growth, matrix = self._times, self._growth, self._system.matrix
        steady, settled = self._system.solve(0 * f if growth else f)
        is_early = (largest(first) + times * largest(f) < _EARLY_SHARE * largest(steady)) | (growth > 0)
        early, late = (np.flatnonzero(chosen & (times > 0)) for chosen in (is_early, ~is_early))
        runs = [self._add_decay(first - steady, late, norm(steady)), self._add_decay(first, early)]
        runs.append(self._add_decay(f, early, is_source=True))
        for k in late:
            self.states[k] += steady
        everywhere = settled.error + _UNDERFLOW * largest(first)
        self.errors[late] += everywhere * np.array([1, matrix.grid.integral(matrix.unknowns * 1.0)])
        self.at_probes[late] += everywhere
        self.states[times == 0] = first
        self.convergence = max(runs, key=lambda run: (not run.converged, run.iterations))
        if not settled.converged:
            message = f"the steady part's {settled.message}"
            self.convergence = self.convergence._replace(converged=False, message=message)

    def _add_error(self, k: int, parity: Parity | None, error: Error, scale: float) -> None:
        weight = self._system.matrix.grid.cell * (2 if parity else 1)  # a class is held on one quadrant
        self.errors[k] += scale * (sizes_of(error.seen) + error.unseen) * [1, weight]
        if self._windows:
            seen = self._system.whole(error.seen, parity)
            self.at_probes[k] += [scale * (largest(seen[window]) + error.unseen[0]) for window in self._windows]

    def _add_decay(self, v: Array, later: np.ndarray, beside: float = 0.0, is_source: bool = False) -> Convergence:
        """Add e^{-tA} v to the states at the `later` times, or for a source its integral over t, class by class."""
        system, solver, matrix = self._system, self._system.solver, self._system.matrix
        if not (len(later) and (scale := largest(v))):
            return Convergence(0, 0.0, np.zeros(1), True, "")
        v = v / scale
        size, tolerance = norm(v), self._tolerance
        pieces = {parity: piece for parity, piece in system.pieces(v).items() if norm(piece) > _ROUNDING * size}
        stiffest = matrix.bound + (0 if matrix.diagonal is None else matrix.diagonal.max())

        def decay(parity: Parity | None, piece: Array) -> list[float]:
            A, transposed = system.product(parity), None if matrix.is_symmetric else matrix.transposing(parity)
            shifted = partial(system.shifted(self._growth).solve_shifted, parity)
            atol = min(tolerance * size / math.sqrt(len(pieces)), 0.01 * norm(piece))
            options: dict[str, Any] = {"atol": atol, "transposed": transposed, "beside": beside / scale}
            options["inner"] = self._of_solves / tolerance

            def flow_of(start: Array, spans: Array, most: int, is_mean: bool) -> Flow:
                return exponential(
                    A, shifted, start, spans, norm_A=stiffest, max_vectors=most, is_mean=is_mean, **options
                )

            def put(k: int, state: Array, error: Error) -> None:
                self._add_error(later[k], parity, error, scale)
                system.whole(np.multiply(state, scale, out=state), parity, self.states[later[k]])

            how: dict[str, Any] = {"is_integral": is_source, "in_stages": transposed is not None}
            return marched(flow_of, piece, self._times[later], put, atol=atol, max_vectors=solver.max_iterations, **how)

        errors = joined_norms([decay(parity, piece) for parity, piece in pieces.items()])
        errors /= errors[0]
        error, vectors, message = float(errors[-1]), len(errors) - 1, ""
        if error > tolerance:
            wanted = MOST_VECTORS if matrix.is_symmetric else len(errors) + 3 * STAGE_VECTORS
            fix = "raise max_iterations" if solver.max_iterations < wanted else "raise rtol, or split the times"
            message = f"the error in time is about {error:.1e}, above {tolerance:g}, after {vectors} vectors; {fix}"
        return Convergence(vectors, error, errors, not message, message)


def block_around(point: Point, grid: Grid) -> Window:
    reach = max(SMOOTH_FROM, round(_NEARBY_SHARE * max(grid.shape)))
    nearest = (int(np.abs(nodes - c).argmin()) for nodes, c in zip(grid.nodes, point, strict=True))
    return tuple(slice(max(0, index - reach), index + reach + 1) for index in nearest)
