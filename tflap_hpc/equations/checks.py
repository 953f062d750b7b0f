"""Checks that refuse a problem before any solve is tried. Jobs and calls from Python share them."""

from collections.abc import Iterable

from ..errors import TflapError
from ..numerics.exterior.far import Circle, check_growth
from ..numerics.exterior.strips import check_growth_along
from ..numerics.kernels.interface import IsotropicKernel
from ..numerics.mesh.grid import Grid
from ..numerics.mesh.tails import FEWEST_CELLS, tail_cells
from ..numerics.mesh.walls import Wall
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
    if problem.walls:
        _check_walls(problem, scheme)
    if problem.source is None and terms.is_forward:
        raise TflapError("a source cannot be manufactured with `forward`; give `source` beside `exact`")
    if problem.source is None and problem.dimension > 1 and not terms.jumps.is_isotropic:
        raise TflapError(
            f"a source cannot be manufactured with `jumps: {terms.jumps.name}`; give `source` beside `exact`"
        )


def _check_walls(problem: Problem, scheme: Scheme) -> None:
    """Refuse what cannot be combined with walls or infinite ends."""
    if not scheme.is_fitted:
        raise TflapError(f"the scheme `{scheme.name}` cannot take walls or infinite ends; set the scheme to fitted")
    if scheme.ripples and (
        problem.has_boundary or problem.is_unbounded or any(t.has_velocity for t in problem.terms.varying)
    ):
        raise TflapError(
            f"with walls, `{scheme.name}` needs every side periodic or reflecting, and no shape or drift; use fitted"
        )
    if problem.source is None:
        raise TflapError("a source cannot be manufactured with walls or infinite ends; give `source` beside `exact`")
    if problem.exterior and not problem.has_boundary:
        raise TflapError("`exterior` is u where walkers are absorbed, and nothing absorbs them here; leave it out")
    if problem.exterior and problem.terms.is_forward and any(term.is_noise for term in problem.terms.varying):
        raise TflapError("walls or infinite ends cannot take `exterior` with `forward` and a noise that varies")
    for key in problem.arrays() if problem.is_unbounded else ():
        raise TflapError(f"the {key} is an array, which cannot cover an infinite domain; give an expression")


def check_operator(operator: Operator, scheme: Scheme, problem: Problem | None = None) -> None:
    for kernel, (axis, *_), *_ in operator.processes if problem and problem.walls else ():
        if not kernel.is_even and problem and problem.walls and Wall.REFLECTING in problem.walls.pairs[axis]:
            raise TflapError(
                f"a reflecting wall cannot take jumps that are skewed along {'xy'[axis]}, since a mirror would reverse "
                "their skew; leave out `skew` and `lambda_minus`, or give another kind of wall"
            )
    if problem and problem.aspect not in (None, 1) and operator.has_planar_jumps and problem.has_boundary:
        fix = "remove `aspect`, or add `jumps: axes` if your model has those"
        raise TflapError(f"isotropic jumps need square cells; {fix}")
    if operator.is_simple or (scheme.takes_differences and (operator.is_even or not scheme.ripples)):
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
    return BILINEAR if operator.is_simple and not (has_accuracy or problem.walls) else FITTED


def check_mesh(problem: Problem, equation: Equation, grid: Grid) -> None:
    if grid.is_unbounded and tail_cells(grid) < FEWEST_CELLS:
        sides = " × ".join(f"[{low:g}, {high:g}]" for low, high in grid.box)
        raise TflapError(f"h = {grid.h:g} leaves too few cells in the window {sides}; use a smaller h")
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
