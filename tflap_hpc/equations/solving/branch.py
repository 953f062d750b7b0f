"""A steady state of a problem with a reaction, with its quantities, its errors and its stability.

Such a problem may have many steady states, and from one guess Newton's method may find another on each mesh. So the
guess is used only on some small meshes that depend on the problem alone, until two in a row agree. Their state is the
*anchor*. Every case starts from it, and must end near it.
"""

import math
import time
from functools import lru_cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from ...errors import TflapError
from ...numerics.arrays import Array, Map
from ...numerics.convergence.norms import largest
from ...numerics.linalg.cg import norm
from ...numerics.margins import LINEAR_SOLVE_MARGIN
from ...numerics.mesh.grid import Grid, spell_h
from ...numerics.mesh.portion import Portion
from ...numerics.mesh.walls import with_walls
from ...numerics.solvers.system import Convergence
from ...numerics.stepping.newton import Field, SteadyState, linearised_solve, steady_state
from ...problems.given import Given
from ...problems.problem import ZERO, Problem
from ..answer import Answer
from ..discrete.assembly import discretise
from ..discrete.data_error import data_error_of
from ..discrete.forcing import Start, forced
from ..discrete.reacting import MeshReaction
from ..interface import Case, Series, SolveOptions
from .reporting import add_errors, as_a_failure, remarked, reported
from .stability import with_stability
from .steady_state import with_quantities

_FEWEST_NODES = 128, 32  # along the longest side of the first mesh for the anchor, in one dimension and in two
_MOST_NODES, _MOST_BASIS = 2**17, 2500  # of the last
_ANCHOR_TOLERANCE = 1e-6
_AGREE, _SAME_BRANCH = 0.1, 0.3  # relative differences in the 2-norm: between the last two, and from the anchor
_MOST_LINEAR = 600  # iterations for one step of Newton's method
_FIX = "give another `guess`, or `initial` and `times` to see where u goes"


class _Anchor(NamedTuple):
    grid: Grid
    u: Array

    def on(self, grid: Grid) -> Array:
        """Its values on another mesh, by linear interpolation."""
        places = [own.position(nodes) - 1 for own, nodes in zip(self.grid.axes, grid.nodes, strict=True)]
        return map_coordinates(self.u, np.meshgrid(*places, indexing="ij"), order=1, mode="nearest")

    def is_near(self, grid: Grid, u: Array, share: float) -> bool:
        own = self.on(grid)
        return norm(u - own) <= share * max(norm(u), norm(own))


class _System:
    """The nonlinear system of a case. Its unknowns stand for u itself."""

    def __init__(self, case: Case, asked: SolveOptions) -> None:
        self._case, self.began = case, time.perf_counter()
        plain, self.weighted = discretise(case, asked, may_trap=True), time.perf_counter()
        self.forcing = forced(case, plain)
        self.discrete = discrete = self.forcing.discrete
        self.reaction = MeshReaction(case, discrete).at(0.0, discrete)
        self._most, self.sourced = min(_MOST_LINEAR, case.series.solver.max_iterations), time.perf_counter()

    def solved(self, anchor: _Anchor | None) -> SteadyState:
        """Run Newton's method from the anchor, or without one from the guess."""
        case, problem, discrete = self._case, self._case.problem, self.discrete
        guess = problem.guess or Problem("", problem.exact or ZERO)
        stated = Problem("", Given(anchor.on(case.grid), "guess")) if anchor else guess
        first = Start.of(case, discrete, stated).unknowns * discrete.mask
        self.reaction.check(first)
        f, *g = self.forcing.with_offset()
        portion = discrete.portion_for(first, f, *g, *self.reaction.sampled())
        R = MeshReaction(case, discrete, portion).at(0.0, discrete) if portion.is_quadrant else self.reaction
        F = Field(discrete.product(portion), portion.cut(f), portion.cut(g[0]) if g else None, R)
        inverse_for, rtol = partial(self._inverse, portion), discrete.tolerances.linear
        with np.errstate(all="ignore"):
            found = steady_state(F, portion.cut(first), inverse_for, rtol, self._most)
        return found._replace(v=portion.whole(found.v))

    def values(self, v: Array) -> Array:
        return self.discrete.values(self.discrete.less_offset(v))

    def response(self, v: Array, load: Array, rtol: float) -> Array:
        """Solve the equation that is linearised about v."""
        whole_mesh, slope = self.discrete.whole_mesh, self.reaction.slope(v)
        A, M = self.discrete.product(whole_mesh), self._inverse(whole_mesh, slope)
        return linearised_solve(A, -slope, M, b := M(load), rtol * norm(b), self._most, self._most).change

    def _inverse(self, portion: Portion, slope: Array) -> Map:
        return self.discrete.inverse(self.discrete.damping(slope, portion) + self.discrete.margin, portion)


def solve_on_a_branch(case: Case, asked: SolveOptions) -> Answer:
    grid = case.grid
    anchor = None if _fits_one_mesh(case.problem) else _anchor(case.series, _first_grid(case))
    system = _System(case, asked)
    (v, changes, is_found), discrete = system.solved(anchor), system.discrete
    if not (is_found or anchor):
        raise TflapError(f"Newton's method found no steady state from the guess; {_FIX}")
    w, error = discrete.less_offset(v), LINEAR_SOLVE_MARGIN * changes[-1] * largest(v)
    unseen = system.forcing.unseen.joined(discrete.unseen_in_the_terms([w])).joined(system.reaction.unseen(v))
    convergence = Convergence(len(changes) - 1, changes[-1], np.array(changes), True, "", error)
    solution = discrete.solution(w, convergence).remarking(system.forcing.remark)
    source = system.forcing.source + system.reaction.value(v)
    feature = system.reaction.front(v) or discrete.numerical_diffusion(w, source) or unseen.feature
    answer = reported(case, solution, discrete, (system.began, system.weighted, system.sourced), feature)
    if anchor and not (is_found and anchor.is_near(grid, solution.u, _SAME_BRANCH)):
        lost = f"the steady state that the guess leads to at h = {spell_h(anchor.grid.h)} was not found on this mesh"
        return as_a_failure(
            remarked(answer, f"{lost}; use a smaller h" if grid.h > anchor.grid.h else f"{lost}; {_FIX}")
        )
    system.reaction.check(v)
    unknowns = v[discrete.mask]
    system.reaction.of.check_continuous(float(unknowns.min()), float(unknowns.max()))
    data_error = data_error_of(discrete, unseen, source, lambda load, rtol: system.response(v, load, rtol))
    answer = with_quantities(answer, discrete, data_error, error, asked)
    if asked.errors:
        add_errors(case, answer, discrete.inside)
    return with_stability(case, asked, answer, discrete, system.reaction.slope(v))


def _fits_one_mesh(problem: Problem) -> bool:
    stated = *problem.sources().values(), problem.inside, *chain(*problem.terms.varying.values())
    return any(isinstance(each, Given) and not callable(each.values) and np.ndim(each.values) for each in stated)


def _first_grid(case: Case) -> Grid:
    """The first mesh for the anchor, whose cells have the shape of the case's own."""
    cells = [count // math.gcd(*case.grid.cells) for count in case.grid.cells]
    while max(cells) < 8 or min(cells) < 4:
        cells = [2 * count for count in cells]
    grid = with_walls(Grid.on(case.grid.box, cells), case.problem.walls)
    while max(grid.shape) + 1 < _FEWEST_NODES[grid.dimension - 1]:
        grid = grid.refined()
    return grid


@lru_cache(maxsize=16)  # each mesh of a series asks again
def _anchor(series: Series, grid: Grid) -> _Anchor:
    before: _Anchor | None = None
    failures, asked = 0, SolveOptions(tolerance=_ANCHOR_TOLERANCE)
    while True:
        system = _System(Case(series, grid), asked)
        v, _, is_found = system.solved(None)
        found = _Anchor(grid, system.values(v)) if is_found else None
        if found and before and not system.reaction.front(v, most_growth=1) and before.is_near(grid, found.u, _AGREE):
            return found
        before, failures, grid = found, failures + (not found), grid.refined()
        if failures > 2 or (grid.size > _MOST_NODES or grid.longest_basis > _MOST_BASIS):
            cause = "finds another steady state on each mesh" if found else "found no steady state"
            raise TflapError(f"from the guess, Newton's method {cause}; {_FIX}")
