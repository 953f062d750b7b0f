"""Quantities: the numbers of a case that have a limit as h → 0."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.convergence.interpolation import SMOOTH_FROM
from ..numerics.grid import Grid, Point
from ..numerics.peclet import layer_error
from ..numerics.solution import Sampler

LEAST_SIZE = 1e-3  # of the largest |u|, that a probe counts as having, since it may be 0


class Key(NamedTuple):
    """Names a quantity in every case of a series."""

    quantity: str
    number: int = 0  # among its kind, as of an eigenvalue; a probe's is its place in the file's list
    point: Point | None = None
    time: float | None = None
    argument: str = ""  # a level or a region as text, whose number is also its place in the file's list

    @property
    def timeless(self) -> "Key":
        return self if self.time is None else self._replace(time=None)


class Kind(NamedTuple):
    """What the quantities of one name have in common."""

    name: str
    is_numbered: bool = True
    words: str = ""  # for a reader, if they are not its name; {u}, {x}, {y} and {argument} are filled in
    has_u_as_a_source: bool = False  # which adds the order 1 + β to its error
    is_a_sum: bool = False  # over the nodes, like the integral
    is_irregular: bool = False  # its error depends a little on where the nodes happen to lie
    axis: int | None = None  # if it is a coordinate
    ranked_by: str = ""  # the kind that picks it among rivals, which may tie
    if_undefined: str = ""  # the reason, should its value be NaN


PROBE, EIGENVALUE = Kind("probe"), Kind("eigenvalue")
INTEGRAL = Kind("integral", is_numbered=False, words="integral of {u}", is_a_sum=True)
FREQUENCY = Kind("frequency", ranked_by=EIGENVALUE.name)


class Reading(NamedTuple):
    value: float
    distance: float = math.nan  # of a probe from a fitted boundary; negative outside
    unseen: float = 0.0  # a bound on the part of its error that the differences between meshes need not show
    largest_u: float = math.nan  # with an integral: the largest |u| in the domain then; otherwise its scale
    solver_error: float = 0.0  # that stopping the iterations leaves in it; 0 for a probe that has only the next
    largest_error: float = 0.0  # with an integral: the most that it leaves in u anywhere, and so in any probe
    lead: float = math.nan  # of one that is picked among rivals: how far its own is from the nearest rival's rank
    rival: float = math.nan  # and its value if that one were picked


class SolverError(NamedTuple):
    at_a_node: float
    in_the_integral: float


_EXACT = SolverError(0.0, 0.0)
Quantities = dict[Key, Reading]


def probed(
    sampler: Sampler,
    u: np.ndarray,
    points: Sequence[Point],
    time: float | None = None,
    unseen: np.ndarray | None = None,
) -> Quantities:
    """`unseen` holds that part of the error at each node."""
    if not points:
        return {}
    x, y = np.array(points, float).T
    values, distances = sampler.read(u, x, y)
    errors = np.zeros(len(points)) if unseen is None else around(unseen, sampler.grid, x, y)
    if sampler.edge and sampler.edge.drift is not None:
        errors += layer_error(u, sampler.grid, x, y) * (distances >= SMOOTH_FROM * sampler.grid.h)
    readings = map(Reading, values.tolist(), distances.tolist(), errors.tolist())
    return {Key("probe", 0, point, time): reading for point, reading in zip(points, readings, strict=True)}


def around(values: np.ndarray, grid: Grid, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The largest at the corners of each point's cell."""
    i, j = (np.searchsorted(nodes, c) - np.array([[1], [0]]) for nodes, c in ((grid.x, x), (grid.y, y)))
    return values[i.clip(0, grid.nx - 2)[:, None], j.clip(0, grid.ny - 2)].max(axis=(0, 1)).astype(float)


def integrated(
    integral: float, u: np.ndarray, inside: np.ndarray | None, unseen: float = 0.0, error: SolverError = _EXACT
) -> Reading:
    where = True if inside is None else inside
    largest = float(max(u.max(initial=0, where=where), -u.min(initial=0, where=where)))
    return Reading(integral, math.nan, unseen, largest, error.in_the_integral, error.at_a_node)
