"""A problem: its domain, and the data that is stated on it and around it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import chain
from typing import Any

import numpy as np

from ..errors import TflapError
from ..numerics.arrays import Array, Mask
from ..numerics.averaging.data import Data
from ..numerics.mesh.grid import SQUARE, Box, Grid
from ..numerics.mesh.walls import Wall, Walls, with_walls
from ..numerics.operators.operator import Operator
from .arrays.source import ArraySource
from .exact import ExactSolution
from .formulas.derivative import derivative
from .formulas.enclosure import roughness
from .formulas.expression import Expression, parse
from .given import Given, at_time, varies_in_time
from .polygon import Polygon
from .reaction import Formula, Reaction, x_and_y
from .sampling import as_condition, at_points, restrict, sample, shape_mask
from .terms.stated import NO_TERMS, Terms

VARIABLES = ("x", "y", "beta", "lambda")
IN_TIME = (*VARIABLES, "t")  # the variables of the data and the terms
IN_A_REACTION = (*IN_TIME, "u")
ZERO = parse("0")

LEVELS_OF_U = 0.37, 2.3  # at which a reaction is examined as a function of place and time; few formulas vanish at them

_ANY = Operator(1)  # for a shape, in which neither β nor λ may stand

Source = Expression | ArraySource | Given
Shape = Expression | Given | Polygon


@dataclass(frozen=True)
class Problem:
    """A domain with its data and terms. If it has no source, one is manufactured from `exact`."""

    name: str
    source: Source | None = None
    exact: Expression | None = None
    box: Box = SQUARE
    inside: Shape | None = None
    bump: int = 0  # the power of a built-in solution whose source has a fast route, or else 0
    exterior: Expression | Given | None = None
    initial: "Problem | None" = None  # a problem whose source is u at t = 0
    parameters: tuple[tuple[str, float], ...] = ()  # the user's parameters; the formulas already hold their values
    terms: Terms = NO_TERMS
    aspect: float | None = None  # a cell's height over its width, if the user gave it or it has been chosen
    defined: tuple[str, ...] = ()
    """The user's definitions, as `name = text`; the formulas already have them written out."""
    walls: Walls | None = None
    """Its sides, unless all absorb. With an infinite end, `box` is the window, and is infinite until one is chosen."""
    reaction: Reaction | None = None
    guess: "Problem | None" = None  # a problem whose source is where Newton's method starts
    time: float = -1.0  # the time at which `at` has fixed it
    rate_of_exact: Expression | None = None  # ∂u/∂t at that time, for a source that is manufactured

    def __post_init__(self) -> None:
        if self.inside and self.source is None and not self.bump:
            raise TflapError("a source can be manufactured only on a rectangle; give `source` for this shape")

    @property
    def dimension(self) -> int:
        return len(self.box)

    @property
    def domain(self) -> Box:
        """Its sides, which may be infinite."""
        return self.walls.domain(self.box) if self.walls else self.box

    @property
    def is_unbounded(self) -> bool:
        return self.walls is not None and self.walls.has(Wall.INFINITE)

    @property
    def has_boundary(self) -> bool:
        """Whether a side or a shape absorbs walkers."""
        return self.walls is None or self.inside is not None or self.walls.has(Wall.ABSORBING)

    def mesh(self, h: float) -> Grid:
        return with_walls(Grid.with_spacing(h, self.box, self.aspect or 1.0), self.walls)

    @cached_property
    def changing(self) -> dict[str, list[Expression | Given]]:
        """The functions that vary in time, by their keys. A reaction is taken at one value of u."""
        stated: dict[str, Any] = {"source": [self.source], "exact": [self.exact], "exterior": [self.exterior]}
        stated |= {term.key: components for term, components in self.terms.given}
        stated["reaction"] = [self.reaction.at_level(LEVELS_OF_U[0])] if self.reaction else []
        return {key: own for key, listed in stated.items() if (own := list(filter(varies_in_time, listed)))}

    @property
    def needs_steps(self) -> bool:
        """Whether it has an initial value, and no exponential gives its course in time."""
        return self.initial is not None and bool(self.reaction or self.changing)

    def at(self, t: float) -> "Problem":
        """The problem with its data and terms as they are at one time."""
        if self.time == t or not self.changing:
            return self
        rate = self.exact and self.source is None and derivative(self.exact, "t").at(t=t)
        fixed = {key: at_time(getattr(self, key), t) for key in ("source", "exact", "exterior")}
        return replace(self, **fixed, terms=self.terms.at(t), time=t, rate_of_exact=rate or None)

    def depends_on(self, name: str) -> bool:
        """Whether beta or lambda enters what is stated."""
        stated = (*self.sources().values(), self.exterior)
        uses = (isinstance(f, Expression) and f.uses({"lambda": "lam"}.get(name, name)) for f in stated)
        return name in ("beta", "lambda") and (self.source is None or any(uses))

    def sources(self) -> dict[str, Source | None]:
        """The data that may be a formula or an array, by its key."""
        guess = {"guess": self.guess.source} if self.guess else {}
        return {"source": self.source, "initial": self.initial.source if self.initial else None, **guess}

    def formulas(self) -> list[tuple[str, Expression]]:
        """Each of its formulas, with its key."""
        listed = *self.terms.parameters, *((term.key, components) for term, components in self.terms.given)
        of_terms = ((key, each) for key, components in listed for each in components)
        own = ("exact", self.exact), ("exterior", self.exterior), ("inside", self.inside)
        reaction = [("reaction", self.reaction.expression)] if isinstance(self.reaction, Formula) else []
        stated = *self.sources().items(), *own, *of_terms, *reaction
        return [(key, each) for key, each in stated if isinstance(each, Expression)]

    def texts(self) -> list[str]:
        """The text of each of its formulas and definitions, as it was typed."""
        return [each.text for _, each in self.formulas()] + [line.partition(" = ")[2] for line in self.defined]

    def misplaced_variable(self) -> tuple[str, str] | None:
        """The key of a formula that has a y or a t though the problem has none, with the error to give."""
        for key in () if self.initial else self.changing:
            return key, "it has a t, which only a problem with `times` has; leave t out, or give `initial` and `times`"
        for key, formula in self.formulas() if self.dimension == 1 else ():
            if formula.uses("y"):
                return (
                    key,
                    f"{formula.text[:60]!r} has a y, and an interval has only x; leave it out, or give a rectangle",
                )
        return None

    def arrays(self) -> dict[str, ArraySource]:
        return {key: source for key, source in self.sources().items() if isinstance(source, ArraySource)}

    @cached_property
    def is_discontinuous(self) -> bool:
        """Whether the source, the initial data, a term of the operator or the reaction may jump in space."""
        stated = [self.source, self.sources()["initial"], *chain(*self.terms.varying.values())]
        stated += [self.reaction.at_level(LEVELS_OF_U[0])] if self.reaction else []
        return any(isinstance(value, Expression) and value.may_jump for value in stated)

    def mask(self, grid: Grid) -> Mask | None:
        if self.inside is None:
            return None
        holds = self.inside.on(grid) if isinstance(self.inside, Polygon) else values_on(self.inside, grid)
        return shape_mask(holds, grid)

    def holds(self, x: Array, y: Array) -> Mask:
        """The condition `inside` at any points."""
        assert self.inside
        if isinstance(self.inside, Polygon):
            return self.inside.holds(x, y)
        return as_condition(self.inside(x=x, y=y) if isinstance(self.inside, Expression) else self.inside.at(x, y))

    def exact_on(self, grid: Grid, inside: Mask | None, operator: Operator) -> Array | None:
        if self.exact is None:
            return None
        return restrict(values_on(self.exact, grid, operator), inside, grid, "exact solution")

    def source_on(
        self, grid: Grid, inside: Mask | None, operator: Operator, what: str = "source"
    ) -> tuple[Array, float]:
        """The source at the interior nodes, and its relative error if that is more than promised, or else 0."""
        f, error = (values_on(self.source, grid, operator), 0.0) if self.source else self._manufacture(grid, operator)
        return restrict(f, inside, grid, what, isinstance(self.source, Given)), error

    def source_data(self, operator: Operator) -> Data | None:
        """The source, or the solution that it is made from, between the nodes. None if it can hide nothing there.

        A source that a program gives is taken at the nodes alone, unless it is to be examined.
        """
        stated = self.source or (None if self.bump else self.exact)
        if isinstance(stated, ArraySource):
            return Data.of_interpolant(stated.interpolant())
        if isinstance(stated, Given) and stated.is_examined and callable(stated.values):
            return Data(stated.at)
        if isinstance(stated, Expression) and (stated.uses("x") or stated.uses("y")):
            return as_data(stated, operator)
        return None

    def of_initial(self) -> "Problem":
        """The problem on this domain whose source is this one's initial data."""
        assert self.initial
        return self.on_its_domain(self.initial)

    def exact_at_the_start(self) -> "Problem":
        """The problem whose source is `exact` at t = 0, as an initial value."""
        assert self.exact
        return Problem("", self.exact.at(t=0.0))

    def on_its_domain(self, other: "Problem") -> "Problem":
        return replace(other, box=self.box, inside=self.inside)

    def exterior_at(self, operator: Operator) -> Data:
        assert self.exterior
        return Data(self.exterior.at) if isinstance(self.exterior, Given) else as_data(self.exterior, operator)

    def _manufacture(self, grid: Grid, operator: Operator) -> tuple[Array, float]:
        assert self.exact is not None
        exact, varying, summands = ExactSolution(self.exact, self.bump, operator, grid), self.terms.varying, []
        for term, stored in self.terms.present(operator).items():
            values = (
                [values_on(f, grid, operator) for f in varying[term]]
                if term in varying
                else list(map(np.array, stored))
            )
            summands.append(term.of_exact(values, exact))
        if self.rate_of_exact:
            summands.append(values_on(self.rate_of_exact, grid, operator))
        if self.reaction:
            x, y = x_and_y(np.ix_(*grid.nodes))
            summands.append(-self.reaction.value(exact.derivative(""), x, y, self.time, operator))
        return reduce(np.add, summands or [np.zeros(grid.shape)]), exact.error


def as_data(expression: Expression, operator: Operator = _ANY) -> Data:
    bound = partial(roughness, expression, beta=operator.beta, lam=operator.lam)
    identity = expression.tree, operator.beta * expression.uses("beta"), operator.lam * expression.uses("lam")
    return Data(partial(at_points, expression, operator), bound, bound_for=bound, identity=identity)


def values_on(function: Source, grid: Grid, operator: Operator = _ANY) -> Array:
    if isinstance(function, Expression):
        return sample(partial(at_points, function, operator), grid)
    return function.on(grid)


BUILT_IN = {
    "bump3": Problem("bump3", exact=parse("(1 - x^2)^3 * (1 - y^2)^3", VARIABLES), bump=3),
    "bump2": Problem("bump2", exact=parse("(1 - x^2)^2 * (1 - y^2)^2", VARIABLES), bump=2),
    "exit_time": Problem("exit_time", source=parse("1")),
}
