"""Quantities: the numbers of a case that have a limit as h → 0."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Map
from ..numerics.convergence.peclet import layer_error
from ..numerics.interrupt import blocks
from ..numerics.mesh.grid import Grid, Point
from ..numerics.mesh.interpolation import SMOOTH_FROM, largest_around
from ..numerics.mesh.tails import remainder_of_a_sum
from ..numerics.solutions.solution import Sampler


class Key(NamedTuple):
    """The name of a quantity, which is the same in every case of a series."""

    quantity: str
    number: int = 0  # its number among its kind, as of an eigenvalue; a probe is told by its point instead
    point: Point | None = None
    time: float | None = None
    argument: str = ""  # a level or a region, as text

    @property
    def timeless(self) -> "Key":
        return self if self.time is None else self._replace(time=None)


def as_cells(point: Point | None) -> tuple[float, ...]:
    """A point as the cells x and y of a table, with NaN for a coordinate that it lacks."""
    return (*(point or ()), math.nan, math.nan)[:2]


def point_in(x: float, y: float) -> Point | None:
    """The point that the cells x and y of a table hold."""
    return None if math.isnan(x) else (x,) if math.isnan(y) else (x, y)


class QuantityKind(NamedTuple):
    """The properties that all quantities of one name share."""

    name: str
    is_numbered: bool = True
    words: str = ""  # how it is shown, if not by its name; {u}, {x}, {y}, {area} and {argument} are filled in
    has_u_as_a_source: bool = False  # it solves a problem with a source like u, which adds the order 1 + β to its error
    is_a_sum: bool = False  # it is a sum over the nodes, like the integral
    is_irregular: bool = False  # its error depends a little on where the nodes happen to lie
    axis: int | None = None  # the axis, if it is a coordinate
    ranked_by: str = ""  # the kind that selects it among candidates, as the peak's height selects the peak's place
    if_undefined: str = ""  # the reason to give if its value is NaN


PROBE, EIGENVALUE = QuantityKind("probe"), QuantityKind("eigenvalue")
INFINITE_INTEGRAL = "the integral is infinite, since u does not fall off fast enough far out"
INTEGRAL = QuantityKind("integral", False, "integral of {u}", is_a_sum=True, if_undefined=INFINITE_INTEGRAL)
FREQUENCY = QuantityKind("frequency", ranked_by=EIGENVALUE.name)


class Reading(NamedTuple):
    """The value of a quantity on one mesh, with the errors that other meshes need not show.

    A frequency and the place of a peak belong to whichever candidate comes first: the eigenvalue of that rank, or the
    highest maximum. `lead` is the gap to the nearest other candidate, in the unit of the eigenvalue or of u, and
    `rival` is the value that this quantity has for that one. If the lead is within the bar of the ranking quantity, the
    limit is refused as a tie. Both are NaN for any other quantity.
    """

    value: float
    distance: float = math.nan  # the distance of its place from a fitted boundary, which is negative outside
    unseen: float = 0.0  # a bound on the part of its error that the differences between meshes need not show
    largest_u: float = math.nan
    """For an integral, the largest |u| in the domain at its time; for others, their natural scale."""
    solver_error: float = 0.0
    """The error from stopping the iterations; a probe may have 0, and then takes the next field."""
    largest_error: float = 0.0  # for an integral, the largest error that stopping leaves anywhere in u
    lead: float = math.nan
    rival: float = math.nan
    mean_u: float = math.nan  # for an integral, the mean of |u| over the domain


class SolverError(NamedTuple):
    at_a_node: float
    in_the_integral: float


_ROWS = 256  # |u| is summed over so many rows at a time, to save memory
_EXACT = SolverError(0.0, 0.0)
Quantities = dict[Key, Reading]


def probed(
    sampler: Sampler,
    u: np.ndarray,
    points: Sequence[Point],
    time: float | None = None,
    unseen: np.ndarray | None = None,
    reader: tuple[Map, Array] | None = None,
) -> Quantities:
    """Read u at the probes, with the sampler's `reader` if that is known. `unseen` bounds the error at each node."""
    if not points:
        return {}
    coordinates = np.array(points, float).T
    read, distances = reader or sampler.reader(*coordinates)
    values = read(u)
    errors = np.zeros(len(points)) if unseen is None else largest_around(unseen, sampler.grid, *coordinates)
    if sampler.edge and sampler.edge.drift is not None:
        grid, u = sampler.grid.unfolded(u)
        errors += layer_error(u, grid, *sampler.grid.to_the_chart(*coordinates)) * (distances >= SMOOTH_FROM * grid.h)
    readings = map(Reading, values.tolist(), distances.tolist(), errors.tolist())
    return {Key("probe", 0, point, time): reading for point, reading in zip(points, readings, strict=True)}


def integrated(
    integral: float,
    u: np.ndarray,
    inside: np.ndarray | None,
    unseen: float = 0.0,
    error: SolverError = _EXACT,
    grid: Grid | None = None,
) -> Reading:
    """The reading of the integral, which also carries the sizes of u and the solver's error for the probes.

    On an unbounded mesh those sizes are the window's, and the integral is NaN if it is infinite.
    """
    if grid and grid.is_unbounded:
        beyond = remainder_of_a_sum(grid, u * grid.weights * (True if inside is None else inside))
        integral, unseen = (integral, unseen + beyond) if math.isfinite(beyond) else (math.nan, 0.0)
        u, inside = u[grid.window], None if inside is None else inside[grid.window]
    where = True if inside is None else inside
    largest = float(max(u.max(initial=0, where=where), -u.min(initial=0, where=where)))
    runs = blocks(len(u), _ROWS if u.ndim > 1 else len(u))
    sums = (np.abs(u[run]).sum(where=True if inside is None else inside[run]) for run in runs)
    mean = float(sum(sums)) / max(1, u.size if inside is None else np.count_nonzero(inside))
    return Reading(integral, math.nan, unseen, largest, error.in_the_integral, error.at_a_node, mean_u=mean)
