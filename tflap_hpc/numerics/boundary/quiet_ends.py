"""The profile at an end of a line where the noise along it is missing or dies away. Lengths are in cells.

Let the diffusion be a·d at the distance d from the end, and let b be the drift inwards there. The profile is then
V = d^γ with γ = 1 - b/a, which is Feller's scale function. If b >= a, or if there is no noise and the drift does not
lead out, walkers never reach the end, and V = 1. That is the same profile with γ = 0.

Source: W. Feller, Two singular diffusion problems, Ann. of Math. 54 (1951).
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Mask
from .correction import Correction
from .general_correction import Nodes, differences
from .normal_symbols import CellOperator

_AT_REST = 0.25  # of the drift a cell further in, below which that on the boundary is taken to be 0
_LEAST_INFLOW = 1e-4  # over a. With less, γ is as good as 1, which is the ordinary profile
_STENCIL_REACH = 3  # cells, within which a difference sees the end of a line
_FITTED_SHARE = 1 / 8  # of a line. Further in, the scheme is accurate on V as it is, and a diagonal would only leak


class QuietEnds(NamedTuple):
    """The two ends of all the lines along one axis. Arrays are [end, ...], and are broadcast along the lines."""

    power: Array  # γ, or NaN at an end that has the ordinary profile
    slope: Array  # a
    inflow: Array  # b

    @classmethod
    def of(cls, operator: CellOperator, d: Array, normal: np.ndarray, axis: int, is_forward: bool) -> "QuietEnds":
        """Classify the ends, from the operator along this axis. A density has other powers, which are not fitted."""
        jumps, inwards = sum(each.strength for each in operator.jumps), (operator.drift * normal.conj()).real
        shape = np.broadcast_shapes(operator.shape, d.shape)

        def at(values: Any, depth: float) -> Array:
            nearest = np.abs(d - depth).argmin(axis=1 + axis, keepdims=True)
            return np.take_along_axis(np.broadcast_to(values, shape), nearest, 1 + axis)

        k1, k2, k3, k4 = (at(operator.diffusion[axis], depth) for depth in (1, 2, 3, 4))
        inflow, has_no_jumps = at(inwards, 0), at(jumps, 1) == 0
        is_closed = has_no_jumps & (k1 == 0) & (inflow >= -_AT_REST * np.abs(at(inwards, 1)))
        # The parabola through three nodes must vanish at the end, to within its own error.
        slope, on_the_end = 3 * k1 - 1.5 * k2 + k3 / 3, 3 * k1 - 3 * k2 + k3
        is_linear = (np.abs(on_the_end) <= 2 * np.abs(k4 - 3 * k3 + 3 * k2 - k1) + 1e-9 * k1) & (slope > k1 / 2)
        is_power = has_no_jumps & is_linear & (k1 > 0) & (inflow > _LEAST_INFLOW * slope) & (not is_forward)
        power = np.maximum(0, 1 - inflow / np.where(is_power, slope, 1))
        return cls(np.where(is_closed, 0, np.where(is_power, power, np.nan)), slope * is_power, inflow)

    @property
    def are_quiet(self) -> Mask:
        return ~np.isnan(self.power)

    def fitted(self, found: Correction, operator: CellOperator, d: Array, normal: np.ndarray) -> Correction:
        """The correction with these profiles in place of the ordinary ones."""
        is_still = np.equal(sum(each.strength for each in operator.jumps) + sum(operator.diffusion), 0)
        chosen = self.are_quiet & ((self.slope > 0) | is_still) & (d > -1)
        shape = np.broadcast_shapes(found.diagonal.shape, chosen.shape)
        near = np.broadcast_to(
            chosen & (d < np.maximum(_STENCIL_REACH, _FITTED_SHARE * d.max() * (self.power > 0))), shape
        )

        def picked(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, shape)[near]

        # The operator takes V to 0 if its coefficients go on as they begin, and for V = 1 whatever they are.
        own, depth, power = operator.at(picked), picked(d), picked(self.power)
        drift = np.where(power > 0, picked(self.inflow * normal), own.drift)
        kappa = np.where((power > 0) & (depth > 0.5), picked(self.slope * d), sum(own.diffusion))
        nodes, p = Nodes(depth, picked(normal), drift, own.upwind_shares()), _hat_average(depth, power)

        def scheme_on(exponent: Array | float) -> Array:
            return differences(nodes, (kappa, kappa), lambda step: _hat_average(depth + step, exponent))

        diagonal, to_value = np.where(chosen, 0, found.diagonal), np.where(chosen, 1, found.to_value)
        diagonal[near], to_value[near] = -scheme_on(power) / p, (depth > 0) * np.abs(depth) ** power / p
        share = np.where(self.are_quiet, _hat_average(d, 0.0), np.ones(shape))
        # A source f adds -f d / b to u. Each node takes the share of f that makes the scheme exact on that too.
        on_a_line, inflow = scheme_on(1.0) + diagonal[near] * _hat_average(depth, 1.0), (drift / nodes.normal).real
        is_fitted = picked(self.slope > 0) & (inflow > 0)
        share[near] = np.where(is_fitted, -on_a_line / np.where(is_fitted, inflow, 1), share[near])
        return Correction(np.logical_or(found.is_unknown, chosen), diagonal, to_value, share)


def _hat_average(d: Array, power: Array | float) -> Array:
    """The average of V against the hat of a node at the distance d."""
    d = np.where(power, d, np.minimum(d, 1))  # so that it is exactly 1 further in
    before, own, after = (np.maximum(d + step, 0) ** (power + 2) for step in (-1, 0, 1))
    return (before - 2 * own + after) / ((power + 1) * (power + 2))
