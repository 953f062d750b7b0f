"""e^{-tA} v in stages, since a front that a drift carries across many cells needs too many vectors for one space."""

from collections.abc import Callable

import numpy as np

from ..grid import Array
from .cg import norm
from .exponential import Flow

STAGE_VECTORS = 100

_EASY = 0.6  # of those
_SHORTEST = 2.0**-12  # of the longest time

Exponential = Callable[[Array, Array, int, bool], Flow]  # of v, the times, the most vectors, and whether it is the mean


def marched(
    flow_of: Exponential,
    v: Array,
    times: Array,
    put: Callable[[int, Array], None],
    *,
    atol: float,
    max_vectors: int,
    is_integral: bool,
    in_stages: bool,
) -> list[float]:
    """Calls put(k, the solution at times[k], or its integral up to then), and returns the error after each vector.

    A stage that does not converge is tried again at half its length, and one that was easy is followed by a longer one.
    """
    size, last = norm(v), float(times.max())
    errors, worst = [size], 0.0
    now, length, factor, so_far = 0.0, last, 1.0, np.zeros(())
    while True:
        most = min(max_vectors + 1 - len(errors), STAGE_VECTORS if in_stages else max_vectors)
        # What is left is done in one go if the vectors or the halvings are used up.
        may_go_on = in_stages and len(errors) + 3 * most <= max_vectors and length > _SHORTEST * last
        end = now + length if may_go_on and now + length < 0.999 * last else last
        due = np.flatnonzero((now < times) & (times <= end))
        spans = (times[due] if end == last else np.append(times[due], end)) - now
        flows = [flow_of(v, spans, most, is_integral)]  # and the last of them gives the next stage its start
        if is_integral and end < last:
            flows.append(flow_of(v, spans[-1:], most, False))
        errors += [error for flow in flows for error in flow.errors[1:]]
        error = max(flow.errors[-1] for flow in flows)
        if error > atol and may_go_on:
            length = (end - now) / 2
            flows.clear()
            continue
        worst = max(worst, error)
        weights = factor * flows[0].coefficients * (spans[:, None] if is_integral else 1)
        for k, own in zip(due.tolist(), weights, strict=False):
            put(k, so_far + (own @ flows[0].basis).reshape(v.shape))
        if end == last:
            return [*errors[:-1], worst]
        if is_integral:
            so_far = so_far + (weights[-1] @ flows[0].basis).reshape(v.shape)
        length *= 2 if len(flows[-1].errors) < _EASY * STAGE_VECTORS else 1
        v = (flows[-1].coefficients[-1] @ flows[-1].basis).reshape(v.shape)
        flows.clear()
        shrunk = max(norm(v) / size, 1e-100)  # each stage is as exact for its own size
        now, v, factor = end, v / shrunk, factor * shrunk
