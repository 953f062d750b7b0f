"""The conversion of a program's arguments to a series and its mesh."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..equations import checks
from ..equations.functionals.catalogue import FUNCTIONALS
from ..equations.functionals.interface import Functional
from ..equations.interface import Equation, Series
from ..errors import TflapError, warn
from ..numerics.arrays import Array, Mask
from ..numerics.linalg.settings import RTOL, Solver
from ..numerics.mesh.grid import SQUARE, Box, Grid, Point, as_points, checked_aspect, checked_box, checked_interval
from ..numerics.operators.operator import Operator
from ..numerics.operators.schemes import Scheme, scheme_named
from ..problems.doubts import mistaken_names, seams, undefined_conditions
from ..problems.formulas.expression import Expression, parse
from ..problems.formulas.scalars import named, number, numbers
from ..problems.given import Given, Values
from ..problems.outlines import outline_from
from ..problems.polygon import Polygon
from ..problems.problem import BUILT_IN, IN_A_REACTION, IN_TIME, VARIABLES, Problem, Shape
from ..problems.reaction import Formula, Function
from ..problems.rectangle import clipping, rectangle_for
from ..problems.sides import walls_of, window_of
from ..refinement.placing import placement
from ..refinement.window import with_a_window
from ..resources import free_for_one_process
from .options import Keywords
from .terms import dimension_of, for_any_mesh, terms_from

_BYTES_A_NODE = 40  # the least memory that a solve needs for each node


def functionals_of(options: Mapping[str, Any], series: Series) -> list[Functional]:
    found: list[Functional] = []
    for key, kind in FUNCTIONALS.items():
        given = options[key]
        if kind.example:
            found += map(kind.of, given if np.iterable(given) and not isinstance(given, str) else [given])
        elif given:
            found.append(kind())
    for obstacle in filter(None, (each.obstacle(series.facts()) for each in found)):
        raise TflapError(obstacle)
    for doubt in (doubt for each in found for doubt in each.doubts(series)):
        warn(doubt)
    return found


def probes_of(options: Keywords) -> list[Point]:
    dimension = dimension_of(options)
    try:
        points = numbers(options["probes"])
    except TflapError:
        points = np.full((1, 1), np.nan)
    points = points.reshape(-1, 1) if dimension == 1 and points.ndim < 2 else np.atleast_2d(points)
    if points.size and not (points.shape[1:] == (dimension,) and np.isfinite(points).all()):
        example = "[(0, 0), (0.5, 0)]" if dimension == 2 else "[0, 0.5], since an interval has only x"
        raise TflapError(f"the probes {str(options['probes'])[:60]} are not points; give them like {example}")
    return list(map(tuple, points.reshape(-1, dimension).tolist()))


def with_source(source: Values | None, options: Keywords, what: str = "source") -> Problem:
    if isinstance(source, str) and source in BUILT_IN:
        return BUILT_IN[source]
    return Problem("", _function(source, IN_TIME if what == "source" else VARIABLES, what, options))


def with_reaction(problem: Problem, reaction: Any, options: Keywords) -> Problem:
    if reaction is None:
        return problem
    if callable(reaction):
        return replace(problem, reaction=Function.of(reaction, dimension_of(options)))
    if not isinstance(reaction, str):
        raise TflapError(f'the reaction {str(reaction)[:60]} is no expression or function; give one like "u*(1 - u)"')
    return replace(problem, reaction=Formula(parse(reaction, IN_A_REACTION)))


def with_exterior_data(problem: Problem, exterior: Values | None, options: Keywords) -> Problem:
    if isinstance(exterior, Real) and math.isfinite(exterior):
        exterior = repr(float(exterior))
    return replace(problem, exterior=_function(exterior, IN_TIME, "exterior value", options))


def operator_from(beta: Any, lam: Any, gamma: Any, normalization: str) -> Operator:
    """The jumps that these arguments name. γ may be a formula in β."""
    beta = named("beta", number, beta)
    return Operator(beta, named("lam", number, lam), named("gamma", partial(number, beta=beta), gamma), normalization)


def posed(
    problem: Problem, equation: Equation, numbers: tuple[Any, Any, Any], options: Keywords
) -> tuple[Series, Grid]:
    """Return the series that the arguments pose, with its mesh, or for an accuracy with its coarsest mesh."""
    if (options["h"] is None) == (options["accuracy"] is None):
        raise TflapError("give either an accuracy, like accuracy=1e-5, or a mesh, like h=1/64, and not both")
    for key in ("domain", "polygon", "aspect") if dimension_of(options) == 1 else ():
        if options.get(key) is not None:
            raise TflapError(f"{key} is for the plane, and interval for one dimension; give only one of them")
    operator = operator_from(*numbers, options["normalization"])
    aspect = None if options["aspect"] is None else checked_aspect(float(options["aspect"]))
    problem = replace(
        problem, terms=terms_from(options, problem.terms.is_forward, bool(problem.initial)), aspect=aspect
    )
    for key in ("source", "exterior") if problem.initial else ():
        if isinstance(given := getattr(problem, key), Given):
            problem = replace(problem, **{key: given.with_time()})  # type: ignore[arg-type]
    shape, box = _shape(options), _box(options)
    problem = _on(problem, shape, box or rectangle_for(shape))
    walls = named("walls", partial(walls_of, box=problem.box), options["walls"])
    problem = replace(problem, walls=walls, box=named("window", partial(window_of, box=problem.box), options["window"]))
    is_free = box is None and not walls
    if misplaced := problem.misplaced_variable():
        raise TflapError(": ".join(misplaced))
    operator = problem.terms.added_to(operator)
    equation.check(problem)
    name = options["scheme"]
    default = checks.default_scheme(problem, operator, options["h"] is None)
    scheme = default if name is None else scheme_named(name, bool(walls))
    checks.check_terms(problem, scheme)
    checks.check_operator(operator, scheme, problem)
    problem = with_a_window(problem, operator, equation)
    rtol, settings = options["rtol"], (options["max_iterations"], options["preconditioner"], options["max_unknowns"])
    solver = Solver(RTOL if rtol is None else rtol, *settings, is_rtol_given=rtol is not None)
    accuracy = 0.0
    if options["h"] is None:
        checks.check_accuracy(accuracy := float(options["accuracy"] or 0))
        problem, grid = _to_refine(problem, is_free, scheme)
    else:
        problem, grid = _on_one_mesh(problem, is_free, float(options["h"]))
        checks.check_mesh(problem, equation, grid)
    checks.check_terms(problem, scheme)  # a labelled array has now been read
    series = Series(problem, equation, operator, scheme, solver, accuracy=accuracy)
    typical = series.typical.problem
    checks.check_exterior(typical, [scheme], [operator])
    undefined = undefined_conditions(typical, operator, "xy" * (is_free and bool(accuracy)))
    for doubt in [*mistaken_names(problem.texts()), *undefined, *seams(typical, operator)]:
        warn(doubt)
    if accuracy:
        checks.check_limits_exist(series)
    return series, grid


def _shape(options: Keywords) -> Shape | None:
    if options["inside"] is not None and options["polygon"] is not None:
        raise TflapError("give either inside or polygon, not both")
    shape: Shape | None = _function(options["inside"], ("x", "y"), "shape", options)
    if options["polygon"] is not None:
        shape, _, doubts = outline_from(options["polygon"], str(options["crs"] or ""))
        for warning in doubts:
            warn(warning)
    elif options["crs"] is not None:
        raise TflapError("crs says what a polygon is projected to; give polygon, or leave out crs")
    return shape


def _box(options: Keywords) -> Box | None:
    """The rectangle or the interval, if the user gives one."""
    if options["interval"] is not None:
        return checked_interval(options["interval"])
    return None if options["domain"] is None else checked_box(options["domain"])


def _on_one_mesh(problem: Problem, is_free: bool, h: float) -> tuple[Problem, Grid]:
    grid = problem.mesh(h)
    if is_free and (warning := _doubt_of_the_rectangle(problem.inside, grid)):
        warn(warning)
    return _by_their_labels(problem, grid), grid


def _to_refine(problem: Problem, is_free: bool, scheme: Scheme) -> tuple[Problem, Grid]:
    shape, box = problem.inside, problem.box
    if isinstance(shape, Given) and not callable(shape.values):
        raise TflapError("an array as the shape fits only one mesh; give h, or a function, an expression or a polygon")

    def read(stated: Problem) -> Problem:
        if not isinstance(stated.source, Given):
            return stated
        return replace(stated, source=stated.source.for_any_mesh(box, problem.holds if shape else None))

    problem = replace(_with_sources(problem, read), terms=for_any_mesh(problem.terms))
    problem, base, is_whole = placement(problem, "xy" * is_free, scheme)
    if is_free and not is_whole and isinstance(shape, Expression) and (warning := clipping(shape, "xy")):
        warn(warning)
    return problem, base


def _on(problem: Problem, shape: Shape | None, box: Box) -> Problem:
    for stated in (problem, problem.initial, problem.guess):
        if stated and stated.bump and box != SQUARE:
            raise TflapError(f"{stated.name} is defined on (-1, 1)²; leave out domain, or give exact")
    return replace(problem, box=rectangle_for(shape, *box)[: len(box)], inside=shape)


def _doubt_of_the_rectangle(shape: Shape | None, grid: Grid) -> str:
    if isinstance(shape, Polygon) and grid.aspect == 1 and (tighter := shape.tighter_box(grid.box, grid.h)):
        waste = f"the polygon fills little of the default rectangle; give domain={tighter}"
        if grid.size * _BYTES_A_NODE > free_for_one_process():
            raise TflapError(f"{waste}, since that one would not fit in memory")
        return waste
    return clipping(shape, "xy") if isinstance(shape, Expression) else ""


def _by_their_labels(problem: Problem, grid: Grid) -> Problem:
    """The problem with its labelled arrays placed by their coordinates, as those from files are."""
    if isinstance(problem.inside, Given):
        shape = problem.inside.by_its_labels(grid, None)
        assert isinstance(shape, Given)
        problem = replace(problem, inside=shape.as_a_mask())

    def is_inside(x: Array, y: Array) -> Mask:
        """Whether points are inside the shape. A shape that is an array answers for the nearest node."""
        if not (isinstance(problem.inside, Given) and not callable(problem.inside.values)):
            return problem.holds(x, y)
        nearest = zip(grid.nearest_nodes(as_points(x, y)), grid.shape, strict=True)
        return problem.inside.on(grid)[tuple(index.clip(0, size - 1) for index, size in nearest)] != 0

    def read(stated: Problem) -> Problem:
        if not isinstance(stated.source, Given):
            return stated
        return replace(stated, source=stated.source.by_its_labels(grid, is_inside if problem.inside else None))

    return _with_sources(problem, read)


def _with_sources(problem: Problem, read: Callable[[Problem], Problem]) -> Problem:
    """Apply `read` to the problem, and to those that hold its initial value and its guess."""
    initial, guess = (each and read(each) for each in (problem.initial, problem.guess))
    return replace(read(problem), initial=initial, guess=guess)


def _function(
    values: Values | None, variables: tuple[str, ...], what: str, options: Keywords
) -> Expression | Given | None:
    if values is None:
        return None
    return parse(values, variables) if isinstance(values, str) else Given(values, what, dimension=dimension_of(options))
