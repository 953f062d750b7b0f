"""Nominal seconds and iterations. `make benchmark ARGS=costs` measures them under their names here."""

import math
from typing import NamedTuple

from ...numerics.grid import Grid
from ...numerics.linalg.transforms import is_fast
from ..interface import Case
from .structure import exterior_nodes, for_each_chord, has_exterior_jumps, has_negative_potential, is_rough, structure


class Linear(NamedTuple):
    fixed: float
    each: float

    def at(self, count: float) -> float:
        return self.fixed + self.each * count


# Nominal seconds.
SET_UP = Linear(1e-3, 30e-9)  # by unknowns: the weights, their spectrum and the preconditioner
SYMBOL_WEIGHTS = Linear(1e-3, 20e-6)  # by cells of the longer side, on top of that
BUMP_SOURCE = Linear(1e-3, 40e-9)  # by unknowns, on top of a cost like that of the symbol's weights
POLAR_SOURCE = Linear(0.05, 150e-6)  # by points of the quadrature
EXTERIOR = Linear(0.15, 900e-9)  # by nodes of the larger mesh
AVERAGING = Linear(0.06, 0.6e-3)  # by cells of the longer side, for data that the mesh does not resolve
AVERAGES = 400e-9  # for each node of its mesh, on top of that
FAR_AVERAGING = 0.25
SNAPSHOT = 1.5e-9  # for each byte of a history and each parity class
STEP = {"tau": Linear(50e-6, 17e-9), "none": Linear(50e-6, 13e-9)}  # by unknowns: a CG step on one parity class
FITTING = Linear(0.004, 130e-9)  # by unknowns: the tables and the diagonal, with a share of the geometry
TEMPERED_FITTING = Linear(0.002, 20e-9)  # on top of that
TRACED_CHORD, POLYGON_CHORD = 9e-6, 5e-6  # for each chord of an outline, beyond those of its rectangle
FIRST_MODE = 3.0  # solves of every class
FITTED_STEP = 1.3  # a factor on the step, for the diagonal
AWKWARD_SIZE = 1.2  # a factor on the step where a side has a large prime factor
COUPLED = 1.3  # and where every step must split the mesh into its classes and join them

# Iterations to a residual of 1e-10, with N cells a side.
ON_A_RECTANGLE = Linear(4, 0.85)  # by log N
ON_A_SHAPE, SHAPE_GROWTH = Linear(6, 2.6), 0.22  # by N^(growth β)
WITH_A_POTENTIAL = 1.3  # a factor
PLAIN = Linear(8, 7)  # by the root of the condition number


def iterations(case: Case) -> float:
    grid, beta, solver = case.grid, case.series.operator.beta, case.series.solver
    cells = math.sqrt(grid.nx * grid.ny)
    if case.series.operator.diffusion > case.series.operator.intensity * grid.h ** (2 - beta):
        beta = 2  # the diffusion outweighs the jumps on the scale of a cell
    if solver.preconditioner == "none":
        # The smoothest mode is about a third of the side long; tempering makes it act like a Laplacian's.
        tempered = 1 + case.series.operator.lam * grid.h * cells / 6
        count = PLAIN.at((cells / 3) ** (beta / 2) * min(tempered, cells) ** (1 - beta / 2))
    elif case.problem.inside or case.series.scheme.is_fitted:
        count = ON_A_SHAPE.at(cells ** (SHAPE_GROWTH * beta))
    else:
        count = ON_A_RECTANGLE.at(math.log(cells))
    if case.problem.terms.potential:
        count *= WITH_A_POTENTIAL
    digits = min(16, -math.log10(solver.rtol))
    return min(count * digits / 10, solver.max_iterations, grid.size)


def weights_seconds(case: Case) -> float:
    grid = case.grid
    seconds = SET_UP.at(grid.size)
    if case.series.scheme.is_from_symbol:
        seconds += SYMBOL_WEIGHTS.at(max(grid.nx, grid.ny))
    if case.series.scheme.is_fitted:
        seconds += FITTING.at(grid.size) + (TEMPERED_FITTING.at(grid.size) if case.series.operator.lam else 0)
    return seconds + for_each_chord(case, TRACED_CHORD, POLYGON_CHORD)


def source_seconds(case: Case) -> float:
    grid, problem = case.grid, case.problem
    if problem.bump:
        return BUMP_SOURCE.at(grid.size) + SYMBOL_WEIGHTS.each * grid.nx
    seconds = POLAR_SOURCE.at(polar_points(grid)) if problem.source is None else 0.0
    along_a_curve = AVERAGING.at(max(grid.nx, grid.ny))
    if case.series.scheme.is_fitted and is_rough(problem):
        seconds += along_a_curve + AVERAGES * grid.size
    if problem.exterior:
        seconds += EXTERIOR.at(exterior_nodes(case))
    if has_exterior_jumps(problem):
        seconds += along_a_curve + AVERAGES * exterior_nodes(case) + FAR_AVERAGING
    return seconds


def sign_seconds(case: Case) -> float:
    """For the lowest eigenvalue, which tells whether a negative potential makes u grow."""
    is_needed = case.problem.terms.potential is not None and has_negative_potential(case.problem)
    return FIRST_MODE * solve_seconds(case, classes=4) if is_needed else 0.0


def polar_points(grid: Grid) -> float:
    """Every node or, where that is fewer, graded panels of 16 points at each end of a side."""
    samples = math.prod(32 * max(1, math.log2(cells / 16)) for cells in (grid.nx, grid.ny))
    return grid.size if 2 * samples > grid.size else samples


def solve_seconds(case: Case, classes: int = 0) -> float:
    """By default, for the classes that the source has."""
    grid = case.system_grid
    coupled, classes = structure(case.problem).coupled, classes or structure(case.problem).classes
    size = grid.size * structure(case.problem).window * (1 if is_fast(grid.nx) and is_fast(grid.ny) else AWKWARD_SIZE)
    steps = classes * (iterations(case) + 1) * (COUPLED if coupled else 1)
    steps *= FITTED_STEP if case.series.scheme.is_fitted else 1
    return steps * STEP[case.series.solver.preconditioner].at(size)
