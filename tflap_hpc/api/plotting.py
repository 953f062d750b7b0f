"""The data that the result of a call keeps, so that it can draw itself."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..drawing.view import Look, Raster, View, raster_of, thinning_step
from ..equations.answer import Answer
from ..equations.functionals.level import Level
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Facts, Series
from ..equations.words import meaning_of_series
from ..errors import TflapError
from ..numerics.mesh.grid import Point
from ..numerics.solutions.solution import Solution
from ..problems.formulas.scalars import named, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELLED = ("x", "y", "u", "t", "eigenvalue", "frequency")


class Drawable(NamedTuple):
    """The arrays and names from which a View is made. Unlike a View, it can be pickled."""

    facts: Facts
    name: str
    arrays: dict[str, np.ndarray]
    values: dict[str, Any]
    fields: list[str]
    probes: Sequence[Point]
    levels: Sequence[float]

    @classmethod
    def of(cls, series: Series, wanted: Wanted, answer: Answer, values: dict[str, Any]) -> "Drawable":
        arrays = {key: field.values for key, field in answer.fields.items() if key != "unseen"}
        levels = [float(each.argument) for each in wanted.functionals if isinstance(each, Level)]
        meaning = meaning_of_series(series).value
        return cls(series.facts(), meaning, arrays, values, sorted(wanted.fields()), wanted.probes, levels)

    def figure(self, solution: Solution, kind: str, labels: Mapping[str, str] | None, look: Look) -> "Figure":
        from ..drawing.single import figure_of  # matplotlib loads only now

        if not isinstance(labels, Mapping | None):
            raise TflapError(f'labels: {str(labels)[:60]} is not a dict; give one like {{"x": "v (mV)"}}')
        labels = {str(key): named(f"the label of {key}", text, label) for key, label in (labels or {}).items()}
        if unknown := labels.keys() - {*_LABELLED, *self.fields}:
            raise TflapError(f"there is no {min(unknown)!r} to label; give {', '.join([*_LABELLED, *self.fields])}")
        stack, sampler = self.facts.equation.layers, solution.sampler
        layers = self.arrays[stack.along].argsort(kind="stable").tolist() if stack else []

        def raster(most: int, name: str, layer: int | None) -> Raster:
            values = self.arrays[name] if layer is None else self.arrays[name][layer]
            step = thinning_step(sampler.grid, most)
            every = (slice(step - 1, None, step),) * values.ndim
            is_outside = self.arrays["inside"][every] == 0 if "inside" in self.arrays else False
            return raster_of(sampler.grid, step, np.ma.MaskedArray(values[every], is_outside))

        sources = self.arrays.__getitem__, raster, lambda: sampler, solution.limits, self.values
        view = View(
            self.facts, sampler.grid, labels.get("u", self.name), *sources, layers, self.probes, self.levels, labels
        )
        return figure_of(view, kind, look, self.fields)
