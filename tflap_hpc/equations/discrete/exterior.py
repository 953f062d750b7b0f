"""Exterior data in a case: the choice of its lifting, and the right-hand side that it adds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, Mask
from ...numerics.averaging.charts import on_the_chart
from ...numerics.averaging.data import Data
from ...numerics.boundary.outline import Outline
from ...numerics.exterior.data import Continued
from ...numerics.exterior.far import LEAST_CIRCLE, WINDOW_END, Circle, Round
from ...numerics.exterior.frozen import Frozen
from ...numerics.exterior.graded import Surroundings
from ...numerics.exterior.lifting import Lifting, lifting
from ...numerics.exterior.sides import on_the_strips
from ...numerics.exterior.strips import Strips, margins
from ...numerics.mesh.grid import Grid, interior
from ...numerics.operators.matrix import Matrix
from ...numerics.operators.operator import Process
from ...numerics.operators.walled import WalledMatrix
from ...numerics.solutions.solution import Sampler
from ...problems.formulas.expression import Expression
from ...problems.formulas.waves import faded
from ...problems.given import Given
from ...problems.problem import as_data
from ...problems.terms.interface import Varying
from ..interface import Case
from .discretisation import Discretisation
from .fitting import edge_of, outline_of
from .sampled_terms import SampledTerms
from .walled import WalledDiscretisation


def with_exterior(case: Case, discrete: Discretisation) -> tuple[Discretisation, Lifting]:
    """Return the discretisation of w = u - G, and the lifting, whose LG is the whole operator applied to G."""
    problem, grid, terms = case.problem, case.grid, discrete.terms
    outline = discrete.sampler.edge.outline if discrete.sampler.edge else outline_of(problem, grid)
    data = Continued(_near_data(case, discrete), outline)
    if isinstance(discrete, WalledDiscretisation):
        found = _with_walls(case, discrete, data)
        LG = found.LG + discrete.others_applied_to(interior(found.for_differences, 2))
    else:
        is_of_products = problem.terms.is_forward and case.series.facts().varying_noise
        found = _of_products(case, discrete, outline) if is_of_products else _lifted(case, discrete, outline, terms)
        LG = found.LG + terms.others_applied_to(partial(_lifting_on, found, data.g)) * discrete.mask
    # A program's function may change later.
    kept = (
        data
        if isinstance(problem.exterior, Expression)
        else Frozen(data, (discrete.grid if problem.walls else grid).square)
    )
    sampler = Sampler(grid, edge_of(case, outline, terms)._replace(exterior=kept))
    lifted = replace(discrete, sampler=sampler, offset=found.G, offset_integral=found.integral)
    return lifted, found._replace(LG=discrete.shared(LG))


class _Whole(NamedTuple):
    """The surroundings and the noise of a mesh with walls. Its exterior reaches to infinity, so it has no far field."""

    matrix: WalledMatrix

    @property
    def larger(self) -> Grid:
        return self.matrix.grid.square.widened(2)

    @property
    def jump_rate(self) -> float:
        return self.matrix.jump_rate

    def window(self, *coordinates: Array) -> Array:
        return np.ones(np.broadcast_shapes(*map(np.shape, coordinates)))

    def far_field(self, level: float, grid: Grid, wanted: Mask) -> tuple[Array, Array]:
        return np.zeros(()), np.zeros(())

    def apply(self, u: Array) -> Array:
        return np.pad(self.matrix.convolved(interior(u, 2)), 2)


def _with_walls(case: Case, discrete: WalledDiscretisation, data: Continued) -> Lifting:
    """Lift the exterior data on the chart. u is 0 where walkers vanish to infinity, and so G must be."""
    whole, own, facts = _Whole(discrete.matrix), discrete.grid, case.series.facts()
    inside, noise = case.grid.padded(discrete.inside, whole.larger), discrete.terms.processes()
    in_cells = [process.in_cells(own.widths) for process in noise]
    how = facts.has_own_layer, not case.series.operator.is_even
    found = lifting(data, whole, in_cells, whole, inside, own, discrete.mask, *how)
    lost = found.G * (interior(inside, 2) & ~discrete.mask & (discrete.to_value != 0))
    G, LG = found.G - lost, found.LG - discrete.matrix.convolved(lost) * discrete.mask
    integral = discrete.summed(G * data.outline.coverage(own.square))
    return Lifting(G, LG, integral, found.unseen, found.for_differences - np.pad(lost, 2))


def _lifting_on(found: Lifting, g: Data, larger: Grid) -> Array:
    """The lifting G on any mesh around the unknowns. Beyond the nodes that `found` holds, it is g itself."""
    held = found.for_differences
    margins = [(size - own) // 2 for size, own in zip(larger.shape, held.shape, strict=True)]
    if max(margins) <= 0:
        return held[tuple(slice(-margin, margin or None) for margin in margins)]
    G = g.at(larger.square.points)
    G[tuple(slice(margin, -margin) for margin in margins)] = held
    return G


def _near_data(case: Case, discrete: Discretisation) -> Data:
    g = on_the_chart(case.problem.exterior_at(case.series.operator), case.grid)
    return g.within(discrete.tolerances.data).in_square_cells(case.grid.aspect)


def _lifted(case: Case, discrete: Discretisation, outline: Outline, terms: SampledTerms) -> Lifting:
    """Lift the exterior data under the noise of these terms."""
    own, data = discrete.grid, Continued(_as_met(case, _near_data(case, discrete)), outline)
    surroundings = _surroundings(case, data, terms.processes())
    larger = own.widened(*own.margins_in(surroundings.larger))
    A = Matrix(larger, terms.noise_parts(larger), threads=discrete.threads)
    inside, touches = case.grid.padded(discrete.inside, larger), case.series.facts().has_own_layer
    noise = [process.in_cells(case.grid.widths) for process in terms.processes()]
    keeps_its_slope = case.grid.dimension == 1 or not case.series.operator.is_even
    return lifting(data, surroundings, noise, A, inside, own, discrete.mask, touches, keeps_its_slope)


def _of_products(case: Case, discrete: Discretisation, outline: Outline) -> Lifting:
    """Lift the data for a density. Each process acts on u times its strength, so that product is its exterior data."""
    terms, given = discrete.terms, dict(case.problem.terms.given)
    found = _lifted(case, discrete, outline, terms._replace(coefficients={}))
    LG, unseen = found.LG, found.unseen
    for term, axis, strength, alone in terms.one_by_one():
        stated = given[term][-axis] if term in given else Expression("", term.default)
        problem = replace(case.problem, exterior=_product(case, stated))
        own = _lifted(replace(case, series=replace(case.series, problem=problem)), discrete, outline, alone)
        # Inside, the continuation of the product is not the product of the continuations.
        rest = (strength * found.G - own.G) * discrete.mask
        LG += own.LG + Matrix(terms.mesh.grid, alone.parts()).apply(rest) * discrete.mask
        unseen = unseen.joined(own.unseen)
    return found._replace(LG=LG, unseen=unseen)


def _product(case: Case, strength: Varying) -> Varying:
    g, operator = case.problem.exterior, case.series.operator
    if isinstance(g, Expression) and isinstance(strength, Expression):
        return Expression("", ("Mult", strength.tree, g.tree))
    first, second = case.problem.exterior_at(operator), replace(case.problem, exterior=strength).exterior_at(operator)
    return Given(lambda x, y: first(x, y) * second(x, y), "exterior value times the noise")


def _surroundings(case: Case, data: Continued, processes: list[Process]) -> Surroundings:
    grid, jumps = case.system_grid, [process for process in processes if not process.is_brownian]
    centre = complex(*(axis.middle for axis in case.grid.axes))
    if jumps and jumps[0].is_planar:
        radius = max(LEAST_CIRCLE * grid.h, np.abs(data.outline.middles - centre).max() + 2 * grid.h)
        return Round(
            grid, Circle(centre, radius), jumps[0], _far_data(case, data.g, centre, (WINDOW_END * radius,) * 2)
        )
    far = partial(_far_data, case, data.g, centre, [axis.length / 2 for axis in grid.widened(*margins(grid)).axes])
    return Strips(grid.square, [process.in_cells(grid.widths) for process in jumps], far)


def _far_data(case: Case, g: Data, centre: complex, reach: Sequence[float], axis: int | None = None) -> Data:
    """The data that stands for g beyond this reach from the centre, for jumps in the plane or along one axis."""
    exterior, operator = case.problem.exterior, case.series.operator
    if not isinstance(exterior, Expression):
        return g
    stated = exterior.given({"beta": operator.beta, "lam": operator.lam})
    far = as_data(faded(stated, centre, reach[axis or 0], axis)).within(g.tolerance)
    return _as_met(case, far.in_square_cells(g.aspect))


def _as_met(case: Case, g: Data) -> Data:
    """The data as the walker meets it. One who leaves a rectangle along the axes lands only on four strips."""
    is_on_lines = case.problem.inside is None and not case.series.operator.has_planar_jumps
    return on_the_strips(g, case.grid.square.box) if is_on_lines else g
