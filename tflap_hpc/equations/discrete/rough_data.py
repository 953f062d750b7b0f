"""The search for places where a mesh does not resolve a source, an initial value or a coefficient."""

from collections.abc import Hashable

import numpy as np

from ...numerics.arrays import Array
from ...numerics.averaging.charts import on_the_chart
from ...numerics.averaging.sources import Roughness, is_moderate, touched_cells
from ...numerics.mesh.feature import Feature, FeatureKind
from ...problems.given import Given
from ...problems.problem import Problem
from ..interface import Case
from ..obstacles import Obstacle, obstacles_to_a_limit

_MOST_REMEMBERED = 1000

_smooth: set[Hashable] = set()
"""The data and meshes that were found smooth, since a sweep of tiny cases asks again and again."""


def roughness(case: Case, stated: Problem, values: Array, inside: np.ndarray | None) -> Roughness | None:
    """Find where the source of `stated` is rough, or the solution that it is made from. `values` holds it at the nodes.

    It is not examined if a shape or a jump rules out a limit anyway.
    """
    data = stated.source_data(case.series.operator)
    if data is None or {Obstacle.SHAPE, Obstacle.JUMPS}.intersection(obstacles_to_a_limit(case.series.facts())):
        return None
    grid, larger = case.grid, case.system_grid
    varies = stated.depends_on("beta") or stated.depends_on("lambda")
    key = stated.source, stated.exact, grid, larger, case.series.operator if varies else None
    if key in _smooth:
        return None

    def wanted() -> np.ndarray:
        from scipy.ndimage import maximum_filter

        is_near = True if inside is None else maximum_filter(inside, 3)
        return touched_cells(grid.padded(is_near & is_moderate(values, grid), larger))

    found = Roughness.find(on_the_chart(data, grid), larger, wanted, values[grid.window])
    can_be_remembered = stated.inside is None and not isinstance(stated.source, Given)
    if found is None and can_be_remembered and len(_smooth) < _MOST_REMEMBERED:
        _smooth.add(key)
    return found


def detail_of(case: Case, stated: Problem) -> Feature | None:
    """The roughest place in a source, found without solving."""
    if stated.source is None or stated.source_data(case.series.operator) is None:
        return None
    inside = case.problem.mask(case.grid)
    what = "source" if stated is case.problem else "initial value"
    rough = roughness(case, stated, stated.source_on(case.grid, inside, case.series.operator, what)[0], inside)
    return rough and rough.roughest(FeatureKind.SOURCE)
