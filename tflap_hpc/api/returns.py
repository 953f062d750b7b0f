"""The objects that `solve`, `eigenmodes` and `evolve` return."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..drawing.view import Look
from ..numerics.arrays import Array
from ..numerics.solutions.solution import Solution
from .plotting import Drawable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Plotted:
    _solution: Solution
    _drawable: Drawable

    def plot(
        self,
        kind: str = "",
        *,
        labels: Mapping[str, str] | None = None,
        title: str = "",
        aspect: str | float = "",
        scale: str = "",
        range: Sequence[float] = (),
        xlim: Sequence[float] = (),
        ylim: Sequence[float] = (),
    ) -> "Figure":
        """Draw it, and return a matplotlib Figure to finish by hand, to `show`, or to save with `savefig`.

        Parameters
        ----------
        kind
            solution, surface, modes, snapshots, variance, path or levels, and on an interval history, which is a map
            of x against t. By default the first that suits it.
        labels
            Names for x, y, u, t, eigenvalue, frequency or variance, like {"x": "v (mV)"}.
        title
            In place of the one that says what is shown.
        aspect
            equal, auto, or a panel's height over its width.
        scale, range
            Of the colours: linear or log, and their two ends.
        xlim, ylim
            The part of the plane to show, like (0, 0.5).

        Examples
        --------
        >>> from tflap_hpc import solve
        >>> figure = solve(1, beta=1, h=1 / 8).plot(labels={"x": "v (mV)"})
        >>> figure.axes[0].get_xlabel()
        'v (mV)'
        """
        return self._drawable.figure(self._solution, kind, labels, Look(title, aspect, scale, range, xlim, ylim))


@dataclass(frozen=True, repr=False)
class SteadySolution(Solution, _Plotted):
    """The result of `solve` or `stationary`, which is a Solution that can `plot` itself.

    Attributes
    ----------
    variance
        With variance=True, that at the nodes, shaped like u. Otherwise None.
    stability, growth_rate
        With a reaction: stable, unstable or marginal, and the rate at which a small disturbance grows on this mesh,
        which is negative if it dies away.

    Examples
    --------
    >>> from tflap_hpc import solve
    >>> s = solve(1, beta=1, h=1 / 8, variance=True)
    >>> s.variance.shape == s.u.shape
    True
    """

    stability: str = field(default="", kw_only=True)
    growth_rate: float = field(default=math.nan, kw_only=True, compare=False)
    _drawable: Drawable = field(compare=False, kw_only=True)

    def _facts(self) -> tuple[str, dict[str, str]]:
        title, facts = super()._facts()
        return title, facts | ({"stability": self.stability} if self.stability else {})

    @property
    def variance(self) -> Array | None:
        return self._drawable.arrays.get("variance")

    @property
    def _solution(self) -> Solution:  # type: ignore[override]
        return self


class _Stack(_Plotted):
    """Several functions on one mesh. The attributes for the mesh and for convergence are those of a Solution."""

    x = property(lambda self: self._solution.x)
    y = property(lambda self: self._solution.y)
    weights = property(lambda self: self._solution.weights)
    iterations = property(lambda self: self._solution.iterations)
    residual = property(lambda self: self._solution.residual)
    converged = property(lambda self: self._solution.converged)
    limits = property(lambda self: self._solution.limits)
    message = property(lambda self: self._solution.message)


@dataclass(frozen=True)
class Eigenmodes(_Stack):
    """The lowest eigenvalues and their modes, as `eigenmodes` returns them.

    Attributes
    ----------
    values
        The eigenvalues on this mesh, in rising order. With a drift they are the real parts. Their limits are in
        `limits`, as are those of the frequencies.
    modes
        modes[k, i, j] is mode k at (x[i], y[j]), scaled so that h² Σ u² = 1. A conjugate pair has the real and the
        imaginary part of one mode. With `forward`, the first has the integral 1.
    residuals
        ‖A v - μ v‖ / ‖μ v‖ for each mode.
    x, y, weights, limits, converged, message, iterations, residual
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
    _drawable: Drawable = field(repr=False, compare=False)

    def at(self, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """Evaluate each mode at a point, or at arrays of points."""
        return np.array([self._solution.sampler.at(mode, x, y) for mode in self.modes])


@dataclass(frozen=True)
class Evolution(_Stack):
    """A solution at several times, as `evolve` returns it.

    Attributes
    ----------
    times
        As they were given, but for any that were not reached.
    u
        u[k, i, j] is the solution at (x[i], y[j]) and times[k].
    integral
        Of u over the domain on this mesh, at each time.
    x, y, weights, limits, converged, message, iterations, residual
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
    _drawable: Drawable = field(repr=False, compare=False)

    def at(self, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """Evaluate u at each time, at a point or at arrays of points."""
        samplers = map(self._solution.sampler.at_time, self.times.tolist())
        return np.array([sampler.at(u, x, y) for sampler, u in zip(samplers, self.u, strict=True)])
