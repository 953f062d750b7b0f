"""Chebyshev interpolation in time, of an array that is costly to compute.

Steps in time ask for their data at hundreds of times, and each may take a cubature or a set of profiles. So the data is
sampled at the Chebyshev points of a panel of time, whose number is doubled until the last coefficients are negligible.
Where they never are, as for a jump that moves, the data is computed at each time itself.

Source: L. N. Trefethen, Approximation Theory and Approximation Practice, SIAM (2013).
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.fft import dct

from ..arrays import Array
from ..interrupt import checkpoint
from ..mesh.axis import Interval

_DEGREES = 4, 8, 16, 32
_TAIL = 2  # so many last coefficients stand for the error, since an even function lacks every other one
_LEAST_GAIN = 0.2  # from the third degree on, a panel is given up unless its error falls to this share


class Table:
    """A function of time on some panels, which are tabulated when they are first needed.

    `excess` takes the size of the error at each entry and the samples, and gives that error over what is allowed.
    """

    def __init__(
        self, function: Callable[[float], Array], panels: Sequence[Interval], excess: Callable[[Array, Array], float]
    ) -> None:
        self._function, self._panels, self._excess = lru_cache(maxsize=16)(function), panels, excess
        self._ends = [end for _, end in panels[:-1]]
        self._coefficients = lru_cache(maxsize=2)(self._tabulated)  # a step may reach into the next panel

    def at(self, t: float, is_rough: bool = False) -> Array:
        """The value. A rough one lacks the last coefficients, so that its difference shows the error."""
        start, end = panel = self._panels[bisect_left(self._ends, t)]
        if (coefficients := self._coefficients(panel)) is None:
            return self._function(t)
        angle = np.arccos(np.clip((start + end - 2 * t) / (end - start), -1, 1))
        count = len(coefficients) - _TAIL * is_rough
        return np.tensordot(np.cos(angle * np.arange(count)), coefficients[:count], 1)

    def _tabulated(self, panel: Interval) -> Array | None:
        (start, end), before = panel, np.inf
        known: dict[float, Array] = {}  # the samples, by their share of the half circle
        for degree in _DEGREES:
            for share in {k / degree for k in range(degree + 1)} - known.keys():
                checkpoint()
                known[share] = self._function(min(end, start + (end - start) * float(np.sin(np.pi / 2 * share)) ** 2))
            samples = np.array([known[share] for share in sorted(known)])
            coefficients = dct(samples, 1, axis=0) / degree
            coefficients[[0, -1]] /= 2
            excess = self._excess(np.abs(coefficients[-_TAIL:]).sum(axis=0), samples)
            if excess <= 1:
                return coefficients
            if degree >= _DEGREES[2] and excess > _LEAST_GAIN * before:
                break
            before = excess
        return None
