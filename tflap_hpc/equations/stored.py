"""An answer that is read back from a result file, for its values between the nodes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.averaging.charts import on_the_chart
from ..numerics.mesh.grid import Grid, Point
from ..numerics.solutions.solution import Sampler
from ..problems.formulas.expression import Expression, parse_with
from ..problems.problem import VARIABLES, as_data
from .functionals.interface import Setting
from .functionals.wanted import Wanted
from .interface import Facts
from .quantities import Key, Quantities, Reading, probed


class StoredAnswer(NamedTuple):
    facts: Facts
    grid: Grid
    array: Callable[[str], np.ndarray]
    has_unseen: bool

    def sampler(self) -> Sampler:
        operator = self.facts.operator
        if not (self.facts.scheme.is_fitted or self.facts.exterior):
            return Sampler(self.grid)
        from ..numerics.boundary.ends import outline_with  # SciPy loads only when it is needed
        from ..numerics.boundary.reading import Edge
        from ..numerics.exterior.data import Continued

        outline, data = outline_with(self.array("outline"), self.grid), None
        if self.facts.exterior:
            g = on_the_chart(as_data(self._exterior(), operator), self.grid)
            data = Continued(g.in_square_cells(self.grid.aspect), outline)
        previews = self.facts.velocity(self.array), self.facts.noise(self.array)
        return Sampler(self.grid, Edge(outline, operator, data, *previews, self.grid.square.box))

    def _exterior(self) -> Expression:
        """Parse the exterior data. Its text is stored after one line for each name that the problem defines."""
        *lines, text = self.array("exterior").tobytes().decode().split("\n")
        defined: dict[str, Expression] = {}
        for name, _, meaning in (line.partition(" = ") for line in lines):
            defined[name] = parse_with(meaning, VARIABLES, self.facts.parameters, defined)
        return parse_with(text, VARIABLES, self.facts.parameters, defined)

    def measured(self, wanted: Wanted, known: Quantities, tolerance: float) -> Quantities:
        """Measure functionals that were asked for after the case was solved."""
        return wanted.measured(Setting(self.facts, self.sampler(), self.array, tolerance), known, self.has_unseen)

    def read_off(self, points: Sequence[Point]) -> Quantities:
        """Read probes that were asked for after the case was solved."""
        sampler, layers, found = self.sampler(), self.facts.equation.layers, {}
        unseen = self.array("unseen") if self.has_unseen else None
        if layers and layers.is_in_time:
            for k, (t, u) in enumerate(zip(self.array(layers.along).tolist(), self.array(layers.array), strict=True)):
                found.update(probed(sampler, u, points, t, None if unseen is None else unseen[k]))
            return found
        u = self.array("u")
        found = probed(sampler, u, points, unseen=unseen)
        if sampler.edge is None:  # format version 1 kept no integral
            found[Key("integral")] = Reading(self.grid.integral(u))
        return found
