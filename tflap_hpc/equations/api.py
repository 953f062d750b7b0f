"""One solve from Python."""

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from ..errors import TflapError
from ..numerics.grid import SQUARE, Grid
from ..numerics.linalg.settings import Solver
from ..numerics.solution import Solution
from ..problems.expression import Expression, parse
from ..problems.given import Given, Values
from ..problems.polygon import Polygon
from ..problems.problem import BUILT_IN, VARIABLES, Problem
from .interface import Setting, answer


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
    rtol: float = 1e-10,
    max_iterations: int = 5000,
    preconditioner: str = "tau",
    threads: int = 1,
    symmetry: bool = True,
) -> Solution:
    """Solve -(Δ+λ)^{β/2} u = f in the domain, with u = 0 outside it, until ‖f - A u‖ <= rtol ‖f‖.

    source: a number, a 2-D array of interior values, a function f(x, y) of arrays, an expression as
        in a job file, or the name of a built-in problem.
    exact: in place of a source, an expression for u, from which the source is manufactured.
    inside: a shape within the rectangle `domain`, as a boolean array, a function or an expression.
    polygon: in place of that, a list of vertices.
    domain: by default (-1, 1)², or the smallest rectangle with whole-number corners around a polygon.
    scheme: bilinear, central, spectral or fitted.
    symmetry: False iterates on the whole mesh instead of on each parity class that the source has.
    The other arguments are those of TemperedLaplacian and of a job's `solver` block.
    """
    if beta is None or (source is None) == (exact is None):
        raise TflapError("give beta and either source or exact, like solve(1.0, beta=1.5, h=1/64)")
    if exact is not None and not (inside is None and polygon is None):
        raise TflapError("a source can be manufactured only on a rectangle; give source in place of exact")
    solver = Solver(rtol, max_iterations, preconditioner)
    grid, shape = _domain(float(h), domain, inside, polygon)
    if exact is not None:
        problem = Problem("", exact=parse(exact, VARIABLES))
    elif isinstance(source, str) and source in BUILT_IN:
        problem = BUILT_IN[source]
    else:
        problem = Problem("", _function(source, VARIABLES, "source"))
    if problem.bump and grid.box != SQUARE:
        raise TflapError(f"{problem.name} is defined on (-1, 1)²; leave out domain, or give exact")
    problem = replace(problem, box=grid.box, inside=shape)
    parameters = float(beta), float(lam), float(gamma), scheme, normalization
    return answer(Setting(problem, grid, *parameters, solver, threads, symmetry, compare=False)).solution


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
