"""What `eigenmodes` and `evolve` return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.grid import Array
from ..numerics.solution import Solution


class _Stack:
    """Several functions on one mesh. The mesh, and how they were reached, are as in a Solution."""

    _solution: Solution

    x = property(lambda self: self._solution.x)
    y = property(lambda self: self._solution.y)
    iterations = property(lambda self: self._solution.iterations)
    residual = property(lambda self: self._solution.residual)
    converged = property(lambda self: self._solution.converged)
    limits = property(lambda self: self._solution.limits)
    message = property(lambda self: self._solution.message)

    def _at(self, stack: Array, x: ArrayLike, y: ArrayLike) -> Array:
        return np.array([self._solution.sampler.at(u, x, y) for u in stack])


@dataclass(frozen=True)
class Eigenmodes(_Stack):
    """What `eigenmodes` returns.

    Attributes
    ----------
    values
        The eigenvalues on this mesh, in rising order. Their limits are in `limits`.
    modes
        modes[k, i, j] is mode k at (x[i], y[j]), scaled so that h² Σ u² = 1.
    residuals
        ‖A v - μ v‖ / ‖μ v‖ for each mode.
    x, y, limits, converged, message, iterations, residual
        As in a Solution.

    Examples
    --------
    >>> from tflap_hpc import eigenmodes
    >>> found = eigenmodes(3, beta=1, h=1 / 8)
    >>> found.modes.shape, found.at(0.5, 0).shape
    ((3, 15, 15), (3,))
    """

    values: Array
    modes: Array = field(repr=False)
    residuals: Array = field(repr=False)
    _solution: Solution = field(repr=False)

    def at(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Each mode at a point, or at arrays of points."""
        return self._at(self.modes, x, y)


@dataclass(frozen=True)
class Evolution(_Stack):
    """What `evolve` returns.

    Attributes
    ----------
    times
        As they were given.
    u
        u[k, i, j] is the solution at (x[i], y[j]) and times[k].
    integral
        Of u over the domain on this mesh, at each time.
    x, y, limits, converged, message, iterations, residual
        As in a Solution. Each limit holds arrays along the times.

    Examples
    --------
    >>> from tflap_hpc import evolve
    >>> flow = evolve(1, [0.1, 0.5], beta=1, h=1 / 8)
    >>> flow.u.shape, bool(flow.integral[0] > flow.integral[1])
    ((2, 15, 15), True)
    """

    times: Array
    u: Array = field(repr=False)
    integral: Array = field(repr=False)
    _solution: Solution = field(repr=False)

    def at(self, x: ArrayLike, y: ArrayLike) -> Any:
        """u at each time, at a point or at arrays of points."""
        return self._at(self.u, x, y)
