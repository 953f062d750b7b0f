"""What no solve could do, found before any is tried."""

from collections.abc import Iterable

from ..errors import TflapError
from ..numerics.exterior.far import Circle, check_growth
from ..numerics.grid import Grid
from ..numerics.kernels.interface import IsotropicKernel
from ..numerics.operator import Operator
from ..numerics.schemes import Scheme
from ..problems.problem import Problem
from .interface import Equation, Series
from .obstacles import obstacles_to_a_limit

_COUNTED = 10**5  # nodes, up to which those inside a shape are counted


def check_exterior(problem: Problem, schemes: Iterable[Scheme], operators: Iterable[Operator]) -> None:
    if problem.exterior is None:
        return
    for name in (scheme.name for scheme in schemes if scheme.ripples):
        raise TflapError(f"`{name}` cannot take exterior data, as its weights ripple far out; use fitted or central")
    (x0, x1), (y0, y1) = problem.box
    circle = Circle(complex(x0 + x1, y0 + y1) / 2, abs(complex(x1 - x0, y1 - y0)) / 2)
    for operator in operators:
        check_growth(problem.exterior_at(operator), circle, operator.isotropic_kernel)


def check_terms(problem: Problem, scheme: Scheme) -> None:
    problem.terms.check_scheme(scheme)
    if issubclass(problem.terms.jumps, IsotropicKernel):
        return
    jumps = f"`jumps: {problem.terms.jumps.name}`"
    if problem.exterior is not None:
        raise TflapError(f"exterior data needs isotropic jumps; remove it, or remove {jumps}")
    if problem.source is None:
        raise TflapError(f"a source cannot be manufactured with {jumps}; give `source` beside `exact`")


def check_mesh(problem: Problem, equation: Equation, grid: Grid) -> None:
    count = equation.own_count
    inside = problem.mask(grid) if count and grid.size <= _COUNTED else None
    nodes = grid.size if inside is None else int(inside.sum())
    if count > nodes:
        raise TflapError(f"h = {grid.h:g} leaves {nodes} node(s) for {count} {equation.own_quantity}s; use a smaller h")


def check_accuracy(accuracy: float) -> None:
    if not 0 < accuracy < 1:
        raise TflapError(f"accuracy = {accuracy:g} is out of range; give a relative error, like 1e-5 for five digits")


def check_limits_exist(series: Series) -> None:
    """For a series that is to reach an accuracy."""
    if obstacles := obstacles_to_a_limit(series.facts()):
        raise TflapError(
            f"`{series.scheme.name}` gives no error bar {obstacles[0].circumstance}, so it cannot reach an accuracy; "
            "leave out the scheme, or give h"
        )
