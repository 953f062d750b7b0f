"""Quantities: the numbers of a case that have a limit as h → 0."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.grid import Grid, Point
from ..numerics.solution import Sampler

LEAST_SIZE = 1e-3  # of the largest |u|, that a probe counts as having, since it may be 0


class Key(NamedTuple):
    """Names a quantity in every case of a series."""

    quantity: str
    number: int = 0  # among its kind, as of an eigenvalue; a probe's is its place in the file's list
    point: Point | None = None
    time: float | None = None


class Reading(NamedTuple):
    value: float
    distance: float = math.nan  # of a probe from a fitted boundary; negative outside
    unseen: float = 0.0  # a bound on the part of its error that the differences between meshes need not show
    largest_u: float = math.nan  # with an integral: the largest |u| in the domain at that time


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
    errors = np.zeros(len(points)) if unseen is None else _around(unseen, sampler.grid, x, y)
    readings = map(Reading, values.tolist(), distances.tolist(), errors.tolist())
    return {Key("probe", 0, point, time): reading for point, reading in zip(points, readings, strict=True)}


def _around(values: np.ndarray, grid: Grid, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The largest at the corners of each point's cell."""
    i, j = (np.searchsorted(nodes, c) - np.array([[1], [0]]) for nodes, c in ((grid.x, x), (grid.y, y)))
    return values[i.clip(0, grid.nx - 2)[:, None], j.clip(0, grid.ny - 2)].max(axis=(0, 1)).astype(float)


def integrated(integral: float, u: np.ndarray, inside: np.ndarray | None, unseen: float = 0.0) -> Reading:
    where = True if inside is None else inside
    return Reading(
        integral, math.nan, unseen, float(max(u.max(initial=0, where=where), -u.min(initial=0, where=where)))
    )
