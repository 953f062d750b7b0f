"""What every kind of equation offers, and the one way to reach it.

A kind is a module in this folder, named by `Problem.equation`, with the functions of `Equation`.
"""

from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import NamedTuple, Protocol, TypedDict, cast

import numpy as np

from ..numerics.convergence.limit import Limit
from ..numerics.grid import Grid, Point
from ..numerics.linalg.settings import Solver
from ..numerics.solution import Solution
from ..problems.problem import Problem
from .limits import Trend
from .quantities import Kept, Quantities

REVISION = 2  # of the method; revision.py says what each changed


class Setting(NamedTuple):
    """A problem, with all that it takes to solve it once."""

    problem: Problem
    grid: Grid
    beta: float
    lam: float
    gamma: float
    scheme: str
    normalization: str
    solver: Solver
    threads: int = 1
    symmetry: bool = True
    compare: bool = True  # with the exact solution, if there is one
    probes: Sequence[Point] = ()


class Measures(TypedDict, total=False):
    """The columns of the summary that an equation fills in."""

    unknowns: int
    status: str
    message: str
    iterations: int
    residual: float
    error_linf: float
    error_l2: float
    truncation_linf: float
    truncation_l2: float
    u_max: float
    boundary: str
    unresolved: str
    unresolved_x: float
    unresolved_y: float
    unresolved_h: float
    has_unseen: int
    method_revision: int
    seconds_weights: float
    seconds_source: float
    seconds_solve: float


class Field(NamedTuple):
    """An array to store, with a name for each axis.

    x and y are the mesh's nodes. Any other axis is counted from 0, unless a field of its name lies along it.
    """

    values: np.ndarray
    axes: tuple[str, ...]
    is_solution: bool = True  # left out with `store: {solution: false}`


class Answer(NamedTuple):
    solution: Solution
    measures: Measures
    fields: dict[str, Field]  # with u, which differences between meshes are taken from
    quantities: Quantities


class Cost(NamedTuple):
    """Predicted from the setting alone.

    Times are nominal: about seconds on one current core. Their ratios order, batch and share out the
    work, and `tflap plan` scales them by a calibration. They must not depend on the machine, since every
    task of a job array works out the same shares for itself.
    """

    seconds: float
    peak_bytes: float  # beyond what an idle rank holds
    stored_bytes: float


class Equation(Protocol):
    def solve(self, setting: Setting) -> Answer: ...

    def cost(self, setting: Setting) -> Cost: ...

    def read_off(self, case: Kept, points: Sequence[Point]) -> Quantities:
        """What a stored solution still gives, for probes that came later."""

    def limit(self, trend: Trend) -> Limit: ...


def answer(setting: Setting) -> Answer:
    """The Python API and the sweep both solve through this."""
    return equation(setting.problem.equation).solve(setting)


def predict(setting: Setting) -> Cost:
    return equation(setting.problem.equation).cost(setting)


@cache
def equation(name: str) -> Equation:
    """Loaded on first use: reading a job or a result file needs no solver."""
    return cast(Equation, import_module(f"{__package__}.{name}"))
