"""What no solve could do, found before any is tried."""

from collections.abc import Iterable

from ..errors import TflapError
from ..numerics.exterior.far import Circle, check_growth
from ..numerics.exterior.strips import check_growth_along
from ..numerics.grid import Grid
from ..numerics.kernels.axial import Axial
from ..numerics.kernels.interface import IsotropicKernel
from ..numerics.operator import Operator
from ..numerics.schemes import Scheme
from ..problems.problem import Problem
from .interface import Equation, Series
from .obstacles import obstacles_to_a_limit

_COUNTED = 10**5  # nodes, up to which those inside a shape are counted
_TRIED = 16  # cells a side, for a look at exterior data


def check_exterior(problem: Problem, schemes: Iterable[Scheme], operators: Iterable[Operator]) -> None:
    if problem.exterior is None:
        return
    for name in (scheme.name for scheme in schemes if scheme.ripples):
        raise TflapError(f"`{name}` cannot take exterior data, as its weights ripple far out; use fitted or central")
    (x0, x1), (y0, y1) = problem.box
    circle = Circle(complex(x0 + x1, y0 + y1) / 2, abs(complex(x1 - x0, y1 - y0)) / 2)
    for operator in operators:
        for kernel, axes, *_ in operator.jump_processes(operator.intensities):
            if isinstance(kernel, IsotropicKernel):
                check_growth(problem.exterior_at(operator), circle, kernel)
            elif isinstance(kernel, Axial) and kernel.beta < 2:
                grid = Grid(problem.box, _TRIED, _TRIED)
                g, length = problem.exterior_at(operator).in_square_cells(grid.aspect), grid.widths[axes[0]] / grid.h
                check_growth_along(g, grid.square, kernel.in_cells(length), axes[0])


def check_terms(problem: Problem, scheme: Scheme) -> None:
    terms = problem.terms
    terms.check_scheme(scheme)
    if issubclass(terms.jumps, IsotropicKernel):
        return
    jumps = f"`jumps: {terms.jumps.name}`"
    if problem.exterior is not None and terms.jumps is not Axial:
        raise TflapError(f"exterior data needs isotropic jumps; remove it, or remove {jumps}")
    if problem.source is None:
        raise TflapError(f"a source cannot be manufactured with {jumps}; give `source` beside `exact`")


def check_operator(operator: Operator, scheme: Scheme, aspect: float | None = None) -> None:
    if aspect not in (None, 1) and any(process.is_planar for process in operator.processes()):
        fix = "remove `aspect`, or add `jumps: axes` if your model has those"
        raise TflapError(f"isotropic jumps need square cells; {fix}")
    if operator.is_simple or scheme.takes_differences:
        return
    noise = "beta = 2" if operator.beta == 2 else "an intensity that is 0 or varies"
    raise TflapError(
        f"the scheme `{scheme.name}` is for isotropic jumps of one intensity, and cannot take {noise}; "
        "set the scheme to fitted"
    )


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
