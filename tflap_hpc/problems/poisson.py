"""One solve from Python."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TflapError
from ..numerics.grid import SQUARE, Array, Grid
from ..numerics.operator import TemperedLaplacian
from ..numerics.settings import Solver
from ..numerics.system import Solution, solve_system
from .expression import parse
from .problem import BUILT_IN, VARIABLES, Problem
from .sampling import restrict, sample, shape_mask

Field = ArrayLike | Callable[[Array, Array], Any]


def solve(
    source: Field | None = None,
    beta: float | None = None,
    lam: float = 0.0,
    gamma: float = 2.0,
    *,
    h: float,
    scheme: str = "bilinear",
    normalization: str = "fractional",
    domain: Sequence[Sequence[float]] = SQUARE,
    inside: Field | None = None,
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
    symmetry: False iterates on the whole mesh instead of on each parity class that the source has.
    The other arguments are those of TemperedLaplacian and of a job's `solver` block.
    """
    if beta is None or (source is None) == (exact is None):
        raise TflapError("give beta and either source or exact, like solve(1.0, beta=1.5, h=1/64)")
    if exact is not None and inside is not None:
        raise TflapError("a source can be manufactured only on a rectangle; give source in place of exact")
    solver = Solver(rtol, max_iterations, preconditioner)
    A = TemperedLaplacian(
        beta, lam, gamma, h=h, scheme=scheme, normalization=normalization, domain=domain, threads=threads
    )
    grid = A.grid
    mask = None if inside is None else shape_mask(_values(inside, grid, "shape"), grid)
    if exact is not None:
        problem = Problem("", exact=parse(exact, VARIABLES))
    elif isinstance(source, str):
        problem = BUILT_IN.get(source) or Problem("", parse(source, VARIABLES))
    else:
        assert source is not None
        f = restrict(_values(source, grid, "source"), mask, grid, "source")
        return solve_system(A, f, solver, mask, symmetry)
    if problem.bump and grid.box != SQUARE:
        raise TflapError(f"{problem.name} is defined on (-1, 1)²; leave out domain, or give exact")
    f, remark = problem.source_on(grid, mask, A.beta, A.lam, A.constant)
    return solve_system(A, f, solver, mask, symmetry).remarking(remark)


def _values(field: Field, grid: Grid, what: str) -> Array:
    if isinstance(field, str):
        expression = parse(field, ("x", "y"))
        return sample(lambda x, y: expression(x=x, y=y), grid)
    values = np.asarray(field(*np.meshgrid(grid.x, grid.y, indexing="ij")) if callable(field) else field)
    if values.dtype.kind not in "biuf" or values.shape not in ((), grid.shape):
        raise TflapError(
            f"the {what} is {values.dtype} of shape {values.shape}; "
            f"give real values at the interior nodes, of shape {grid.shape}"
        )
    return np.broadcast_to(np.asarray(values, dtype=float), grid.shape)
