"""The exponential e^{-tA} v in stages, each with a Krylov space of its own.

A front that a drift carries across many cells would need too many vectors for one space.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..interrupt import blocks
from ..margins import KRYLOV_MARGIN
from .cg import norm
from .exponential import Flow

STAGE_VECTORS = 100  # the most vectors for one stage

_TIMES_AT_ONCE = 4  # one pass over the basis serves so many times
_EASY_SHARE = 0.6  # a stage that needs less than this share of those is followed by one of twice the length
_WIDEST_RANGE = 100  # a stage that fails with its times in a wider ratio is cut at their geometric mean
_SHORTEST_STAGE = 2.0**-12  # as a share of the last time

Exponential = Callable[[Array, Array, int, bool], Flow]
"""Takes v, the times, the most vectors, and whether the mean over time is wanted."""


class Error(NamedTuple):
    """The error in a solution, in two parts."""

    seen: Array  # at each node, as the last vectors show it
    unseen: Array  # the part that may lie anywhere: its largest value, and its sum over the nodes


def marched(
    flow_of: Exponential,
    v: Array,
    times: Array,
    put: Callable[[int, Array, Error], None],
    *,
    atol: float,
    max_vectors: int,
    is_integral: bool,
    in_stages: bool,
) -> list[float]:
    """Call put(k, u, its error) for each time, and return the norm of the error after each vector.

    u is the solution at times[k], or its integral up to then. An earlier stage's error is taken to decay as u does.
    A stage that does not converge is tried again at half its length, and one that was easy is followed by a longer one.
    """
    size, last = norm(v), float(times.max())
    errors, worst, inherited = [size], 0.0, 0.0
    now, length, factor, so_far = 0.0, last, 1.0, np.zeros(())
    while True:
        most = min(max_vectors + 1 - len(errors), STAGE_VECTORS if in_stages else max_vectors)
        # What is left is done in one go if the vectors or the halvings are used up.
        may_go_on = in_stages and len(errors) + 3 * most <= max_vectors and length > _SHORTEST_STAGE * last
        end = now + length if may_go_on and now + length < 0.999 * last else last
        due = np.flatnonzero((now < times) & (times <= end))
        spans = (times[due] if end == last else np.append(times[due], end)) - now
        flows = [flow_of(v, spans, most, is_integral)]  # and the last of them gives the next stage its start
        if is_integral and end < last:
            flows.append(flow_of(v, spans[-1:], most, False))
        errors += [error for flow in flows for error in flow.errors[1:]]
        error = max(flow.errors[-1] for flow in flows)
        if error > atol and may_go_on:
            is_wide = spans.max() > _WIDEST_RANGE * spans.min()
            length = math.sqrt(spans.min() * spans.max()) if is_wide else (end - now) / 2
            flows.clear()
            continue
        worst = max(worst, error)
        scales = factor * (spans if is_integral else np.ones(len(spans)))
        weights, changes = (scales[:, None] * rows for rows in (flows[0].coefficients, flows[0].changes))
        defects, of_v = scales * flows[0].defects, sizes_of(v)
        for run in blocks(len(due), _TIMES_AT_ONCE):
            both = np.vstack([weights[run], KRYLOV_MARGIN * changes[run]]) @ flows[0].basis
            for k, state, off, defect in zip(
                due[run].tolist(), *both.reshape(2, -1, *v.shape), defects[run], strict=True
            ):
                state += so_far
                put(k, state, Error(off, defect * of_v + (inherited * sizes_of(state) if inherited else 0)))
        if end == last:
            return [*errors[:-1], worst]
        if is_integral:
            so_far = so_far + (weights[-1] @ flows[0].basis).reshape(v.shape)
        inherited += sum(_relative_error(flow, size) for flow in flows)
        length *= 2 if len(flows[-1].errors) < _EASY_SHARE * STAGE_VECTORS else 1
        v = (flows[-1].coefficients[-1] @ flows[-1].basis).reshape(v.shape)
        flows.clear()
        shrunk = max(norm(v) / size, 1e-100)  # each stage is as exact for its own size
        now, v, factor = end, v / shrunk, factor * shrunk


def _relative_error(flow: Flow, size: float) -> float:
    """The relative error of a stage at its last time, if it started from a vector of this norm."""
    error = KRYLOV_MARGIN * math.hypot(*flow.changes[-1]) + flow.defects[-1] * size
    return float(error) / max(math.hypot(*flow.coefficients[-1]), 1e-300)


def sizes_of(u: Array) -> Array:
    """The largest |u|, and the sum of |u|."""
    magnitudes = np.abs(u)
    return np.array([magnitudes.max(), magnitudes.sum()])
