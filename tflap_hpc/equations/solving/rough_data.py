"""Where a mesh does not resolve a source, an initial value or a term's coefficient."""

from collections.abc import Hashable

import numpy as np

from ...numerics.feature import Feature, Kind
from ...numerics.grid import Array, on_larger_mesh
from ...numerics.sources import Roughness, touched_cells
from ...problems.given import Given
from ...problems.problem import Problem
from ..interface import Case
from ..obstacles import Obstacle, obstacles_to_a_limit

_MOST_REMEMBERED = 1000

_smooth: set[Hashable] = set()  # data and meshes on all of which it is smooth; a sweep of tiny cases asks often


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

        return touched_cells(on_larger_mesh(None if inside is None else maximum_filter(inside, 3), grid, larger))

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
    return rough and rough.roughest(Kind.SOURCE)
