"""An answer that is read back from a result file, for its values between the nodes."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..numerics.averaging.charts import on_the_chart
from ..numerics.mesh.grid import Grid, Point
from ..numerics.mesh.preview import preview_at
from ..numerics.solutions.solution import Sampler
from ..problems.formulas.expression import Expression, parse_with
from ..problems.given import at_time, varies_in_time
from ..problems.problem import IN_A_REACTION, as_data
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
        if not (self.facts.scheme.is_fitted or self.facts.exterior):
            return Sampler(self.grid)
        from ..numerics.boundary.ends import outline_with  # SciPy loads only when it is needed
        from ..numerics.boundary.reading import Edge
        from ..numerics.exterior.data import Continued

        facts, grid, array = self.facts, self.grid, cache(self.array)
        outline, exterior = outline_with(array("outline"), grid), self._exterior() if facts.exterior else None

        def edge_at(layer: int, t: float) -> Edge:
            data = None
            if exterior:
                g = on_the_chart(as_data(at_time(exterior, t), facts.operator), grid)
                data = Continued(g.in_square_cells(grid.aspect), outline)
            preview = partial(preview_at, array, layer, grid.dimension)
            return Edge(outline, facts.operator, data, facts.velocity(preview), facts.noise(preview), grid.square.box)

        previews = (
            array(term.key) for term, values in facts.terms.items() if term.has_preview and term.is_sampled(values)
        )
        if not (varies_in_time(exterior) or any(each.ndim > grid.dimension + 1 for each in previews)):
            return Sampler(grid, edge_at(0, 0.0))
        edges = {t: edge_at(layer, t) for layer, t in enumerate(array("times").tolist())}
        return Sampler(grid, [*edges.values()][-1], edges)

    def _exterior(self) -> Expression:
        """Parse the exterior data. Its text is stored after one line for each name that the problem defines."""
        *lines, text = self.array("exterior").tobytes().decode().split("\n")
        defined: dict[str, Expression] = {}
        for name, _, meaning in (line.partition(" = ") for line in lines):
            defined[name] = parse_with(meaning, IN_A_REACTION, self.facts.parameters, defined)
        return parse_with(text, IN_A_REACTION, self.facts.parameters, defined)

    def measured(self, wanted: Wanted, known: Quantities, tolerance: float) -> Quantities:
        """Measure functionals that were asked for after the case was solved."""
        return wanted.measured(Setting(self.facts, self.sampler(), self.array, tolerance), known, self.has_unseen)

    def read_off(self, points: Sequence[Point]) -> Quantities:
        """Read probes that were asked for after the case was solved."""
        sampler, layers, found = self.sampler(), self.facts.equation.layers, {}
        unseen = self.array("unseen") if self.has_unseen else None
        if layers and layers.is_in_time:
            for k, (t, u) in enumerate(zip(self.array(layers.along).tolist(), self.array(layers.array), strict=True)):
                found.update(probed(sampler.at_time(t), u, points, t, None if unseen is None else unseen[k]))
            return found
        u = self.array("u")
        found = probed(sampler, u, points, unseen=unseen)
        if sampler.edge is None:  # format version 1 kept no integral
            found[Key("integral")] = Reading(self.grid.integral(u))
        return found
