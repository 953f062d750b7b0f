"""What one solve returns, and its values between the nodes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import TflapError
from ...text import Displayed, spell_tuple, with_uncertainty
from ..arrays import Array, Map, as_floats
from ..convergence.limit import Limit
from ..mesh.grid import Grid, spell_h
from ..mesh.interpolation import values_at

if TYPE_CHECKING:
    from ..boundary.reading import Edge


_MOST_SHOWN = 8


class Sampler(NamedTuple):
    """The means to read a function on a mesh at any point. With `fitted` or exterior data, that takes an Edge."""

    grid: Grid
    edge: "Edge | None" = None
    edges: "Mapping[float | None, Edge] | None" = None  # at each time, if the terms or the exterior data change

    def at_time(self, t: float | None) -> "Sampler":
        return Sampler(self.grid, self.edges[t]) if self.edges and t in self.edges else self

    def read(self, u: Array, *coordinates: Array) -> tuple[Array, Array]:
        """Return the values at a list of points, and their distances from the boundary if there is an edge."""
        read, distances = self.reader(*coordinates)
        return read(u), distances

    def reader(self, *coordinates: Array) -> tuple[Map, Array]:
        """The same for any u. Near the boundary most of the work is in the set-up, which many times can share."""
        own = self.grid
        if not self.edge:
            return lambda u: values_at(u, own, *coordinates), np.full(len(coordinates[0]), math.nan)
        larger = own.unfolded(np.broadcast_to(False, own.shape))[0]
        read, distances = self.edge.reader(larger, *own.to_the_chart(*coordinates))
        is_behind = own.is_behind_a_mirror(*coordinates)
        return lambda u: np.where(is_behind, 0, read(own.unfolded(u)[1])), np.where(is_behind, -own.h, distances)

    def at(self, u: Array, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """Read u at one point, or at arrays of points of any shape."""
        given = [x] if y is None else [x, y]
        if len(given) != self.grid.dimension:
            raise TflapError(
                f"a point of this problem is {spell_tuple(self.grid.names)}; give at({', '.join(self.grid.names)})"
            )
        coordinates = np.broadcast_arrays(*map(as_floats, given))
        total = np.sum(coordinates, axis=0)
        known, values = np.isfinite(total), np.where(np.isnan(total), math.nan, 0.0)
        values[known] = self.read(u, *(c[known] for c in coordinates))[0]
        return values if values.ndim else float(values)


@dataclass(frozen=True, repr=False)
class Solution(Displayed):
    """The solution of a problem. All but `limits` belongs to one mesh, which with an accuracy is the finest.

    Attributes
    ----------
    limits
        The Limit as h → 0 of each quantity, by names like probe_0 and integral.
    u
        u[i, j] is the solution at (x[i], y[j]), or on an interval u[i] at x[i]. Outside a shape it is 0, or the
        exterior data.
    x, y
        The interior nodes, which with an infinite end are not evenly spaced. On an interval, y is None.
    weights
        The area or the length that each node stands for, shaped like u.
    integral
        Of u over the domain, or NaN if that is infinite.
    converged, message
        Whether the solver converged and any accuracy was reached, and if not, why.
    iterations
        Of the parity class that took the most.
    residual, residuals
        ‖f - A u‖ / ‖f‖ at the end, and before the first iteration and after each.

    Examples
    --------
    >>> from tflap_hpc import solve
    >>> s = solve(1, beta=1, h=1 / 8)
    >>> s.u.shape, s.converged, s.at(2, 0)
    ((15, 15), True, 0.0)
    """

    u: Array
    x: Array
    y: Array
    iterations: int
    residual: float
    residuals: Array
    converged: bool
    message: str
    integral: float
    sampler: Sampler = field(compare=False)
    limits: dict[str, Limit] = field(default_factory=dict)

    @property
    def weights(self) -> Array:
        return self.sampler.grid.weights

    def at(self, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """u at a point, or at arrays of points. Outside the domain it is 0, or the exterior data."""
        return self.sampler.at(self.u, x, y)

    def _facts(self) -> tuple[str, dict[str, str]]:
        outcome = f"{'converged' if self.converged else 'NOT converged'} in {self.iterations} iterations"
        facts = {"u": f"from {self.u.min():.6g} to {self.u.max():.6g}", "integral": f"{self.integral:.8g}"}
        facts["solver"] = f"{outcome}, residual {self.residual:.1e}"
        for name, limit in islice(self.limits.items(), _MOST_SHOWN):
            if not (np.ndim(limit.value) or limit.refusal):
                facts[f"{name} as h → 0"] = with_uncertainty(limit.value, limit.uncertainty)
        if self.message:
            facts["message"] = self.message
        return f"Solution on {' × '.join(map(str, self.u.shape))} nodes, h = {spell_h(self.sampler.grid.h)}", facts

    def remarking(self, *remarks: str) -> "Solution":
        """A copy whose message also has these remarks."""
        return replace(self, message="; ".join(filter(None, (self.message, *remarks))))
