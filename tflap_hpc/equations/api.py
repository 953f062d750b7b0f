"""Each kind of equation, solved once from Python."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TflapError, TflapWarning, suggest
from ..limits import free_for_one_process
from ..numerics.grid import SQUARE, Array, Grid, Mask
from ..numerics.linalg.settings import Solver
from ..numerics.solution import Solution
from ..numerics.weights.kernel import check_beta, check_lambda
from ..problems.clipping import clipping
from ..problems.expression import Expression, parse
from ..problems.given import Given, Values
from ..problems.polygon import Polygon
from ..problems.problem import BUILT_IN, VARIABLES, ZERO, Problem
from .checks import check_exterior, check_mesh, check_time_count, checked_count, checked_time
from .interface import Answer, Setting, answer
from .quantities import Key
from .returns import Eigenmodes, Evolution

_OPTIONS = ("scheme", "normalization", "domain", "inside", "polygon", "threads", "symmetry", *Solver.__slots__)
_BYTES_A_NODE = 40  # at the least


def solve(
    source: Values | None = None,
    beta: float | None = None,
    lam: float = 0.0,
    gamma: float = 2.0,
    *,
    h: float,
    scheme: str = "bilinear",
    normalization: str = "fractional",
    domain: Sequence[Sequence[float]] | None = None,
    inside: Values | None = None,
    polygon: ArrayLike | None = None,
    exact: str | None = None,
    exterior: Values | None = None,
    rtol: float = 1e-10,
    max_iterations: int = 5000,
    preconditioner: str = "tau",
    threads: int = 1,
    symmetry: bool = True,
) -> Solution:
    """Solve -(Δ+λ)^{β/2} u = f in the domain, with u = g outside it, until ‖f - A u‖ <= rtol ‖f‖.

    source: a number, a 2-D array of interior values, a DataArray or DataFrame, which is read by its labels,
        a function f(x, y) of arrays, an expression as in a job file, or the name of a built-in problem.
    exact: in place of a source, an expression for u, from which the source is manufactured.
    exterior: g, as a number, a function or an expression; by default 0. With it, the source is 0 by default.
    inside: a shape within the rectangle `domain`, as a boolean array, a function or an expression.
    polygon: in place of that, a list of vertices.
    domain: by default (-1, 1)², or the smallest rectangle with whole-number corners around a polygon.
    scheme: bilinear, central, spectral or fitted.
    symmetry: False iterates on the whole mesh instead of on each parity class that the source has.
    The other arguments are those of TemperedLaplacian and of a job's `solver` block.
    """
    source = 0.0 if source is None and exterior is not None else source
    if beta is None or (source is None) == (exact is None):
        raise TflapError("give beta and one of source, exterior or exact, like solve(1.0, beta=1.5, h=1/64)")
    if exact is not None and not (inside is None and polygon is None):
        raise TflapError("a source can be manufactured only on a rectangle; give source in place of exact")
    problem = _with_source(source) if exact is None else Problem("", exact=parse(exact, VARIABLES))
    place = {"h": h, "domain": domain, "inside": inside, "polygon": polygon}
    method = {"scheme": scheme, "normalization": normalization, "threads": threads, "symmetry": symmetry}
    solver = {"rtol": rtol, "max_iterations": max_iterations, "preconditioner": preconditioner}
    return _answer(_with_exterior(problem, exterior), beta, lam, gamma, **place, **method, **solver).solution


def eigenmodes(
    count: int, beta: float, lam: float = 0.0, gamma: float = 2.0, *, h: float, **options: Any
) -> Eigenmodes:
    """The lowest `count` eigenvalues of -(Δ+λ)^{β/2} with u = 0 outside the domain, and their modes.

    The options are those of `solve` for the scheme, the domain and the solver.
    """
    problem = Problem("", ZERO, equation="eigen", extras=(("eigenvalues", checked_count(count)),))
    solution, _, fields, _ = _answer(problem, beta, lam, gamma, h=h, **options)
    return Eigenmodes(fields["eigenvalues"].values, fields["modes"].values, fields["mode_residuals"].values, solution)


def evolve(
    initial: Values,
    times: ArrayLike,
    beta: float,
    lam: float = 0.0,
    gamma: float = 2.0,
    *,
    h: float,
    source: Values | None = None,
    exterior: Values | None = None,
    **options: Any,
) -> Evolution:
    """Solve ∂u/∂t = (Δ+λ)^{β/2} u + f from u = `initial`, and give u at the times, in their order.

    `initial` takes what `source` takes. That, `exterior` and the options are as in `solve`.
    """
    try:
        moments: tuple[float, ...] = tuple(np.ravel(np.ma.filled(np.ma.asarray(times, float), np.nan)).tolist())
    except (TypeError, ValueError):
        raise TflapError(f"the times {str(times)[:60]} are not numbers; give them like [0.1, 0.5, 2]") from None
    check_time_count(len(moments))
    extras = ("initial", _with_source(initial, "initial value")), ("times", tuple(map(checked_time, moments)))
    problem = replace(_with_source(0.0 if source is None else source), equation="evolution", extras=extras)
    solution, _, fields, quantities = _answer(_with_exterior(problem, exterior), beta, lam, gamma, h=h, **options)
    integral = np.array([quantities[Key("integral", time=t)].value for t in moments])
    return Evolution(fields["times"].values, fields["history"].values, integral, solution)


def _answer(
    problem: Problem,
    beta: float,
    lam: float,
    gamma: float,
    *,
    h: Any,
    scheme: Any = "bilinear",
    normalization: Any = "fractional",
    domain: Any = None,
    inside: Any = None,
    polygon: Any = None,
    threads: Any = 1,
    symmetry: Any = True,
    **solver: Any,
) -> Answer:
    for name in solver.keys() - set(Solver.__slots__):
        raise TflapError(f"the argument {name!r} does not apply here; {suggest(name, _OPTIONS)}")
    grid, shape = _domain(_number(h), domain, inside, polygon)
    for stated in (problem, *dict(problem.extras).values()):
        if isinstance(stated, Problem) and stated.bump and grid.box != SQUARE:
            raise TflapError(f"{stated.name} is defined on (-1, 1)²; leave out domain, or give exact")
    if domain is None and isinstance(shape, Expression) and (warning := clipping(shape, "xy")):
        warnings.warn(warning, TflapWarning, stacklevel=3)
    if domain is None and isinstance(shape, Polygon) and (tighter := shape.tighter_box(grid.box, grid.h)):
        waste = f"the polygon fills little of the default rectangle; give domain={tighter}"
        if grid.size * _BYTES_A_NODE > free_for_one_process():
            raise TflapError(f"{waste}, since that one would not fit in memory")
        warnings.warn(waste, TflapWarning, stacklevel=3)
    problem = _by_their_labels(replace(problem, box=grid.box, inside=shape), grid)
    beta, lam = _number(beta), _number(lam)
    check_beta(beta)
    check_lambda(lam)
    check_mesh(problem, grid)
    check_exterior(problem, [scheme], [(beta, lam)])
    method = scheme, normalization, Solver(**solver), threads, symmetry
    return answer(Setting(problem, grid, beta, lam, _number(gamma, beta), *method, compare=False))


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
        i, j = (np.round((c - nodes[0]) / grid.h).astype(int) for c, nodes in ((x, grid.x), (y, grid.y)))
        return problem.inside.on(grid)[i.clip(0, grid.nx - 2), j.clip(0, grid.ny - 2)] != 0

    stated = {"source": problem, **{key: value for key, value in problem.extras if isinstance(value, Problem)}}
    for key, each in stated.items():
        if isinstance(each.source, Given):
            stated[key] = replace(each, source=each.source.by_its_labels(grid, is_inside if problem.inside else None))
    return replace(stated["source"], extras=tuple((key, stated.get(key, value)) for key, value in problem.extras))


def _number(value: Any, beta: float | None = None) -> float:
    """Also from text like "1/64", which for γ may be a formula in beta."""
    try:
        return float(parse(value, ("beta",) * bool(beta))(beta=beta) if isinstance(value, str) else value)
    except TypeError:
        raise TflapError(f'{value!r} is not a number; give one value, like 0.5 or "1/64"') from None


def _with_source(source: Values | None, what: str = "source") -> Problem:
    if isinstance(source, str) and source in BUILT_IN:
        return BUILT_IN[source]
    return Problem("", _function(source, VARIABLES, what))


def _with_exterior(problem: Problem, exterior: Values | None) -> Problem:
    if isinstance(exterior, Real):
        exterior = repr(float(exterior))
    return replace(problem, exterior=_function(exterior, VARIABLES, "exterior value"))


def _domain(
    h: float, domain: Sequence[Sequence[float]] | None, inside: Values | None, polygon: ArrayLike | None
) -> tuple[Grid, Expression | Given | Polygon | None]:
    if polygon is None:
        return Grid.with_spacing(h, SQUARE if domain is None else domain), _function(inside, ("x", "y"), "shape")
    if inside is not None:
        raise TflapError("give either inside or polygon, not both")
    shape = Polygon.through(polygon)
    grid = Grid.with_spacing(h, shape.whole_box() if domain is None else domain)
    shape.check_within(grid.box)
    return grid, shape


def _function(values: Values | None, variables: tuple[str, ...], what: str) -> Expression | Given | None:
    if values is None:
        return None
    return parse(values, variables) if isinstance(values, str) else Given(values, what)
