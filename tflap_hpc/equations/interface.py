"""The interface of an equation, and the series and cases that it is solved for. catalogue.py lists the equations."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.linalg.settings import Solver
from ..numerics.mesh.grid import Box, Grid, Point
from ..numerics.mesh.walls import Wall, Walls
from ..numerics.operators.operator import Operator, Process
from ..numerics.operators.schemes import Scheme, enlarged
from ..problems.formulas.expression import Expression
from ..problems.problem import Problem
from ..problems.terms.interface import Term, Values
from ..text import Word
from .answer import Answer
from .quantities import Key

_NEARLY_BROWNIAN, _MOST_ANISOTROPY = 1.7, 4.0
"""τ is poor on a shape above this β, or above this ratio between the noises along the axes."""
_TYPICAL_SHARES = 0.4142, 0.0314, 0.2236, 0.6180, 0.7854, 0.9991  # of the last time


class Counted(NamedTuple):
    """A job key that holds one whole number."""

    check: Callable[[float], int]


class Listed(NamedTuple):
    """A job key that holds numbers, written like an axis of a sweep."""

    check_count: Callable[[int], None]
    check: Callable[[float], float]


class Switch:
    """A job key that is true or false. If it is false, it counts as absent."""


class Layers(NamedTuple):
    """The several solutions that one case holds, such as modes or times. Filters, figures and exports go by this."""

    array: str  # the name of the array [k, i, j] that holds them
    along: str  # the name of the 1-D array that tells them apart
    word: str = ""  # what one of them is called if they are numbered, and empty if they are moments in time

    @property
    def is_in_time(self) -> bool:
        return not self.word

    @property
    def chosen_by(self) -> str:
        return "time" if self.is_in_time else "index"


class Expansion(NamedTuple):
    """The terms that an equation adds to the steady problem's expansion of the error in h."""

    orders: Sequence[float] = ()
    is_irregular: bool = False  # the error scatters a little from one mesh to the next
    is_variational: bool = False  # the solver's error enters squared


class SteadySystem(NamedTuple):
    """A steady problem that has been solved, and can be solved again for another source."""

    u: Array
    source: Array  # on the mesh of the unknowns, like the next field
    unknowns: Array
    has_paths: bool  # u is a mean over the paths of single walkers, as it is unless they multiply
    solution_for: Callable[[Array], Array]  # gives u for another right-hand side, or NaN if that does not converge


class SolveOptions(NamedTuple):
    """The options of one solve. Unlike the case, they do not change the solution beyond the solver's tolerance."""

    probes: Sequence[Point] = ()
    errors: bool = True  # compute the errors against the exact solution, if there is one
    threads: int = 1
    symmetry: bool = True
    tolerance: float = 0.0  # if it is not 0, refinement wants this in place of the solver's rtol
    further: Mapping[str, Callable[[SteadySystem], Array]] = {}  # how each further field is found, by its name


class Cost(NamedTuple):
    """The time and memory of a case, as predicted without solving it.

    Times are nominal: about seconds on one current core. Their ratios order, batch and share out the
    work, and `tflap plan` scales them by a calibration. They must not depend on the machine, since every
    task of a job array works out the same shares for itself.
    """

    seconds: float
    peak_bytes: float  # beyond what an idle rank holds
    stored_bytes: float


@dataclass(frozen=True)
class Equation(ABC):
    """A question about a problem.

    The fields of a subclass are its own keys in a job. A result file keeps only its name.
    """

    name: ClassVar[str]
    keys: ClassVar[Mapping[str, Counted | Listed | Switch]] = {}  # says how each field is read from a job
    posed_by: ClassVar[Mapping[str, str]] = {}  # the keys that it needs, each with an example
    takes: ClassVar[tuple[str, ...]] = ("source", "exact", "exterior")  # the other keys that may go with those
    layers: ClassVar[Layers | None] = None
    further_arrays: ClassVar[tuple[str, ...]] = ()  # the 1-D arrays that it stores besides those of its layers
    own_quantity: ClassVar[str] = ""  # the kind of quantity that it gives besides probes and the integral
    is_of_a_density: ClassVar[bool] = False  # it takes the Fokker-Planck operator, whatever `forward` says
    loses_walkers_to_infinity: ClassVar[bool] = False  # the last node of a tail absorbs them, and is otherwise a mirror
    uses_symmetry: ClassVar[bool] = True
    """Its method needs a symmetric matrix to be treated as one, beyond the linear solves."""

    @abstractmethod
    def solve(self, case: "Case", asked: SolveOptions) -> Answer: ...

    @abstractmethod
    def cost(self, case: "Case") -> Cost: ...

    def check(self, problem: Problem) -> None:  # noqa: B027 (most take any problem)
        """Refuse a problem that this equation cannot take."""

    def is_too_coarse(self, case: "Case") -> bool:
        """Whether solving would fail on this mesh, though it may not on a finer one."""
        return False

    @classmethod
    def expansion(cls, key: Key, scheme: Scheme, operator: Operator) -> Expansion:
        return Expansion()

    @property
    def moments(self) -> tuple[float, ...]:
        """The times at which it gives each probe and the integral. There are none if it has no time."""
        return ()

    @property
    def typical_times(self) -> list[float]:
        """A few times at which to look at data that varies in time. They miss round numbers, where it may vanish."""
        return [share * (max(self.moments, default=0.0) or 1.0) for share in _TYPICAL_SHARES]

    @property
    def own_count(self) -> int:
        """The number of its own quantities. A mesh must have at least so many nodes."""
        return 0

    def own_keys(self) -> list[Key]:
        """The keys of the quantities that it may give besides probes and the integral."""
        return [Key(self.own_quantity, number) for number in range(self.own_count)]

    def quantity_count(self, probes: int) -> int:
        return (probes + 1) * max(1, len(self.moments)) + self.own_count


class Exterior(Word):
    """The kind of exterior data. Result files store these values."""

    NONE = ""
    SMOOTH = "smooth"
    JUMPS = "jumps"  # it may be discontinuous


class Facts(NamedTuple):
    """The part of a series that a result file keeps. It is enough to read the answers and to find their limits."""

    equation: type[Equation]
    scheme: Scheme
    operator: Operator
    box: Box
    has_shape: bool
    is_discontinuous: bool
    exterior: Exterior
    parameters: dict[str, float]
    terms: dict[Term, Values]  # the terms that are not 0
    is_forward: bool
    aspect: float = 1.0
    walls: Walls | None = None

    @property
    def dimension(self) -> int:
        return len(self.box)

    @property
    def is_unbounded(self) -> bool:
        return self.walls is not None and self.walls.has(Wall.INFINITE)

    @property
    def has_boundary(self) -> bool:
        """Whether a side or a shape absorbs walkers."""
        return self.walls is None or self.has_shape or self.walls.has(Wall.ABSORBING)

    def widths(self, h: float) -> tuple[float, ...]:
        """The sides of a cell of the mesh h."""
        return (h, h * self.aspect)[: self.dimension]

    @property
    def varying_noise(self) -> list[Term]:
        return [term for term, values in self.terms.items() if term.is_noise and term.is_sampled(values)]

    @property
    def is_symmetric(self) -> bool:
        of_terms = (term.is_symmetric or not term.is_sampled(values) for term, values in self.terms.items())
        return self.operator.is_even and all(of_terms) and not self.is_unbounded

    @property
    def has_drift(self) -> bool:
        return any(term.has_velocity for term in self.terms)

    @property
    def indices(self) -> tuple[float, ...] | None:
        """The index β of the noise along each axis, if each has just one and nothing else bears on the profile."""
        betas = [{process.kernel.beta for process in along} for along in self._along_the_axes(self.operator.processes)]
        has_others = self.varying_noise or any(term.order and not term.is_noise for term in self.terms)
        return None if has_others or any(len(each) != 1 for each in betas) else tuple(map(min, betas))

    def _along_the_axes(self, processes: Sequence[Process]) -> list[list[Process]]:
        return [[process for process in processes if axis in process.axes] for axis in range(self.dimension)]

    @property
    def has_own_layer(self) -> bool:
        """Whether u has another profile at the boundary than jumps of the one index β give it."""
        beta = self.operator.beta
        if self.operator.is_simple:  # the commonest case, which a merge asks about for every quantity
            return any(term.order for term in self.terms)
        return set(self.indices or ()) != {beta} or beta == 2 or not self.operator.is_even

    @property
    def has_known_orders(self) -> bool:
        """Whether the orders of the error in h follow from the indices."""
        if self.is_unbounded or not self.has_boundary:
            return False
        if self.operator.is_simple:
            is_regular = self.dimension == 1 or self.operator.kernel.has_profile or not self.scheme.is_fitted
            return is_regular and not self.has_own_layer
        return self.indices is not None and (not self.has_shape or len(set(self.indices)) == 1)

    @property
    def needs_multigrid(self) -> bool:
        """Whether the solver is GMRES with multigrid.

        A matrix that is not symmetric needs that. So does a noise on a shape that is nearly Brownian or is weak along
        one axis, for which CG with τ would take hundreds of iterations.
        """
        if not self.is_symmetric:
            return True
        if self.walls and not self.equation.uses_symmetry and not self.operator.is_simple:
            return True
        if self.operator.is_simple or self.equation.uses_symmetry or not self.has_shape or self.dimension == 1:
            return False
        processes = [process.in_cells((1, self.aspect)) for process in self.operator.processes]
        betas = {process.kernel.beta for process in processes}
        rates = [sum(process.strength for process in along) for along in self._along_the_axes(processes)]
        return len(betas) > 1 or max(betas, default=0) > _NEARLY_BROWNIAN or max(rates) > _MOST_ANISOTROPY * min(rates)

    @property
    def lacks_a_noise(self) -> bool:
        """Whether there is an axis along which no noise moves the walker."""
        return not all(self._along_the_axes(self.operator.processes))

    @property
    def tempering(self) -> float:
        """The largest λ of its jumps, in the plane in which cells are square."""
        rates = (each.kernel.lam * (self.aspect if each.axes == (1,) else 1) for each in self.operator.processes)
        return max(rates, default=0.0)

    def noise(self, preview: Callable[[str], Array]) -> dict[str, Array]:
        """The previews of the strengths that vary, by their keys."""
        return {term.key: preview(term.key) for term in self.varying_noise}

    def velocity(self, preview: Callable[[str], Array]) -> Array | None:
        """The preview of the velocity in the equation, summed from those of the terms. `forward` reverses it."""
        previews = [preview(term.key) for term in self.terms if term.has_velocity]
        return (-1 if self.is_forward else 1) * np.sum(previews, axis=0) if previews else None


@dataclass(frozen=True, slots=True)
class Series:
    """All that determines a solution, except the mesh. Only a series from a job has ids and a rule for γ."""

    problem: Problem
    equation: Equation
    operator: Operator
    scheme: Scheme
    solver: Solver
    id: str = ""
    problem_id: str = ""
    gamma_rule: str = ""  # γ as the job gave it, like "1 + beta/2"; it only groups tables
    accuracy: float = 0.0  # the accuracy that its meshes are chosen to reach, or 0 if the user gives them

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it several times faster than a dataclass does, since rank 0 sends every series and every case."""
        posed = self.problem, self.equation, self.operator, self.scheme, self.solver
        return Series, (*posed, self.id, self.problem_id, self.gamma_rule, self.accuracy)

    @property
    def follows_accuracy(self) -> bool:
        """Whether the accuracy decides how closely its cases are solved."""
        return bool(self.accuracy) and not self.solver.is_rtol_given

    @property
    def is_symmetric(self) -> bool:
        return self.problem.terms.is_symmetric and self.operator.is_even and not self.problem.is_unbounded

    @property
    def needs_multigrid(self) -> bool:
        return not self.is_symmetric if self.operator.is_simple else self.facts().needs_multigrid

    def at(self, t: float) -> "Series":
        """The series of the problem as it is at one time."""
        problem = self.problem.at(t)
        if problem is self.problem:
            return self
        return replace(self, problem=problem, operator=problem.terms.added_to(self.operator))

    @property
    def typical(self) -> "Series":
        """The series at one typical time, for any look at its data that need not follow it through time."""
        return self.at(self.equation.typical_times[0]) if self.problem.changing else self

    def facts(self) -> Facts:
        problem, exterior = self.problem, Exterior.NONE
        if problem.exterior:
            is_smooth = isinstance(problem.exterior, Expression) and not problem.exterior.may_jump
            exterior = Exterior.SMOOTH if is_smooth else Exterior.JUMPS
        stated = problem.box, problem.inside is not None, problem.is_discontinuous, exterior, dict(problem.parameters)
        terms = problem.terms.present(self.operator), problem.terms.is_forward
        of_the_mesh = problem.aspect or 1.0, problem.walls
        return Facts(type(self.equation), self.scheme, self.operator, *stated, *terms, *of_the_mesh)


@dataclass(frozen=True, slots=True)
class Case:
    """A series on one mesh."""

    series: Series
    grid: Grid
    id: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return Case, (self.series, self.grid, self.id)

    @property
    def problem(self) -> Problem:
        return self.series.problem

    @property
    def system_grid(self) -> Grid:
        """The mesh that its unknowns lie on."""
        return enlarged(self.grid) if self.series.scheme.is_fitted else self.grid

    def at(self, t: float) -> "Case":
        return replace(self, series=self.series.at(t))

    @property
    def typical(self) -> "Case":
        return replace(self, series=self.series.typical) if self.problem.changing else self

    def solve(self, asked: SolveOptions) -> Answer:
        return self.series.equation.solve(self, asked)

    def cost(self) -> Cost:
        return self.series.equation.cost(self)
