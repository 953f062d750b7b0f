"""A problem: its domain, and the data that is stated on it and around it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np

from ..errors import TflapError
from ..numerics.arrays import Array, Mask
from ..numerics.averaging.data import Data
from ..numerics.mesh.grid import SQUARE, Box, Grid
from ..numerics.mesh.walls import Wall, Walls, with_walls
from ..numerics.operators.operator import Operator
from .arrays.source import ArraySource
from .exact import ExactSolution
from .formulas.enclosure import roughness
from .formulas.expression import Expression, parse
from .given import Given
from .polygon import Polygon
from .sampling import as_condition, at_points, restrict, sample, shape_mask
from .terms.stated import NO_TERMS, Terms

VARIABLES = ("x", "y", "beta", "lambda")
ZERO = parse("0")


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

    def depends_on(self, name: str) -> bool:
        """Whether beta or lambda enters what is stated."""
        stated = (*self.sources().values(), self.exterior)
        uses = (isinstance(f, Expression) and f.uses({"lambda": "lam"}.get(name, name)) for f in stated)
        return name in ("beta", "lambda") and (self.source is None or any(uses))

    def sources(self) -> dict[str, Source | None]:
        """The data that may be a formula or an array, by its key."""
        return {"source": self.source, "initial": self.initial.source if self.initial else None}

    def formulas(self) -> list[tuple[str, Expression]]:
        """Each of its formulas, with its key."""
        listed = *self.terms.parameters, *((term.key, components) for term, components in self.terms.given)
        of_terms = ((key, each) for key, components in listed for each in components)
        own = ("exact", self.exact), ("exterior", self.exterior), ("inside", self.inside)
        stated = *self.sources().items(), *own, *of_terms
        return [(key, each) for key, each in stated if isinstance(each, Expression)]

    def texts(self) -> list[str]:
        """The text of each of its formulas and definitions, as it was typed."""
        return [each.text for _, each in self.formulas()] + [line.partition(" = ")[2] for line in self.defined]

    def misplaced_y(self) -> tuple[str, str] | None:
        """The key of a formula that has a y though the problem has none, with the error to give."""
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
        """Whether the source, the initial data or a term of the operator may be discontinuous."""
        stated = *self.sources().values(), *(each for components in self.terms.varying.values() for each in components)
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
        return replace(self.initial, box=self.box, inside=self.inside)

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
        return reduce(np.add, summands or [np.zeros(grid.shape)]), exact.error


def as_data(expression: Expression, operator: Operator = _ANY) -> Data:
    bound = partial(roughness, expression, beta=operator.beta, lam=operator.lam)
    identity = expression.tree, operator.beta, operator.lam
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
