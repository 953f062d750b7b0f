"""A problem: its domain, its source and, if known, its exact solution."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..numerics.averaging.data import Data
from ..numerics.grid import SQUARE, Array, Box, Grid, Mask
from ..text import exact_point
from .arrays.source import ArraySource
from .enclosure import roughness
from .expression import Expression, parse
from .given import Given
from .polygon import Polygon
from .sampling import as_condition, restrict, sample, shape_mask

VARIABLES = ("x", "y", "beta", "lambda")
ZERO = parse("0")


@dataclass(frozen=True)
class Problem:
    """Without a source, it is manufactured from `exact`; `bump` marks the two that have a fast route."""

    name: str
    source: Expression | ArraySource | Given | None = None
    exact: Expression | None = None
    box: Box = SQUARE
    inside: Expression | Given | Polygon | None = None
    bump: int = 0
    exterior: Expression | Given | None = None
    equation: str = "steady"  # a module in equations/
    extras: tuple[tuple[str, Any], ...] = ()  # that equation's own keys, and their values
    parameters: tuple[tuple[str, float], ...] = ()  # the user's; they are already numbers in all the above

    def identity(self) -> list[Any]:
        """All that defines the problem, in a form that does not depend on spelling or file names."""
        terms = [self.name, self.source, self.exact, self.box, self.inside]
        is_plain = self.equation == "steady" and self.exterior is None
        return _identity(terms if is_plain else [*terms, self.exterior, self.equation, self.extras])

    def extra(self, key: str) -> Any:
        return dict(self.extras)[key]

    def depends_on(self, name: str) -> bool:
        """Whether beta or lambda enters what is stated."""
        stated = (*self.functions().values(), self.exterior)
        uses = (isinstance(f, Expression) and f.uses({"lambda": "lam"}.get(name, name)) for f in stated)
        return name in ("beta", "lambda") and (self.source is None or any(uses))

    def functions(self) -> dict[str, Any]:
        """Its source, and whatever else may be an expression or an array file, by key."""
        return {"source": self.source, **dict(self.extras)}

    @property
    def is_forced(self) -> bool:
        return self.exterior is not None or self.source != ZERO

    @cached_property
    def has_jumps(self) -> bool:
        """Whether the source or the initial data may be discontinuous."""
        return any(isinstance(value, Expression) and value.may_jump for value in self.functions().values())

    def describe(self) -> str:
        (x0, x1), (y0, y1) = self.box
        terms = [f"u = {self.exact.text}"] if self.exact else []
        source = self.source if self.equation == "steady" or self.source != ZERO else None
        named = ("f", source), ("exterior", self.exterior), *self.extras
        terms += [_in_words(name, value) for name, value in named if value is not None]
        shape = f" where {self.inside.text}" if isinstance(self.inside, Expression) else ""
        shape += f" {self.inside.text}" if isinstance(self.inside, Polygon) else ""
        return f"{', '.join(terms)} on {exact_point(x0, x1)} x {exact_point(y0, y1)}{shape}"

    def mask(self, grid: Grid) -> Mask | None:
        if self.inside is None:
            return None
        return shape_mask(
            self.inside.on(grid) if isinstance(self.inside, Polygon) else values_on(self.inside, grid), grid
        )

    def holds(self, x: Array, y: Array) -> Mask:
        """The condition `inside` at any points."""
        assert self.inside
        if isinstance(self.inside, Polygon):
            return self.inside.holds(x, y)
        return as_condition(self.inside(x=x, y=y) if isinstance(self.inside, Expression) else self.inside.at(x, y))

    def exact_on(self, grid: Grid, inside: Mask | None, beta: float, lam: float) -> Array | None:
        if self.exact is None:
            return None
        return restrict(values_on(self.exact, grid, beta, lam), inside, grid, "exact solution")

    def source_on(
        self, grid: Grid, inside: Mask | None, beta: float, lam: float, constant: float, what: str = "source"
    ) -> tuple[Array, float]:
        """The source at the interior nodes, and its relative error if that is more than promised, or else 0."""
        error = 0.0
        if self.source:
            f = values_on(self.source, grid, beta, lam)
        else:
            f, error = self._manufacture(grid, beta, lam)
            f *= constant
        return restrict(f, inside, grid, what, isinstance(self.source, Given)), error

    def source_data(self, beta: float, lam: float) -> Data | None:
        """The source, or the solution that it is made from, between the nodes. None if it can hide nothing there.

        A source that a program gives is taken at the nodes alone.
        """
        stated = self.source or (None if self.bump else self.exact)
        if isinstance(stated, ArraySource):
            return Data.of_table(stated.table(self.box))
        if isinstance(stated, Expression) and (stated.uses("x") or stated.uses("y")):
            return as_data(stated, beta, lam)
        return None

    def of_initial(self) -> "Problem":
        """The problem on this domain whose source is this one's initial data."""
        initial = self.extra("initial")
        return replace(
            initial if isinstance(initial, Problem) else Problem("", initial), box=self.box, inside=self.inside
        )

    def initial_on(self, grid: Grid, inside: Mask | None, beta: float, lam: float, constant: float) -> Array:
        return self.of_initial().source_on(grid, inside, beta, lam, constant, "initial value")[0]

    def exterior_at(self, beta: float, lam: float) -> Data:
        assert self.exterior
        return Data(self.exterior.at) if isinstance(self.exterior, Given) else as_data(self.exterior, beta, lam)

    def _manufacture(self, grid: Grid, beta: float, lam: float) -> tuple[Array, float]:
        from .bumps import bump_source  # these load SciPy, which reading a job does not need
        from .manufactured import TOLERANCE, manufactured_source

        if self.bump:
            return bump_source(self.bump, beta, lam, grid), 0.0
        assert self.exact is not None
        f, error = manufactured_source(partial(_at, self.exact, beta, lam), beta, lam, grid)
        return f, error if error > TOLERANCE else 0.0


def as_data(expression: Expression, beta: float = 1, lam: float = 0) -> Data:
    bound = partial(roughness, expression, beta=beta, lam=lam)
    return Data(partial(_at, expression, beta, lam), bound, lenient=partial(bound, is_lenient=True))


def values_on(function: Expression | ArraySource | Given, grid: Grid, beta: float = 1, lam: float = 0) -> Array:
    return sample(partial(_at, function, beta, lam), grid) if isinstance(function, Expression) else function.on(grid)


def _identity(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_identity, value))
    if isinstance(value, ArraySource):
        return value.identity()
    if isinstance(value, Polygon):
        return ["polygon", value.vertices]
    return value.tree if isinstance(value, Expression) else value


def _in_words(name: str, value: Any) -> str:
    if isinstance(value, ArraySource):
        return f"{name} from {value.path.name} (sha256 {value.digest[:12]})"
    if isinstance(value, tuple) and len(value) > 6:
        return f"{len(value)} {name} from {value[0]:g} to {value[-1]:g}"
    return f"{name} = {value.text if isinstance(value, Expression) else value}"


def _at(expression: Expression, beta: float, lam: float, x: Array, y: Array) -> Array:
    return np.asarray(expression(x=x, y=y, beta=beta, lam=lam))


BUILT_IN = {
    "bump3": Problem("bump3", exact=parse("(1 - x^2)^3 * (1 - y^2)^3", VARIABLES), bump=3),
    "bump2": Problem("bump2", exact=parse("(1 - x^2)^2 * (1 - y^2)^2", VARIABLES), bump=2),
    "exit_time": Problem("exit_time", source=parse("1")),
}
