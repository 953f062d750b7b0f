"""Differences of second order for -b·∇u, or for -∇·(b u). A walker goes where b points, so they look that way.

The value of u on each face of a node's square is a blend: the share θ is extrapolated from the two nodes that b points
to, and the rest is the mean of the two nodes beside the face. For -∇·(b u), b and θ are those on the face, so that what
leaves one square enters the next, and a density keeps its mass.

The time to leave a well is exponential in the barrier over the noise, so a small error in that exponent is a large one
in the time. Hence θ is chosen so that, with the noise's second difference, the scheme is exact on the exponential that
solves the equation along an axis. It rises from 1/6 to 1 with the cell Péclet number P. Unlike the fluxes of
Scharfetter and Gummel, which are exact on it too, this stays of second order for any P, and adds no diffusion where the
flow rotates. A node's weights for its neighbours then have the sign of a diffusion's, so a layer has no wiggles.

Such blends are van Leer's κ-schemes: W. Hundsdorfer and J. Verwer, Numerical Solution of Time-Dependent
Advection-Diffusion-Reaction Equations, Springer (2003).
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Array, Mask
from .operator import Process, Strength
from .part import Stencil, step_along

_LEAST_PECLET = 1e-4  # below this, the formula for θ would cancel


def hopping_rates(noise: Sequence[Process], dimension: int) -> list[Strength]:
    """The rate along each axis at which a noise, given in cells, takes a walker to the next node.

    It is read from the symbol at the highest frequency. Jumps without tempering do not count, since they leave a well
    in one go, and have no exponential solution.
    """
    rates: list[Strength] = [0.0] * dimension
    for process in (each for each in noise if each.is_brownian or each.kernel.lam):
        for axis in process.axes:
            rates[axis] = rates[axis] + process.strength * process.kernel.symbol(np.full(1, math.log(2)))[0] / 4
    return rates


def drifts_of_jumps(noise: Sequence[Process], dimension: int) -> list[Strength]:
    """The velocity along each axis, in cells, that the skewed jumps of a noise in cells hand over to the drift."""
    speeds: list[Strength] = [0.0] * dimension
    for process in (each for each in noise if not each.kernel.is_even):
        speeds[process.axes[0]] += process.strength * process.kernel.less_its_drift()[1]
    return speeds


def upwind_share(speed: Array, hopping_rate: Strength) -> Any:
    """θ for a speed in cells. P is that speed over the hopping rate."""
    if not np.any(hopping_rate):
        return 1.0
    peclet = np.maximum(np.abs(speed) / np.maximum(hopping_rate, 1e-100), _LEAST_PECLET)
    return (1 / np.tanh(peclet / 2) - 2 / peclet) / -np.expm1(-peclet)


def upwind(
    b: Sequence[Array], widths: Sequence[float], rates: Sequence[Strength], is_first_order: Mask, is_conservative: bool
) -> Stencil:
    """The stencil for the velocity b and the hopping `rates`, which have a component for each axis.

    Where `is_first_order` holds, the share θ is taken from the one node that b points to.
    """
    stencil: Stencil = defaultdict(lambda: np.zeros(b[0].shape))
    for (axis, along), side in product(enumerate(b), (1, -1)):
        along, rate = (_on_the_face(each, axis, side) if is_conservative else each for each in (along, rates[axis]))
        outwards = side / widths[axis] * along
        share = upwind_share(outwards, rate)
        behind, beyond = (1 - share) / 2, np.where(is_first_order, 0, share / 2)
        for sign, steps in ((1, (0, side, 2 * side)), (-1, (side, 0, -side))):
            if (speed := sign * np.maximum(sign * outwards, 0)).any():
                for cells, weight in zip(steps, (behind, 1 - behind + beyond, -beyond), strict=True):
                    stencil[step_along(axis, cells, len(b))] -= speed * weight
    return dict(stencil)


def _on_the_face(values: Any, axis: int, side: int) -> Any:
    if not np.ndim(values):
        return values
    return (values + values.take(np.arange(values.shape[axis]) + side, axis, mode="clip")) / 2
