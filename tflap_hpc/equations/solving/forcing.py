"""The right-hand side that a problem's source and exterior data make, and its initial value."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...numerics.feature import Feature, Kind
from ...numerics.grid import Array, window
from ...numerics.sources import Roughness, averaged, touched_cells
from ...numerics.unknowns import Unknowns
from ...numerics.unseen import Unseen, at_nodes, roughest
from ...problems.given import Given
from ...problems.problem import Problem
from ..interface import Case
from ..obstacles import Obstacle, obstacles_to_a_limit

_MOST_REMEMBERED = 1000

_smooth: set[Hashable] = set()  # data and meshes on all of which it is smooth; a sweep of tiny cases asks often


class Forcing(NamedTuple):
    unknowns: Unknowns  # with exterior data, those of u less that data
    f: Array
    unseen: Unseen
    remark: str  # on the source's accuracy


def forced(case: Case, unknowns: Unknowns) -> Forcing:
    problem = case.problem
    f, error = problem.source_on(case.grid, unknowns.inside, case.series.operator)
    rough = roughness(case, problem, f, unknowns.inside)
    f, unseen = at_the_unknowns(case, problem, unknowns, f, rough, Kind.SOURCE)
    remark = ""
    if error:
        remark = f"the manufactured source is good to only about {error:.0e}: `exact` is rough or steep"
        unseen = unseen.joined(Unseen([error * np.abs(f).max() * unknowns.lift(np.ones(case.grid.shape))]))
    if problem.exterior is None:
        return Forcing(unknowns, f, unseen, remark)
    from .exterior import with_exterior  # SciPy's trees and image filters load only when they are needed

    unknowns, LG, from_outside = with_exterior(case, unknowns)
    return Forcing(unknowns, f - LG, unseen.joined(from_outside), remark)


def roughness(case: Case, stated: Problem, values: Array, inside: np.ndarray | None) -> Roughness | None:
    """Of the source of `stated`, which has these values at the nodes, or of the solution that it is made from.

    It is not examined if a shape or a jump rules out a limit anyway.
    """
    data = stated.source_data(case.series.operator)
    if data is None or {Obstacle.SHAPE, Obstacle.JUMPS}.intersection(obstacles_to_a_limit(case.series.facts())):
        return None
    grid, larger = case.grid, case.system_grid
    varies = stated.depends_on("beta") or stated.depends_on("lambda")
    key = stated.source, stated.exact, larger, case.series.operator if varies else None
    if key in _smooth:
        return None

    def wanted() -> np.ndarray:
        from scipy.ndimage import maximum_filter

        nodes = np.zeros(larger.shape, bool)
        nodes[window(grid, larger)] = True if inside is None else maximum_filter(inside, 3)
        return touched_cells(nodes)

    found = Roughness.find(data, larger, wanted, values)
    if (
        found is None
        and stated.inside is None
        and not isinstance(stated.source, Given)
        and len(_smooth) < _MOST_REMEMBERED
    ):
        _smooth.add(key)
    return found


def detail_of(case: Case, stated: Problem) -> Feature | None:
    """The roughest place in a source, found without solving."""
    if stated.source is None or stated.source_data(case.series.operator) is None:
        return None
    inside = case.problem.mask(case.grid)
    rough = roughness(case, stated, stated.source_on(case.grid, inside, case.series.operator)[0], inside)
    return rough and roughest(*rough, Kind.SOURCE)


def at_the_unknowns(
    case: Case, stated: Problem, unknowns: Unknowns, values: Array, rough: Roughness | None, kind: Kind
) -> tuple[Array, Unseen]:
    values, system = unknowns.lift(values), unknowns.system
    if rough is None:
        return values, Unseen()
    is_unknown = np.broadcast_to(True, values.shape) if system.mask is None else system.mask
    if stated.source is None:  # detail in `exact` is this much higher in its source
        rough = rough._replace(heights=rough.heights * system.A.weights[0, 0])
    elif case.series.scheme.is_fitted:
        from .fitting import fitted_depth

        depth = fitted_depth(case)
        values, errors = averaged(
            rough, values, depth, is_unknown, case.series.operator.beta / 2, case.series.facts().has_own_layer
        )
        return values * is_unknown, rough.unseen(errors, kind)
    return values, rough.unseen(at_nodes(rough.on_the_mesh()) * is_unknown, kind)
