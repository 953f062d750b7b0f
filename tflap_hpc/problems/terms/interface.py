"""The interface of a term of the operator: how it is stated, checked, discretised and stored."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array, Mask
from ...numerics.kernels.interface import Kernel
from ...numerics.linalg.parity import Parity
from ...numerics.mesh.feature import Feature
from ...numerics.mesh.grid import Grid
from ...numerics.operators.operator import Operator, Process, Strength
from ...numerics.operators.part import Part
from ...numerics.operators.schemes import Scheme
from ..exact import ExactSolution
from ..formulas.expression import Expression
from ..given import Given

Varying = Expression | Given
Components = tuple[Varying, ...]
Values = tuple[float, ...]  # the numbers that a result file keeps of a term, which is absent if all of them are 0


class Column(NamedTuple):
    """A column of the result file's summary."""

    name: str
    default: Any  # its value in older files
    format_version: int  # the version that added it
    same_as: str = ""  # in older files it has the values of this column, and not the default


class Harmonic(NamedTuple):
    """The nodes at which the strength of a noise is a harmonic mean."""

    is_used: Mask
    errors: Array  # of integrating it
    lingering: Array  # the share by which it is below the plain mean, since walkers linger in a part of the hat


class Coefficient(NamedTuple):
    """The coefficient that the user gave for a term, on a mesh. It is continued a few cells beyond the domain."""

    values: Sequence[Any]  # for each component, an array on the mesh; a strength of the noise may be one number
    least: float = 0.0  # its least value inside the domain
    heights: Array | None = None  # the heights of detail that the mesh does not resolve, and that was averaged away
    feature: Feature | None = None  # the roughest such detail
    harmonic: Harmonic | None = None

    @property
    def varies(self) -> bool:
        return any(np.ndim(each) for each in self.values)

    def mapped(self, change: Callable[[Array], Array]) -> "Coefficient":
        """A copy with this change made to each array among its values."""
        return self._replace(values=[change(each) if np.ndim(each) else each for each in self.values])


class Mesh(NamedTuple):
    """The mesh and the scheme with which a term is to be discretised."""

    grid: Grid
    scheme: Scheme
    operator: Operator
    is_forward: bool = False  # the term's adjoint is wanted, for the density of walkers
    is_near_boundary: Mask = np.zeros((), bool)  # where a difference must be as short as it can be
    hopping_rates: Sequence[Strength] = (0.0, 0.0)  # of the noise along each axis, which a drift is fitted to
    drifts_of_jumps: Sequence[Strength] = (0.0, 0.0)  # along each axis and in cells, which the drift takes over


@dataclass(frozen=True)
class Term(ABC):
    """One summand of the operator. It holds no coefficient; those that a problem gives are in `Terms`."""

    # How it is stated.
    key: ClassVar[str]  # its key in a job's problem, and its argument in Python
    meaning: ClassVar[str]  # shown by `help`
    example: ClassVar[tuple[str, ...]]  # an expression for each component
    default: ClassVar[float] = 0.0
    # What it is like.
    is_noise: ClassVar[bool] = False  # it adds processes, whose strengths are its coefficient
    order: ClassVar[int | None]  # the order of its highest derivative, or None if it is not local
    is_symmetric: ClassVar[bool] = True  # its matrix equals its transpose, even if its coefficient varies
    parities: ClassVar[tuple[Parity, ...]] = ((False, False),)
    """The parities that its components must have, for it to commute with the reflections."""
    # How it is stored.
    format_version: ClassVar[int]  # the version of the first result files that have its column

    @abstractmethod
    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        """The term's matrix on a mesh."""

    @abstractmethod
    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        """Apply the term to a known solution, for a manufactured source.

        `values` holds its coefficient at the nodes.
        """

    def check_scheme(self, scheme: Scheme) -> None:
        if self.order and not scheme.takes_differences:
            raise TflapError(
                f"the scheme `{scheme.name}` cannot take a {self.key}; set the scheme to fitted, or to central if the "
                "solution is smooth across the boundary"
            )

    @property
    def component_counts(self) -> tuple[int, ...]:
        """The numbers of components that a user may give in the plane. On an interval, every term has one."""
        return (len(self.example),)

    def check(self, components: Components, jumps: type[Kernel]) -> None:  # noqa: B027 (most take any coefficient)
        """Refuse a coefficient that is wrong whatever β and λ are."""

    def varies(self, components: Components) -> bool:
        """Whether this coefficient has to be sampled on the mesh."""
        return True

    def added_to(self, operator: Operator, components: Components) -> Operator:
        """The operator with this term's part of the noise."""
        return operator

    def processes(self, strengths: Sequence[Strength], operator: Operator) -> list[Process]:
        """The processes that it adds to the noise, for these strengths along the axes."""
        return []

    def velocity(self, values: Sequence[Array], grid: Grid) -> Sequence[Array]:
        """The component along each axis of the velocity, for a term of order 1."""
        raise NotImplementedError

    @property
    def has_velocity(self) -> bool:
        return self.order == 1

    @property
    def has_preview(self) -> bool:
        """Whether the profile at the boundary depends on its coefficient, so that a result file keeps a preview."""
        return self.has_velocity or self.is_noise

    def values(self, components: Components, operator: Operator) -> Values:
        """The numbers that a result file keeps of this coefficient."""
        return (1.0,)

    def is_sampled(self, values: Values) -> bool:
        """Whether the coefficient that these stored values stand for is sampled on the mesh."""
        return any(values)

    @property
    def flag(self) -> str:
        """The column of the summary that says whether it is sampled."""
        return f"has_{self.key}"

    def columns(self) -> list[Column]:
        return [Column(self.flag, 0, self.format_version)]

    def cells(self, values: Values) -> dict[str, Any]:
        """The values of its columns. An absent term has no `values`."""
        return {self.flag: int(any(values))}

    def values_in(self, row: Mapping[str, Any]) -> Values:
        return (float(row[self.flag]),)
