"""From what a program passes to a problem on its mesh."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ..equations.checks import (
    check_accuracy,
    check_exterior,
    check_limits_exist,
    check_mesh,
    check_operator,
    check_terms,
)
from ..equations.functionals.catalogue import FUNCTIONALS
from ..equations.functionals.interface import Functional
from ..equations.interface import Equation, Series
from ..errors import TflapError, TflapWarning
from ..numerics.grid import SQUARE, Array, Box, Grid, Mask, Point, as_floats, checked_aspect, checked_box
from ..numerics.linalg.settings import RTOL, Solver
from ..numerics.operator import Operator
from ..numerics.schemes import Scheme, default_scheme, scheme_named
from ..problems.expression import Expression, parse
from ..problems.given import Given, Values
from ..problems.outlines import outline_from
from ..problems.polygon import Polygon
from ..problems.problem import BUILT_IN, VARIABLES, Problem, Shape
from ..problems.rectangle import clipping, rectangle_for
from ..refinement.placing import placement
from ..resources import free_for_one_process
from .options import Options
from .terms import for_any_mesh, terms_from

_BYTES_A_NODE = 40  # at the least
_CALLER = 5  # frames up to the program


def functionals_of(options: Mapping[str, Any], series: Series) -> list[Functional]:
    found: list[Functional] = []
    for key, kind in FUNCTIONALS.items():
        given = options[key]
        if kind.example:
            found += map(kind.of, given if np.iterable(given) and not isinstance(given, str) else [given])
        elif not isinstance(given, bool | np.bool_):
            raise TflapError(f"{key} = {str(given)[:60]} is neither True nor False; give one of those")
        elif given:
            found.append(kind())
    for obstacle in filter(None, (each.obstacle(series.facts()) for each in found)):
        raise TflapError(obstacle)
    return found


def probes_of(options: Options) -> list[Point]:
    try:
        points = np.atleast_2d(as_floats(options["probes"]))
    except (TypeError, ValueError):
        points = np.full((1, 1), np.nan)
    if points.size and not (points.shape[1:] == (2,) and np.isfinite(points).all()):
        raise TflapError(f"the probes {str(options['probes'])[:60]} are not points; give them like [(0, 0), (0.5, 0)]")
    return [(x, y) for x, y in points.reshape(-1, 2).tolist()]


def with_source(source: Values | None, what: str = "source") -> Problem:
    if isinstance(source, str) and source in BUILT_IN:
        return BUILT_IN[source]
    return Problem("", _function(source, VARIABLES, what))


def with_exterior_data(problem: Problem, exterior: Values | None) -> Problem:
    if isinstance(exterior, Real):
        exterior = repr(float(exterior))
    return replace(problem, exterior=_function(exterior, VARIABLES, "exterior value"))


def posed(problem: Problem, equation: Equation, numbers: tuple[Any, Any, Any], options: Options) -> tuple[Series, Grid]:
    """With its one mesh or, for an accuracy, the coarsest that it might use."""
    if (options["h"] is None) == (options["accuracy"] is None):
        raise TflapError("give either an accuracy, like accuracy=1e-5, or a mesh, like h=1/64, and not both")
    beta = _number(numbers[0])
    operator = Operator(beta, _number(numbers[1]), _number(numbers[2], beta=beta), options["normalization"])
    aspect = None if options["aspect"] is None else checked_aspect(_number(options["aspect"]))
    problem = replace(problem, terms=terms_from(options, problem.terms.is_forward), aspect=aspect)
    operator = problem.terms.added_to(operator)
    equation.check(problem)
    scheme = default_scheme(options["h"] is None) if options["scheme"] is None else scheme_named(options["scheme"])
    check_terms(problem, scheme)
    check_operator(operator, scheme, aspect)
    rtol, settings = options["rtol"], (options["max_iterations"], options["preconditioner"], options["max_unknowns"])
    solver = Solver(RTOL if rtol is None else rtol, *settings, is_rtol_given=rtol is not None)
    shape, accuracy = _shape(options), 0.0
    if options["h"] is None:
        check_accuracy(accuracy := _number(options["accuracy"]))
        problem, grid = _to_refine(problem, shape, options, scheme)
    else:
        problem, grid = _on_one_mesh(problem, shape, options)
        check_mesh(problem, equation, grid)
    check_exterior(problem, [scheme], [operator])
    series = Series(problem, equation, operator, scheme, solver, accuracy=accuracy)
    if accuracy:
        check_limits_exist(series)
    return series, grid


def _shape(options: Options) -> Shape | None:
    if options["inside"] is not None and options["polygon"] is not None:
        raise TflapError("give either inside or polygon, not both")
    shape: Shape | None = _function(options["inside"], ("x", "y"), "shape")
    if options["polygon"] is not None:
        shape, _, doubts = outline_from(options["polygon"], str(options["crs"] or ""))
        for warning in doubts:
            warnings.warn(warning, TflapWarning, stacklevel=_CALLER)
    elif options["crs"] is not None:
        raise TflapError("crs says what a polygon is projected to; give polygon, or leave out crs")
    return shape


def _on_one_mesh(problem: Problem, shape: Shape | None, options: Options) -> tuple[Problem, Grid]:
    box = rectangle_for(shape) if options["domain"] is None else options["domain"]
    grid = Grid.with_spacing(_number(options["h"]), box, problem.aspect or 1.0)
    problem = _on(problem, shape, grid.box)
    if options["domain"] is None and (warning := _doubt_of_the_rectangle(shape, grid)):
        warnings.warn(warning, TflapWarning, stacklevel=_CALLER)
    return _by_their_labels(problem, grid), grid


def _to_refine(problem: Problem, shape: Shape | None, options: Options, scheme: Scheme) -> tuple[Problem, Grid]:
    box = rectangle_for(shape) if options["domain"] is None else checked_box(options["domain"])
    problem = _on(problem, shape, box)
    if isinstance(shape, Given) and not callable(shape.values):
        raise TflapError("an array as the shape fits only one mesh; give h, or a function, an expression or a polygon")

    def read(stated: Problem) -> Problem:
        if not isinstance(stated.source, Given):
            return stated
        return replace(stated, source=stated.source.for_any_mesh(box, problem.holds if shape else None))

    problem = replace(
        read(problem), initial=problem.initial and read(problem.initial), terms=for_any_mesh(problem.terms)
    )
    problem, base, is_whole = placement(problem, "xy" if options["domain"] is None else "", scheme)
    if (
        options["domain"] is None
        and not is_whole
        and isinstance(shape, Expression)
        and (warning := clipping(shape, "xy"))
    ):
        warnings.warn(warning, TflapWarning, stacklevel=_CALLER)
    return problem, base


def _on(problem: Problem, shape: Shape | None, box: Box) -> Problem:
    for stated in (problem, problem.initial):
        if stated and stated.bump and box != SQUARE:
            raise TflapError(f"{stated.name} is defined on (-1, 1)²; leave out domain, or give exact")
    return replace(problem, box=rectangle_for(shape, *box), inside=shape)


def _doubt_of_the_rectangle(shape: Shape | None, grid: Grid) -> str:
    if isinstance(shape, Polygon) and grid.aspect == 1 and (tighter := shape.tighter_box(grid.box, grid.h)):
        waste = f"the polygon fills little of the default rectangle; give domain={tighter}"
        if grid.size * _BYTES_A_NODE > free_for_one_process():
            raise TflapError(f"{waste}, since that one would not fit in memory")
        return waste
    return clipping(shape, "xy") if isinstance(shape, Expression) else ""


def _by_their_labels(problem: Problem, grid: Grid) -> Problem:
    """With its arrays read as files are."""
    if isinstance(problem.inside, Given):
        shape = problem.inside.by_its_labels(grid, None)
        assert isinstance(shape, Given)
        problem = replace(problem, inside=shape.as_a_mask())

    def is_inside(x: Array, y: Array) -> Mask:
        """An array as the shape is asked about its nearest node."""
        if not (isinstance(problem.inside, Given) and not callable(problem.inside.values)):
            return problem.holds(x, y)
        i, j = (
            np.round((c - nodes[0]) / width).astype(int)
            for c, nodes, width in zip((x, y), (grid.x, grid.y), grid.widths, strict=True)
        )
        return problem.inside.on(grid)[i.clip(0, grid.nx - 2), j.clip(0, grid.ny - 2)] != 0

    def read(stated: Problem) -> Problem:
        if not isinstance(stated.source, Given):
            return stated
        return replace(stated, source=stated.source.by_its_labels(grid, is_inside if problem.inside else None))

    return replace(read(problem), initial=problem.initial and read(problem.initial))


def _number(value: Any, **known: float) -> float:
    """Also from text like "1/64", which may be a formula in what is known."""
    try:
        return float(parse(value, tuple(known))(**known) if isinstance(value, str) else value)
    except TypeError:
        raise TflapError(f'{value!r} is not a number; give one value, like 0.5 or "1/64"') from None


def _function(values: Values | None, variables: tuple[str, ...], what: str) -> Expression | Given | None:
    if values is None:
        return None
    return parse(values, variables) if isinstance(values, str) else Given(values, what)
