"""An isotropic operator as a sum of Gaussian smoothings, which is Bochner's subordination formula.

If an isotropic kernel is ∫ ρ(t) e^{-t r²} dt, its operator is ∫ π ρ(t) (I - S_t) d(log t),
where S_t averages with the Gaussian e^{-t r²}. S_t acts on x and y separately, so whatever is built
from it is one matrix product of 1-D factors. The integral is a trapezoid rule in log t.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array

STEP = 0.25  # of the trapezoid rule in log t
_LOG_T_MARGIN = 28.0  # how far log t reaches past the scales of the problem: e^-28 = 7e-13


class Mixture(NamedTuple):
    """The operator ≈ identity I + Σ weights[k] (I - S_{t[k]})."""

    t: Array
    weights: Array
    identity: float


def gaussian_mixture(
    beta: float, lam: float, tempering: Callable[[Array], Array], shortest: float, longest: float
) -> Mixture:
    """The trapezoid rule, for functions that vary on lengths between `shortest` and `longest`.

    ρ is that of the untempered kernel r^{-2-β}, times the `tempering` at z = λ/√(2t).
    """
    low = -2 * math.log(longest) - _LOG_T_MARGIN
    high = 2 * math.log(max(1 / shortest, lam)) + _LOG_T_MARGIN
    cut_off = 2 * math.log(lam) - math.log(200) if lam else low  # below it ρ carries a factor e^-50
    log_t = STEP * np.arange(math.floor(cut_off / STEP), math.ceil(high / STEP) + 1)
    z = np.exp(math.log(lam) - (log_t + math.log(2)) / 2) if lam else np.zeros(1)
    scale = STEP * math.pi / math.gamma(1 + beta / 2) * np.exp(beta / 2 * log_t)
    factors = tempering(z)
    weights = scale * factors

    # Past the last node I - S_t falls like 1/t, so those terms fold into it as geometric series,
    # which converge slowly as β nears 2. There the tempering is linear in z.
    weights[-1] += scale[-1] * (_series(1 - beta / 2) - (1 - factors[-1]) * _series((3 - beta) / 2))
    # Before the first node S_t vanishes; these converge slowly as β nears 0.
    first = int(np.searchsorted(log_t, low - STEP))
    identity = weights[:first].sum() + (0 if lam else weights[0] * _series(beta / 2))
    return Mixture(np.exp(log_t[first:]), weights[first:], float(identity))


def _series(decay: float) -> float:
    """Σ e^{-k step decay} over k >= 1."""
    return 1 / math.expm1(STEP * decay)
