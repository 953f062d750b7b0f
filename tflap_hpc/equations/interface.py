"""What every equation says of itself, and the cases that it is solved for. catalogue.py lists the equations."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..numerics.grid import Array, Box, Grid, Point
from ..numerics.linalg.settings import Solver
from ..numerics.operator import Operator
from ..numerics.schemes import Scheme, enlarged
from ..problems.expression import Expression
from ..problems.problem import Problem
from ..problems.terms.interface import Term, Values
from ..problems.terms.noise import NoiseTerm
from ..text import Word
from .answer import Answer
from .quantities import Key

_NEARLY_BROWNIAN, _UNEVEN = 1.7, 4.0  # β, and the ratio of the noises along the two axes


class Counted(NamedTuple):
    """A job key that holds one whole number."""

    check: Callable[[float], int]


class Listed(NamedTuple):
    """A job key that holds numbers, written like an axis of a sweep."""

    check_count: Callable[[int], None]
    check: Callable[[float], float]


class Layers(NamedTuple):
    """The several solutions that one case holds. Filters, figures and exports all go by this."""

    array: str  # [k, i, j]
    along: str  # the 1-D array that tells them apart
    word: str = ""  # for one of them, if they are numbered; otherwise they are moments in time

    @property
    def is_in_time(self) -> bool:
        return not self.word

    @property
    def chosen_by(self) -> str:
        return "time" if self.is_in_time else "index"


class Expansion(NamedTuple):
    """What an equation adds to the error that the steady problem has in h."""

    orders: Sequence[float] = ()
    is_irregular: bool = False  # a little, from one mesh to the next
    is_variational: bool = False  # the solver's error enters squared


class SteadySystem(NamedTuple):
    """One that has been solved, for a further solve. `source` and `unknowns` are on the mesh of the unknowns."""

    u: Array
    source: Array
    unknowns: Array
    has_paths: bool  # u is a mean over the paths of single walkers, as it is unless they multiply
    solution_for: Callable[[Array], Array]  # u for another right-hand side, or NaN if that does not converge


class Asked(NamedTuple):
    """What is asked of one solve. Unlike its case, none of this changes the solution beyond the solver's tolerance."""

    probes: Sequence[Point] = ()
    errors: bool = True  # against the exact solution, if there is one
    threads: int = 1
    symmetry: bool = True
    tolerance: float = 0.0  # that refinement wants, in place of the solver's rtol
    further: Mapping[str, Callable[[SteadySystem], Array]] = {}  # how each further field is found, by its name


class Cost(NamedTuple):
    """Predicted from the case alone.

    Times are nominal: about seconds on one current core. Their ratios order, batch and share out the
    work, and `tflap plan` scales them by a calibration. They must not depend on the machine, since every
    task of a job array works out the same shares for itself.
    """

    seconds: float
    peak_bytes: float  # beyond what an idle rank holds
    stored_bytes: float


@dataclass(frozen=True)
class Equation(ABC):
    """Its fields are its own keys of a job's problem. A result file keeps only its name, and so its class."""

    name: ClassVar[str]
    keys: ClassVar[Mapping[str, Counted | Listed]] = {}  # how each field is read
    posed_by: ClassVar[Mapping[str, str]] = {}  # the keys that it needs, each with an example
    takes: ClassVar[tuple[str, ...]] = ("source", "exact", "exterior")  # and those that may go with them
    layers: ClassVar[Layers | None] = None
    further_arrays: ClassVar[tuple[str, ...]] = ()  # 1-D, that it stores besides those of its layers
    own_quantity: ClassVar[str] = ""  # what it gives besides probes and the integral, numbered from 0
    uses_symmetry: ClassVar[bool] = True  # of the matrix, for more than its linear solves

    @abstractmethod
    def solve(self, case: "Case", asked: Asked) -> Answer: ...

    @abstractmethod
    def cost(self, case: "Case") -> Cost: ...

    def check(self, problem: Problem) -> None:  # noqa: B027 (most take any problem)
        """Refuse what it cannot do."""

    def is_too_coarse(self, case: "Case") -> bool:
        """Whether solving would fail on this mesh, though it may not on a finer one."""
        return False

    @classmethod
    def expansion(cls, key: Key, scheme: Scheme, operator: Operator) -> Expansion:
        return Expansion()

    @property
    def moments(self) -> tuple[float, ...]:
        """The times at which it gives each probe and the integral; none if it has no time."""
        return ()

    @property
    def own_count(self) -> int:
        """How many of its own quantity it gives. A mesh must have at least so many nodes."""
        return 0

    def quantity_count(self, probes: int) -> int:
        return (probes + 1) * max(1, len(self.moments)) + self.own_count


class Exterior(Word):
    NONE = ""
    SMOOTH = "smooth"
    JUMPS = "jumps"  # or may


class Facts(NamedTuple):
    """What a result file keeps of a series. That is enough to read its answers and to find their limits."""

    equation: type[Equation]
    scheme: Scheme
    operator: Operator
    box: Box
    has_shape: bool
    has_jumps: bool
    exterior: Exterior
    parameters: dict[str, float]
    terms: dict[Term, Values]  # those that are not 0
    is_forward: bool
    aspect: float = 1.0

    @property
    def varying_noise(self) -> list[Term]:
        return [term for term, values in self.terms.items() if isinstance(term, NoiseTerm) and term.is_sampled(values)]

    @property
    def is_symmetric(self) -> bool:
        return all(term.is_symmetric for term in self.terms) and not self.varying_noise

    @property
    def has_drift(self) -> bool:
        return any(term.has_velocity for term in self.terms)

    @property
    def indices(self) -> tuple[float, float] | None:
        """The β of the noise along x and along y, if each has just one and nothing else bears on the profile."""
        processes = self.operator.processes()
        x, y = ({process.kernel.beta for process in processes if axis in process.axes} for axis in (0, 1))
        has_others = any(term.order and not isinstance(term, NoiseTerm) for term in self.terms)
        return (*x, *y) if len(x) == len(y) == 1 and not (has_others or self.varying_noise) else None  # type: ignore[return-value]

    @property
    def has_own_layer(self) -> bool:
        """Whether u has another profile at the boundary than jumps of the one index β give it."""
        beta = self.operator.beta
        return self.indices != (beta, beta) or beta == 2

    @property
    def has_known_orders(self) -> bool:
        """Whether the orders of the error in h follow from the indices."""
        if self.operator.is_simple:
            return not self.has_own_layer and (self.operator.kernel.has_profile or not self.scheme.is_fitted)
        return self.indices is not None and (not self.has_shape or self.indices[0] == self.indices[1])

    @property
    def needs_multigrid(self) -> bool:
        """On a shape, τ would take hundreds of iterations if the noise is nearly Brownian or is weak along one axis."""
        if not self.is_symmetric:
            return True
        if self.operator.is_simple or self.equation.uses_symmetry or not self.has_shape:
            return False
        processes = [process.in_cells((1, self.aspect)) for process in self.operator.processes()]
        betas = {process.kernel.beta for process in processes}
        x, y = (sum(process.strength for process in processes if axis in process.axes) for axis in (0, 1))
        return len(betas) > 1 or max(betas, default=0) > _NEARLY_BROWNIAN or max(x, y) > _UNEVEN * min(x, y)

    @property
    def lacks_a_noise(self) -> bool:
        """Along one axis or both."""
        return {axis for process in self.operator.processes() for axis in process.axes} != {0, 1}

    @property
    def tempering(self) -> float:
        """The largest λ of its jumps, in the plane in which cells are square."""
        rates = (each.kernel.lam * (self.aspect if each.axes == (1,) else 1) for each in self.operator.processes())
        return max(rates, default=0.0)

    def noise(self, thumbnail: Callable[[str], Array]) -> dict[str, Array]:
        """The thumbnails of the strengths that vary, by their keys."""
        return {term.key: thumbnail(term.key) for term in self.varying_noise}

    def velocity(self, thumbnail: Callable[[str], Array]) -> Array | None:
        """The thumbnail of the drift in the equation, from each term's by its key. `forward` reverses it."""
        thumbnails = [thumbnail(term.key) for term in self.terms if term.has_velocity]
        return (-1 if self.is_forward else 1) * np.sum(thumbnails, axis=0) if thumbnails else None


@dataclass(frozen=True, slots=True)
class Series:
    """All that determines a solution, except h. Only the series of a job have ids and a rule."""

    problem: Problem
    equation: Equation
    operator: Operator
    scheme: Scheme
    solver: Solver
    id: str = ""
    problem_id: str = ""
    gamma_rule: str = ""  # γ as the job gave it, like "1 + beta/2"; it only groups tables
    accuracy: float = 0.0  # that its meshes are chosen to reach, or 0 if the user gives them

    def __reduce__(self) -> tuple[Any, ...]:
        """Several times faster than a dataclass's own. Rank 0 sends every series and every case."""
        posed = self.problem, self.equation, self.operator, self.scheme, self.solver
        return Series, (*posed, self.id, self.problem_id, self.gamma_rule, self.accuracy)

    @property
    def follows_accuracy(self) -> bool:
        """Whether that decides how closely its cases are solved."""
        return bool(self.accuracy) and not self.solver.is_rtol_given

    @property
    def needs_multigrid(self) -> bool:
        return not self.problem.terms.is_symmetric if self.operator.is_simple else self.facts().needs_multigrid

    def facts(self) -> Facts:
        problem, exterior = self.problem, Exterior.NONE
        if problem.exterior:
            is_smooth = isinstance(problem.exterior, Expression) and not problem.exterior.may_jump
            exterior = Exterior.SMOOTH if is_smooth else Exterior.JUMPS
        stated = problem.box, problem.inside is not None, problem.has_jumps, exterior, dict(problem.parameters)
        terms = problem.terms.present(self.operator), problem.terms.is_forward
        return Facts(type(self.equation), self.scheme, self.operator, *stated, *terms, problem.aspect or 1.0)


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

    def solve(self, asked: Asked) -> Answer:
        return self.series.equation.solve(self, asked)

    def cost(self) -> Cost:
        return self.series.equation.cost(self)
