"""Exterior data on a problem's shape."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...numerics.averaging.data import Data
from ...numerics.boundary.outline import Outline
from ...numerics.exterior.data import Continued
from ...numerics.exterior.far import LEAST_CIRCLE, WINDOW_END, Circle, Round
from ...numerics.exterior.frozen import Frozen
from ...numerics.exterior.graded import Surroundings
from ...numerics.exterior.lifting import Lifting, lifting
from ...numerics.exterior.sides import on_the_strips
from ...numerics.exterior.strips import Strips, margins
from ...numerics.grid import Array, on_larger_mesh, window
from ...numerics.matrix import Matrix
from ...numerics.operator import Process
from ...numerics.solution import Sampler
from ...numerics.unseen import Unseen
from ...problems.expression import Expression
from ...problems.given import Given
from ...problems.problem import as_data
from ...problems.terms.interface import Varying
from ...problems.waves import faded
from ..interface import Case
from .fitting import edge_of, outline_of
from .sampled_terms import SampledTerms
from .unknowns import Unknowns


def with_exterior(case: Case, unknowns: Unknowns) -> tuple[Unknowns, Array, Unseen]:
    """The unknowns of w = u - G, the whole operator applied to G at them, and what that may be off by."""
    problem, grid, terms = case.problem, case.grid, unknowns.terms
    outline = unknowns.sampler.edge.outline if unknowns.sampler.edge else outline_of(problem, grid)
    is_of_products = problem.terms.is_forward and case.series.facts().varying_noise
    found = _of_products(case, unknowns, outline) if is_of_products else _lifted(case, unknowns, outline, terms)
    LG = found.LG + terms.others_applied_to(found.for_differences) * unknowns.mask
    data = Continued(_near_data(case, unknowns), outline)
    # A program's function may change later.
    kept = data if isinstance(problem.exterior, Expression) else Frozen(data, grid.square)
    sampler = Sampler(grid, edge_of(case, outline, terms)._replace(exterior=kept))
    lifted = unknowns._replace(sampler=sampler, offset=found.G, offset_integral=found.integral)
    return lifted, unknowns.shared(LG), found.unseen


def _near_data(case: Case, unknowns: Unknowns) -> Data:
    g = case.problem.exterior_at(case.series.operator)
    return g.within(unknowns.tolerances.data).in_square_cells(case.grid.aspect)


def _lifted(case: Case, unknowns: Unknowns, outline: Outline, terms: SampledTerms) -> Lifting:
    """For the noise of these terms."""
    matrix, data = unknowns.system.matrix, Continued(_as_met(case, _near_data(case, unknowns)), outline)
    surroundings = _surroundings(case, data, terms.processes())
    larger = matrix.grid.widened(*(side.start for side in window(matrix.grid, surroundings.larger)))
    A = Matrix(larger, terms.noise_parts(larger), threads=matrix.threads)
    inside, touches = on_larger_mesh(unknowns.inside, case.grid, larger), case.series.facts().has_own_layer
    noise = [process.in_cells(case.grid.widths) for process in terms.processes()]
    return lifting(data, surroundings, noise, A, inside, matrix.grid, matrix.mask, touches)


def _of_products(case: Case, unknowns: Unknowns, outline: Outline) -> Lifting:
    """For a density, each process acts on u times its strength, and so has that product as its own exterior data."""
    terms, given = unknowns.terms, dict(case.problem.terms.given)
    found = _lifted(case, unknowns, outline, terms._replace(coefficients={}))
    LG, unseen = found.LG, found.unseen
    for term, axis, strength, alone in terms.one_by_one():
        stated = given[term][-axis] if term in given else Expression("", term.default)
        problem = replace(case.problem, exterior=_product(case, stated))
        own = _lifted(replace(case, series=replace(case.series, problem=problem)), unknowns, outline, alone)
        # Inside, the continuation of the product is not the product of the continuations.
        rest = (strength * found.G - own.G) * unknowns.mask
        LG += own.LG + Matrix(terms.mesh.grid, alone.parts()).apply(rest) * unknowns.mask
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
    centre = complex(*(sum(side) / 2 for side in case.grid.box))
    if jumps and jumps[0].is_planar:
        radius = max(LEAST_CIRCLE * grid.h, np.abs(data.outline.middles - centre).max() + 2 * grid.h)
        return Round(
            grid, Circle(centre, radius), jumps[0], _far_data(case, data.g, centre, (WINDOW_END * radius,) * 2)
        )
    x, y = ((high - low) / 2 for low, high in grid.widened(*margins(grid)).box)
    far = partial(_far_data, case, data.g, centre, (x, y))
    return Strips(grid.square, [process.in_cells(grid.widths) for process in jumps], far)


def _far_data(case: Case, g: Data, centre: complex, reach: tuple[float, float], axis: int | None = None) -> Data:
    """What stands for g further than that from the centre, for jumps in the plane or along one axis."""
    exterior, operator = case.problem.exterior, case.series.operator
    if not isinstance(exterior, Expression):
        return g
    stated = exterior.given({"beta": operator.beta, "lam": operator.lam})
    far = as_data(faded(stated, centre, reach[axis or 0], axis)).within(g.tolerance)
    return _as_met(case, far.in_square_cells(g.aspect))


def _as_met(case: Case, g: Data) -> Data:
    is_on_lines = case.problem.inside is None and not any(each.is_planar for each in case.series.operator.processes())
    return on_the_strips(g, case.grid.square.box) if is_on_lines else g
