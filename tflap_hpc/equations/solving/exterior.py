"""Exterior data on a problem's shape."""

import math

import numpy as np

from ...numerics.boundary.reading import Edge
from ...numerics.exterior.data import Continued
from ...numerics.exterior.far import LEAST_CIRCLE, WINDOW_END, Circle
from ...numerics.exterior.frozen import Frozen
from ...numerics.exterior.lifting import lifting
from ...numerics.grid import Array, on_larger_mesh
from ...numerics.matrix import Matrix
from ...numerics.schemes import enlarged
from ...numerics.solution import Sampler
from ...numerics.unseen import Unseen
from ...problems.expression import Expression
from ...problems.problem import as_data
from ...problems.waves import faded
from ..interface import Case
from .fitting import outline_of
from .unknowns import Unknowns


def with_exterior(case: Case, unknowns: Unknowns) -> tuple[Unknowns, Array, Unseen]:
    """The unknowns of w = u - G, the whole operator applied to G at them, and what that may be off by."""
    problem, grid, operator, matrix = case.problem, case.grid, case.series.operator, unknowns.system.matrix
    outline = unknowns.sampler.edge.outline if unknowns.sampler.edge else outline_of(problem, grid)
    data = Continued(problem.exterior_at(operator).within(unknowns.tolerances.data), outline)
    centre = complex(*(sum(side) / 2 for side in grid.box))
    radius = max(LEAST_CIRCLE * grid.h, np.abs(outline.middles - centre).max() + 2 * grid.h)
    larger = enlarged(matrix.grid, math.ceil(2 * WINDOW_END * radius / grid.h))
    inside = on_larger_mesh(unknowns.inside, grid, larger)
    A = Matrix(larger, unknowns.terms.uniform_parts(larger), threads=matrix.threads)
    far = data.g
    if isinstance(problem.exterior, Expression):
        stated = problem.exterior.given({"beta": operator.beta, "lam": operator.lam})
        far = as_data(faded(stated, centre, WINDOW_END * radius)).within(far.tolerance)
    circle, has_own_layer = Circle(centre, radius), case.series.facts().has_own_layer
    found = lifting(data, far, circle, operator, A, inside, matrix.grid, matrix.mask, has_own_layer)
    G, LG, integral, unseen, smooth = found
    LG += unknowns.terms.varying_applied_to(smooth) * unknowns.mask
    kept = data if isinstance(problem.exterior, Expression) else Frozen(data, grid)  # a function may change later
    drift = case.series.facts().velocity(unknowns.terms.thumbnails.__getitem__)
    sampler = Sampler(grid, Edge(outline, operator, kept, drift))
    return unknowns._replace(sampler=sampler, offset=G, offset_integral=integral), LG, unseen
