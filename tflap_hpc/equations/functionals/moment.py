"""A moment: the integral of a function times u over the domain.

Where the function is rough it is averaged around the nodes as a source is, and each average weighs the integral of u
against a hat.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.averaging.charts import on_the_chart
from ...numerics.averaging.data import Data
from ...numerics.margins import REGION_LAYER_ERROR, TAIL_SOLVER_GAIN
from ...numerics.mesh.grid import Point, interior
from ...numerics.mesh.tails import remainder_of_a_sum
from ...problems.doubts import mistaken_names, undefined_within
from ...problems.formulas.expression import Expression, parse_with
from ...problems.given import Given
from ...problems.problem import VARIABLES, as_data
from ..interface import Facts, Series
from ..quantities import QuantityKind, Reading
from .interface import Effort, Functional, Setting, Snapshot

_LONGEST = 400  # the most characters that a column of the result file holds
_TOLERANCES, _OF_THE_CASES = (1e-7, 1e-4), 300
"""The range of the tolerance of the averages, and its ratio to that of the case."""
_WORDS = "integral of ({argument}) · {u}"
_DIVERGES = "the moment diverges, since u falls off too slowly far out"


@dataclasses.dataclass(frozen=True)
class Moment(Functional):
    function: Callable[..., Any] | None = dataclasses.field(default=None, compare=False)

    key = "moments"
    meaning = "For each of these expressions or functions, the integral of it times u, as moment_0, …"
    example = "[x^2]"
    effort = Effort(seconds=3e-7, bytes=90, uses_the_band=True)
    kinds = (QuantityKind("moment", words=_WORDS, is_a_sum=True, is_irregular=True, if_undefined=_DIVERGES),)
    item: ClassVar[str] = "expression"  # what each item is, for messages

    @classmethod
    def of(cls, item: Any) -> "Moment":
        if callable(item):
            return cls(f"function {id(item):x}", item)
        if not isinstance(item, str) or not 0 < len(text := " ".join(item.split())) <= _LONGEST:
            fix = f"of up to {_LONGEST} characters, like {cls.example[1:-1]}"
            raise TflapError(f"the {cls.kinds[0].name} {str(item)[:60]!r} is no {cls.item} {fix}")
        return cls(text)

    def obstacle(self, facts: Facts) -> str:
        try:
            self._data(facts)
        except TflapError as error:
            return str(error)
        return ""

    def doubts(self, series: Series) -> list[str]:
        if self.function:
            return []
        problem = series.problem
        formula = parse_with(self.argument, VARIABLES, dict(problem.parameters))
        undefined = undefined_within(formula, f"the {self.kinds[0].name}", problem, series.operator)
        return [*mistaken_names([self.argument], dict(problem.parameters)), *undefined]

    def readings(self, setting: Setting, snapshots: Sequence[Snapshot], probes: Sequence[Point]) -> list[list[Reading]]:
        from ...numerics.boundary.band import MARGIN

        (weights, errors), band, mesh = self._weights(setting), setting.band, setting.sampler.grid
        sizes, readings = np.abs(interior(weights, MARGIN)), []
        cells, own = setting.grid.cell * setting.volumes(MARGIN), mesh.window_in(setting.grid.widened(MARGIN))
        for u, inside, unseen, solver_error, integral in map(setting.unfolded, snapshots):
            masses = cells * (band.hat_integrals(u) if band else np.pad(u, MARGIN))
            amounts, counted = np.abs(masses), interior(cells, MARGIN) * inside if np.ndim(cells) else cells * inside
            if math.isfinite(integral.value):  # the scheme's own integral is the better one, so the parts add up to it
                masses += (integral.value - masses.sum()) * amounts / (amounts.sum() or 1)
            weighed = float(np.vdot(amounts, np.abs(weights)))
            of_u = self._unseen_from_u(unseen * counted, sizes, integral)
            scale = self._scale(float(np.vdot(np.abs(u), counted)), weighed, mesh.is_unbounded)
            left = solver_error * float(np.vdot(sizes, counted))
            if mesh.is_unbounded:  # in a tail, the solver's error falls off as u does
                left = min(left, TAIL_SOLVER_GAIN * solver_error * weighed / (integral.largest_u or 1))
            beyond = remainder_of_a_sum(mesh, (masses * weights)[own])
            value, unseen_error = float(np.vdot(masses, weights)), float(of_u + np.vdot(amounts, errors)) + beyond
            is_finite = math.isfinite(beyond)
            readings.append([Reading(value, math.nan, unseen_error, scale, left) if is_finite else Reading(math.nan)])
        return readings

    def _scale(self, of_u: float, weighed: float, is_unbounded: bool) -> float:
        """Its natural size, from the integral of |u| and that of |u| times the size of its function."""
        return weighed

    def _unseen_from_u(self, unseen: Array, sizes: Array, integral: Reading) -> float:
        return float(np.vdot(unseen, sizes))

    def _data(self, facts: Facts) -> Data:
        if self.function:
            return Data(Given(self.function, self.kinds[0].name, dimension=facts.dimension).at)
        return as_data(self._formula(facts), facts.operator)

    def _formula(self, facts: Facts) -> Expression:
        formula, name = parse_with(self.argument, VARIABLES, facts.parameters), self.kinds[0].name
        if facts.dimension == 1 and formula.uses("y"):
            raise TflapError(f"the {name} {self.argument[:60]!r} has a y, and an interval has only x; leave it out")
        return formula

    def _weights(self, setting: Setting) -> tuple[Array, Array]:
        """Return the averages of the function on the mesh with a margin, and a bound on their errors."""
        from ...numerics.averaging.sources import Roughness, averaged, is_moderate, touched_cells
        from ...numerics.boundary.band import MARGIN
        from ...numerics.mesh.continuation import continued

        grid, mesh, facts, band = setting.grid.widened(MARGIN), setting.sampler.grid, setting.facts, setting.band
        depth = band.depth if band else np.pad(np.full(setting.grid.shape, np.inf), MARGIN, constant_values=-1)
        is_used, tolerance = (depth > 0) | (band.nodes if band else False), _OF_THE_CASES * setting.tolerance
        data = on_the_chart(self._data(facts), mesh).within(float(np.clip(tolerance, *_TOLERANCES)))
        values = data(*np.ix_(*grid.nodes))
        if not (is_known := np.isfinite(values)).all():  # it need exist only inside, and is capped far out
            values = continued(np.nan_to_num(values, nan=0).clip(-1e150, 1e150), is_known | np.isinf(values), is_used)
        near, is_examined = values, is_used
        if mesh.is_unbounded:
            own = values[mesh.window_in(grid)]
            near, is_examined = own[mesh.window], is_used & mesh.padded(is_moderate(own, mesh), grid)
        rough = Roughness.find(data, grid, lambda: touched_cells(is_examined), near)
        if rough is None:
            return values, np.zeros(grid.shape)
        exponent = facts.operator.mean_beta / 2 if setting.has_profile else 1e-9
        weights, errors = averaged(rough, values, np.minimum(depth, 100), is_used, exponent)
        if facts.has_own_layer:
            errors += REGION_LAYER_ERROR * np.abs(self._steps(weights, rough.on_the_mesh())) * (depth < 1)
        return weights, errors

    def _steps(self, weights: Array, heights: Array) -> Array:
        """A quarter of the height of any step in each node's hat."""
        from ...numerics.averaging.unseen import at_nodes

        return at_nodes(heights) / 4
