"""The largest value of u in the domain, and its place."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...numerics.mesh.grid import Point, depth_in, stretched
from ...numerics.mesh.interpolation import largest_around
from ...numerics.mesh.walls import WalledGrid
from ..quantities import QuantityKind, Reading
from .interface import Functional, Setting, Snapshot

if TYPE_CHECKING:
    from ...numerics.solutions.maxima import Maximum

_LEAST_DEPTH = 4  # closer to the boundary than so many cells, interpolation may misplace a peak by a whole cell
_AROUND = np.array([0, 2, -2, 2j, -2j])
"""The offsets in cells at which the unseen error is sampled, to estimate its slope."""


class Peak(Functional):
    key = "peak"
    meaning = "True gives the largest value of u and its place, as peak, peak_x and in the plane peak_y."
    kinds = (
        QuantityKind("peak", is_numbered=False, words="peak of {u}"),
        QuantityKind("peak_x", is_numbered=False, words="{x} of the peak", axis=0, ranked_by="peak"),
        QuantityKind("peak_y", is_numbered=False, words="{y} of the peak", axis=1, ranked_by="peak"),
    )

    def readings(self, setting: Setting, snapshots: Sequence[Snapshot], probes: Sequence[Point]) -> list[list[Reading]]:
        return [_readings(setting, setting.unfolded(snapshot)) for snapshot in snapshots]


def _readings(setting: Setting, snapshot: Snapshot) -> list[Reading]:
    from ...numerics.solutions.maxima import highest_maxima

    grid, u = setting.grid, snapshot.u
    top, *others = highest_maxima(u, grid, snapshot.inside, setting.volumes() > 0)
    own = _placed(setting, top)
    others = [each for each in others if math.dist(_placed(setting, each), own) > min(grid.widths)]
    place = np.array(top.place)[:, None]
    distance = _distance(setting, top)
    if (beside := _largest_beside_the_boundary(setting, snapshot)) > top.value:
        top, distance = top._replace(value=beside), 1e-9 * grid.h
    unseen = float(largest_around(snapshot.unseen, grid, *place)[0])
    # That error is smooth, except beside its cause.
    offsets = np.array(grid.widths)[:, None] * [_AROUND.real, _AROUND.imag][: grid.dimension]
    nearby = largest_around(snapshot.unseen, grid, *place + offsets)
    shift = _shift(
        top, unseen, float(np.ptp(nearby)) + unseen * min(1, _LEAST_DEPTH * grid.h / distance), max(grid.shape)
    )
    if distance < _LEAST_DEPTH * grid.h or not top.curvature:
        unseen, shift = unseen + top.curvature, max(shift, 1.0)
    # The true peak may be one that the mesh does not see, anywhere that u with its unseen error is higher.
    bounds = np.where(snapshot.inside, u + snapshot.unseen, -np.inf)
    if (excess := float(bounds.max()) - top.value) > unseen:
        there = np.subtract(grid.node(bounds.argmax()), top.place) / grid.widths
        unseen, shift = excess, max(shift, float(np.abs(there).max()))
    lead, rival = (top.value - others[0].value, others[0]) if others else (math.nan, top)
    left = _shift(top, snapshot.solver_error, 2 * snapshot.solver_error, max(grid.shape))
    # A cell's side at the peak, which in a tail is wider than h.
    farther = _placed(setting, top._replace(place=tuple(np.add(top.place, grid.widths))))
    sides = np.maximum(grid.widths, np.abs(np.subtract(farther, own)) * setting.sampler.grid.is_unbounded)
    places = zip(own, _placed(setting, rival), sides.tolist(), strict=True)
    return [
        Reading(
            top.value, distance, unseen, float(np.abs(u).max(where=snapshot.inside, initial=0)), snapshot.solver_error
        ),
        *(Reading(c, distance, shift * h, solver_error=left * h, lead=lead, rival=other) for c, other, h in places),
    ]


def _placed(setting: Setting, top: "Maximum") -> Point:
    """The place of a maximum in the domain. One on the seam of a ring is put at the lower end, on every mesh."""
    mesh = setting.sampler.grid
    if not isinstance(mesh, WalledGrid):
        return top.place
    along = zip(mesh.axes, mesh.from_the_chart(*np.array(top.place)), strict=True)
    return tuple(float(c - axis.length * (axis.is_periodic and c > axis.high - axis.width / 2)) for axis, c in along)


def _distance(setting: Setting, top: "Maximum") -> float:
    """The distance of a maximum from the boundary, in the plane in which cells are square."""
    grid, edge = setting.grid, setting.sampler.edge
    if edge is None:
        return depth_in(grid.box, top.place, grid.aspect)
    point = stretched(complex(*top.place), 1 / grid.aspect)
    return max(float(edge.outline.approach(np.array([point]))[0][0]), 1e-9 * grid.h)


def _largest_beside_the_boundary(setting: Setting, snapshot: Snapshot) -> float:
    """The largest u between the boundary and the first nodes, where it may rise to the exterior data."""
    if not (setting.facts.exterior and setting.has_profile and setting.band):
        return -math.inf
    is_there = setting.band.distances < 0.5
    return float(setting.band.along_the_normals(snapshot.u).values.max(where=is_there, initial=-math.inf))


def _shift(top: "Maximum", error: float, slope: float, most: int) -> float:
    """The cells by which an error in u may move a maximum, from the size of that error and its change over a cell."""
    return float(min(slope / top.curvature, math.sqrt(2 * error / top.curvature), most)) if top.curvature else 0.0
