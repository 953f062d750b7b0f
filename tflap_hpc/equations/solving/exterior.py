"""Exterior data on a problem's shape."""

from functools import partial

import numpy as np

from ...numerics.averaging.data import Data
from ...numerics.exterior.data import Continued
from ...numerics.exterior.far import LEAST_CIRCLE, WINDOW_END, Circle, Round
from ...numerics.exterior.frozen import Frozen
from ...numerics.exterior.graded import Surroundings
from ...numerics.exterior.lifting import lifting
from ...numerics.exterior.sides import on_the_strips
from ...numerics.exterior.strips import Strips, margins
from ...numerics.grid import Array, on_larger_mesh
from ...numerics.matrix import Matrix
from ...numerics.operator import Process
from ...numerics.solution import Sampler
from ...numerics.unseen import Unseen
from ...problems.expression import Expression
from ...problems.problem import as_data
from ...problems.waves import faded
from ..interface import Case
from .fitting import edge_of, outline_of
from .unknowns import Unknowns


def with_exterior(case: Case, unknowns: Unknowns) -> tuple[Unknowns, Array, Unseen]:
    """The unknowns of w = u - G, the whole operator applied to G at them, and what that may be off by."""
    problem, grid, terms, matrix = case.problem, case.grid, unknowns.terms, unknowns.system.matrix
    outline = unknowns.sampler.edge.outline if unknowns.sampler.edge else outline_of(problem, grid)
    g = problem.exterior_at(case.series.operator).within(unknowns.tolerances.data)
    stated = Continued(g.in_square_cells(grid.aspect), outline)
    data = Continued(_as_met(case, stated.g), outline)
    surroundings = _surroundings(case, data, terms.processes())
    larger = matrix.grid.widened(
        (surroundings.larger.nx - matrix.grid.nx) // 2, (surroundings.larger.ny - matrix.grid.ny) // 2
    )
    A = Matrix(larger, terms.noise_parts(larger), threads=matrix.threads)
    inside, touches = on_larger_mesh(unknowns.inside, grid, larger), case.series.facts().has_own_layer
    noise = [process.in_cells(grid.widths) for process in terms.processes()]
    G, LG, integral, unseen, smooth = lifting(data, surroundings, noise, A, inside, matrix.grid, matrix.mask, touches)
    LG += terms.others_applied_to(smooth) * unknowns.mask
    # A program's function may change later.
    kept = stated if isinstance(problem.exterior, Expression) else Frozen(stated, grid.square)
    sampler = Sampler(grid, edge_of(case, outline, terms)._replace(exterior=kept))
    return unknowns._replace(sampler=sampler, offset=G, offset_integral=integral), unknowns.shared(LG), unseen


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
