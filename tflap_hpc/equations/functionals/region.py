"""The integral of u over the part of the domain where a condition holds.

The condition is averaged around the nodes as a source is, and each average weighs the integral of u against a hat.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.averaging.data import Data
from ...numerics.margins import REGION_LAYER_ERROR
from ...numerics.mesh.grid import Point, interior
from ...problems.doubts import mistaken_names, undefined_within
from ...problems.formulas.expression import parse_with
from ...problems.formulas.operations import CONDITIONS, Tree
from ...problems.given import Given
from ...problems.problem import VARIABLES, as_data
from ..interface import Facts, Series
from ..quantities import QuantityKind, Reading
from .interface import Effort, Functional, Setting, Snapshot

_LONGEST = 400  # the most characters that a column of the result file holds
_TOLERANCES, _OF_THE_CASES = (1e-7, 1e-4), 300
"""The range of the tolerance of the averages, and its ratio to that of the case."""


@dataclasses.dataclass(frozen=True)
class Region(Functional):
    function: Callable[..., Any] | None = dataclasses.field(default=None, compare=False)

    key = "regions"
    meaning = "For each of these conditions, as text or a function, the integral of u where it holds, as region_0, …"
    example = "[x > 0]"
    effort = Effort(seconds=3e-7, bytes=90, uses_the_band=True)
    kinds = (QuantityKind("region", is_a_sum=True, is_irregular=True, words="integral of {u} where {argument}"),)

    @classmethod
    def of(cls, item: Any) -> "Region":
        if callable(item):
            return cls(f"function {id(item):x}", item)
        if not isinstance(item, str) or not 0 < len(text := " ".join(item.split())) <= _LONGEST:
            raise TflapError(
                f"the region {str(item)[:60]!r} is no condition of up to {_LONGEST} characters, like x > 0"
            )
        return cls(text)

    def obstacle(self, facts: Facts) -> str:
        try:
            self._indicator(facts)
        except TflapError as error:
            return str(error)
        return ""

    def doubts(self, series: Series) -> list[str]:
        if self.function:
            return []
        problem = series.problem
        condition = parse_with(self.argument, VARIABLES, dict(problem.parameters))
        undefined = undefined_within(condition, "the region", problem, series.operator)
        return [*mistaken_names([self.argument], dict(problem.parameters)), *undefined]

    def readings(self, setting: Setting, snapshots: Sequence[Snapshot], probes: Sequence[Point]) -> list[list[Reading]]:
        from ...numerics.boundary.band import MARGIN

        (weights, errors), band, cell = self._weights(setting), setting.band, setting.grid.cell
        within, readings = np.clip(interior(weights, MARGIN), 0, 1), []
        for u, inside, unseen, solver_error, integral in snapshots:
            masses = cell * (band.hat_integrals(u) if band else np.pad(u, MARGIN))
            # The scheme's own integral is the better one, so the parts are made to add up to it.
            sizes = np.abs(masses)
            masses += (integral.value - masses.sum()) * sizes / (sizes.sum() or 1)
            at_its_rim = 4 * cell * np.vdot(unseen, within * (1 - within))
            of_u = min(cell * np.vdot(unseen, within * inside), integral.unseen + at_its_rim)
            scale = cell * float(np.abs(u).sum(where=inside))
            left = solver_error * cell * float(np.sum(within, where=inside))
            value, unseen_error = float(np.vdot(masses, weights)), float(of_u + np.vdot(sizes, errors))
            readings.append([Reading(value, math.nan, unseen_error, scale, left)])
        return readings

    def _indicator(self, facts: Facts) -> Data:
        if self.function:
            return Data(partial(_holds, Given(self.function, "region", dimension=facts.dimension)))
        condition = parse_with(self.argument, VARIABLES, facts.parameters)
        if not _is_a_condition(condition.tree):
            raise TflapError(f"the region {self.argument[:60]!r} is no condition on x and y; write it like x > 0")
        if facts.dimension == 1 and condition.uses("y"):
            raise TflapError(f"the region {self.argument[:60]!r} has a y, and an interval has only x; leave it out")
        return as_data(condition, facts.operator)

    def _weights(self, setting: Setting) -> tuple[Array, Array]:
        """Return the averages of the condition on the mesh with a margin, and a bound on their errors."""
        from ...numerics.averaging.sources import Roughness, averaged, touched_cells
        from ...numerics.boundary.band import MARGIN

        grid, facts, band = setting.grid.widened(MARGIN), setting.facts, setting.band
        depth = band.depth if band else np.pad(np.full(setting.grid.shape, np.inf), MARGIN, constant_values=-1)
        is_used = (depth > 0) | (band.nodes if band else False)
        indicator = self._indicator(facts).within(float(np.clip(_OF_THE_CASES * setting.tolerance, *_TOLERANCES)))
        values = indicator(*np.ix_(*grid.nodes))
        rough = Roughness.find(indicator, grid, lambda: touched_cells(is_used), values)
        if rough is None:
            return values, np.zeros(grid.shape)
        exponent = facts.operator.mean_beta / 2 if setting.has_profile else 1e-9
        weights, errors = averaged(rough, values, np.minimum(depth, 100), is_used, exponent)
        if facts.has_own_layer:
            errors += REGION_LAYER_ERROR * np.abs(weights * (1 - weights)) * (depth < 1)
        return weights, errors


def _holds(function: Given, x: Array, y: Array) -> Array:
    values = function.at(x, y)
    if not np.isin(values, (0, 1)).all():
        raise TflapError("a region's function must say True or False at each point, like `lambda x, y: x > 0`")
    return values


def _is_a_condition(tree: Tree) -> bool:
    if not isinstance(tree, tuple):
        return False
    return tree[0] in CONDITIONS or (tree[0] == "Mult" and all(map(_is_a_condition, tree[1:])))
