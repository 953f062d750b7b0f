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
        flow = flow_of(v, spans, most, is_integral)
        errors += flow.errors[1:]
        if flow.errors[-1] > atol and may_go_on:
            length = (end - now) / 2
            del flow
            continue
        worst, weights = (
            max(worst, flow.errors[-1]),
            factor * flow.coefficients * (spans[:, None] if is_integral else 1),
        )
        for k, own in zip(due.tolist(), weights, strict=False):
            put(k, so_far + (own @ flow.basis).reshape(v.shape))
        if end == last:
            return [*errors[:-1], worst]
        length *= 2 if len(flow.errors) < _EASY * STAGE_VECTORS else 1
        if is_integral:
            so_far = so_far + (weights[-1] @ flow.basis).reshape(v.shape)
            flow = flow_of(v, spans[-1:], most, False)
            errors, worst = errors + flow.errors[1:], max(worst, flow.errors[-1])
        v = (flow.coefficients[-1] @ flow.basis).reshape(v.shape)
        del flow
        shrunk = max(norm(v) / size, 1e-100)  # each stage is as exact for its own size
        now, v, factor = end, v / shrunk, factor * shrunk
