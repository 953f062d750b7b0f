"""What no solve could do, found before any is tried."""

from collections.abc import Iterable

from ..errors import TflapError
from ..numerics.exterior.far import Circle, check_growth
from ..numerics.grid import Grid
from ..problems.problem import Problem

MAX_EIGENVALUES = 100
MAX_TIMES = 1000

_COUNTED = 10**5  # nodes, up to which those inside a shape are counted


def checked_count(count: float) -> int:
    if count != int(count) or not 1 <= count <= MAX_EIGENVALUES:
        raise TflapError(f"{count:g} eigenvalues are out of range; ask for a whole number from 1 to {MAX_EIGENVALUES}")
    return int(count)


def check_time_count(count: int) -> None:
    if not 1 <= count <= MAX_TIMES:
        raise TflapError(f"{count:,} times are out of range; give 1 to {MAX_TIMES:,}, like [0.1, 0.5, 2]")


def checked_time(time: float) -> float:
    if not (time == 0 or 1e-100 < time < 1e100):
        raise TflapError(f"the time {time:g} is out of range; use a finite time >= 0")
    return time


def check_exterior(problem: Problem, schemes: Iterable[str], parameters: Iterable[tuple[float, float]]) -> None:
    """For each (β, λ)."""
    if problem.exterior is None:
        return
    if "spectral" in schemes:
        raise TflapError("`spectral` cannot take exterior data, as its weights ripple far out; use fitted or central")
    (x0, x1), (y0, y1) = problem.box
    circle = Circle(complex(x0 + x1, y0 + y1) / 2, abs(complex(x1 - x0, y1 - y0)) / 2)
    for beta, lam in parameters:
        check_growth(problem.exterior_at(beta, lam), circle, beta, lam)


def check_mesh(problem: Problem, grid: Grid) -> None:
    count = dict(problem.extras).get("eigenvalues", 0)
    inside = problem.mask(grid) if count and grid.size <= _COUNTED else None
    nodes = grid.size if inside is None else int(inside.sum())
    if count > nodes:
        raise TflapError(f"h = {grid.h:g} leaves {nodes} node(s) for {count} eigenvalues; use a smaller h")
