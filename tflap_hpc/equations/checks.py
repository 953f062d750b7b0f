"""Checks that refuse a problem before any solve is tried. Jobs and calls from Python share them."""

from collections.abc import Iterable

from ..errors import TflapError
from ..numerics.exterior.far import Circle, check_growth
from ..numerics.exterior.strips import check_growth_along
from ..numerics.kernels.interface import IsotropicKernel
from ..numerics.mesh.grid import Grid
from ..numerics.operators.operator import Operator
from ..numerics.operators.schemes import BILINEAR, FITTED, Scheme
from ..problems.problem import Problem
from .interface import Equation, Series
from .obstacles import obstacles_to_a_limit

_MOST_COUNTED_NODES = 10**5  # the nodes inside a shape are counted only on a mesh up to this size
_TRIAL_CELLS = 16  # along each side of the mesh on which exterior data is tried


def check_exterior(problem: Problem, schemes: Iterable[Scheme], operators: Iterable[Operator]) -> None:
    if problem.exterior is None:
        return
    for name in (scheme.name for scheme in schemes if scheme.ripples):
        raise TflapError(f"`{name}` cannot take exterior data, as its weights ripple far out; use fitted or central")
    low, high = (complex(*corner) for corner in zip(*problem.box, strict=True))
    circle = Circle((low + high) / 2, abs(high - low) / 2)
    for operator in operators:
        for kernel, axes, *_ in operator.processes:
            if isinstance(kernel, IsotropicKernel):
                check_growth(problem.exterior_at(operator), circle, kernel)
            elif kernel.beta < 2:
                grid = Grid.on(problem.box, (_TRIAL_CELLS, _TRIAL_CELLS))
                g, length = problem.exterior_at(operator).in_square_cells(grid.aspect), grid.widths[axes[0]] / grid.h
                check_growth_along(g, grid.square, kernel.in_cells(length), axes[0])


def check_terms(problem: Problem, scheme: Scheme) -> None:
    terms = problem.terms
    terms.check_scheme(scheme)
    if problem.source is None and problem.dimension > 1 and not terms.jumps.is_isotropic:
        raise TflapError(
            f"a source cannot be manufactured with `jumps: {terms.jumps.name}`; give `source` beside `exact`"
        )


def check_operator(operator: Operator, scheme: Scheme, aspect: float | None = None) -> None:
    if aspect not in (None, 1) and operator.has_planar_jumps:
        fix = "remove `aspect`, or add `jumps: axes` if your model has those"
        raise TflapError(f"isotropic jumps need square cells; {fix}")
    if operator.is_simple or scheme.takes_differences:
        return
    noise = "beta = 2" if operator.beta == 2 else "an intensity that is 0 or varies" if operator.is_even else "a skew"
    raise TflapError(
        f"the scheme `{scheme.name}` is for isotropic jumps of one intensity, and cannot take {noise}; "
        "set the scheme to fitted"
    )


def default_scheme(problem: Problem, operator: Operator, has_accuracy: bool) -> Scheme:
    """The paper's scheme on a given mesh, if it can serve, and otherwise `fitted`."""
    try:
        problem.terms.check_scheme(BILINEAR)
    except TflapError:
        return FITTED
    return BILINEAR if operator.is_simple and not has_accuracy else FITTED


def check_mesh(problem: Problem, equation: Equation, grid: Grid) -> None:
    count = equation.own_count
    inside = problem.mask(grid) if count and grid.size <= _MOST_COUNTED_NODES else None
    nodes = grid.size if inside is None else int(inside.sum())
    if count > nodes:
        raise TflapError(f"h = {grid.h:g} leaves {nodes} node(s) for {count} {equation.own_quantity}s; use a smaller h")


def check_accuracy(accuracy: float) -> None:
    if not 0 < accuracy < 1:
        raise TflapError(f"accuracy = {accuracy:g} is out of range; give a relative error, like 1e-5 for five digits")


def check_limits_exist(series: Series) -> None:
    """Refuse a series that is to reach an accuracy, if its scheme can give no error bar for it."""
    if obstacles := obstacles_to_a_limit(series.facts()):
        raise TflapError(
            f"`{series.scheme.name}` gives no error bar {obstacles[0].circumstance}, so it cannot reach an accuracy; "
            "leave out the scheme, or give h"
        )
