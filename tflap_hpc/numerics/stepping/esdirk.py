"""One step of a diagonally implicit Runge-Kutta method for dv/dt = F(t, v).

The method is of fourth order, L-stable and stiffly accurate, with an explicit first stage and an embedded method of
third order. Each of its five implicit stages solves with the same shift, 1/(γ h) for a step of length h.

Source: the implicit part of ARK4(3)6L[2]SA, in C. A. Kennedy and M. H. Carpenter, Additive Runge-Kutta schemes for
convection-diffusion-reaction equations, Appl. Numer. Math. 44 (2003).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..approximation.spline import lagrange_matrix
from ..arrays import Array
from .newton import Field
from .stages import Stages

GAMMA = 1 / 4  # the diagonal of the Butcher tableau
NODES = np.array([0, 1 / 2, 83 / 250, 31 / 50, 17 / 20, 1])
ROWS = [  # left of that diagonal, from the second stage on
    np.array([1 / 4]),
    np.array([8611 / 62500, -1743 / 31250]),
    np.array([5012029 / 34652500, -654441 / 2922500, 174375 / 388108]),
    np.array([15267082809 / 155376265600, -71443401 / 120774400, 730878875 / 902184768, 2285395 / 8070912]),
    np.array([82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211]),
]
EMBEDDED = np.array(
    [4586570599 / 29645900160, 0, 178811875 / 945068544, 814220225 / 1159782912, -3700637 / 11593932, 61727 / 225920]
)

_ESTIMATE = np.append(ROWS[-1], GAMMA) - EMBEDDED
_PREDICTORS = [lagrange_matrix(NODES[max(0, k - 3) : k], NODES[k : k + 1])[0] for k in range(1, len(NODES))]
"""The weights that extrapolate to each stage from up to three before it."""


class State(NamedTuple):
    v: Array
    rate: Array  # dv/dt
    is_smooth: bool = False  # a step has led to it; otherwise the rate may be huge at the boundary
    acceleration: Array | float = 0.0  # roughly d²v/dt², for the first guess in the next step


class Step(NamedTuple):
    end: State
    estimate: Array  # its difference from the embedded method


def step(
    field_at: Callable[[float], Field], start: State, ends: tuple[float, float], stages: Stages, rtol: float
) -> Step | None:
    """Step from one time to the other. Return None if a stage cannot be solved.

    `stages` must have the shift for this length, and `rtol` is the relative error that a stage may have.
    """
    h, shape = ends[1] - ends[0], start.v.shape
    shift, M, rates, v = stages.shift, stages.M, np.empty((len(NODES), start.v.size)), start.v
    rates[0] = start.rate.ravel()
    for k, (row, predictor) in enumerate(zip(ROWS, _PREDICTORS, strict=True), 1):
        known = start.v + ((h * row) @ rates[:k]).reshape(shape)
        if start.is_smooth:
            v = known + ((predictor / shift) @ rates[k - len(predictor) : k]).reshape(shape)
            if k == 1:  # only one rate lies before it in this step
                v += NODES[k] * h / shift * start.acceleration
        t = ends[1] if k == len(ROWS) else ends[0] + float(NODES[k]) * h
        if (solved := stages.solve(field_at(t), known, v, rtol)) is None:
            return None
        v = solved
        rates[k] = shift * (v - known).ravel()
    # The stiff part of the estimate is no error of an L-stable method, so M filters it out.
    estimate = shift * M(((h * _ESTIMATE) @ rates).reshape(shape))
    acceleration = (rates[-1] - rates[-3]).reshape(shape) / ((1 - NODES[-3]) * h) if start.is_smooth else 0.0
    end = State(v, rates[-1].reshape(shape).copy(), True, acceleration)
    return Step(end, estimate if start.is_smooth else shift * M(estimate))
