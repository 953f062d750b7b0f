"""How a term of the operator is stated, checked, applied and stored, and which symmetries it keeps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.feature import Feature
from ...numerics.grid import Array, Grid, Mask
from ...numerics.linalg.parity import Parity
from ...numerics.operator import Operator
from ...numerics.part import Part
from ...numerics.schemes import Scheme
from ..exact import ExactSolution
from ..expression import Expression
from ..given import Given

Varying = Expression | Given
Components = tuple[Varying, ...]
Values = tuple[float, ...]  # what a result file keeps of a term; it is absent if all of them are 0


class Column(NamedTuple):
    name: str
    default: Any  # its value in older files
    format_version: int  # that added it
    same_as: str = ""  # the column whose values it has in older files, in place of that


class Coefficient(NamedTuple):
    """What the user gave for a term, on a mesh. It is continued a few cells beyond the domain."""

    values: Sequence[Any]  # for each component, an array on the mesh; a strength of the noise may be one number
    least: float = 0.0  # of its values inside the domain
    heights: Array | None = None  # of detail that the mesh does not resolve, and that was averaged away
    feature: Feature | None = None  # the roughest of that

    @property
    def varies(self) -> bool:
        return any(np.ndim(each) for each in self.values)

    def mapped(self, change: Callable[[Array], Array]) -> "Coefficient":
        """With this done to each array of its values."""
        return self._replace(values=[change(each) if np.ndim(each) else each for each in self.values])


class Mesh(NamedTuple):
    """Where and how a term is to be discretised."""

    grid: Grid
    scheme: Scheme
    operator: Operator
    is_forward: bool = False  # the term's adjoint is wanted, for the density of walkers
    is_near_boundary: Mask = np.zeros((), bool)  # where a difference must be as short as it can be


@dataclass(frozen=True)
class Term(ABC):
    """It holds no values. Those that a problem gives it are in `Terms`."""

    # How it is stated.
    key: ClassVar[str]  # in a job's problem, and as an argument in Python
    meaning: ClassVar[str]  # of that argument, for `help`
    example: ClassVar[tuple[str, ...]]  # an expression for each component
    default: ClassVar[float] = 0.0
    # What it is like.
    order: ClassVar[int | None]  # of its highest derivative; None if it is not local
    is_symmetric: ClassVar[bool] = True  # its matrix equals its transpose
    parities: ClassVar[tuple[Parity, ...]] = ((False, False),)  # of its components, if it is to keep both mirrors
    # How it is stored.
    format_version: ClassVar[int]  # of the first result files that have its column

    @abstractmethod
    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        """Its matrix."""

    @abstractmethod
    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        """What it makes of a known solution, for a manufactured source. Each component has values at the nodes."""

    def check_scheme(self, scheme: Scheme) -> None:
        if self.order and not scheme.takes_differences:
            raise TflapError(
                f"the scheme `{scheme.name}` cannot take a {self.key}; set the scheme to fitted, or to central if the "
                "solution is smooth across the boundary"
            )

    def velocity(self, values: Sequence[Array], grid: Grid) -> np.ndarray:
        """bx + i by, for a term of order 1. The profile depends on it, and a thumbnail of it is stored under `key`."""
        raise NotImplementedError

    @property
    def has_velocity(self) -> bool:
        return self.order == 1

    def values(self, components: Components, operator: Operator) -> Values:
        return (1.0,)

    def is_sampled(self, values: Values) -> bool:
        """Whether its coefficient is taken on the mesh."""
        return any(values)

    @property
    def flag(self) -> str:
        """The column of the result file's summary that says so."""
        return f"has_{self.key}"

    def columns(self) -> list[Column]:
        return [Column(self.flag, 0, self.format_version)]

    def cells(self, values: Values) -> dict[str, Any]:
        """In its columns. An absent term has no values."""
        return {self.flag: int(any(values))}

    def values_in(self, row: Mapping[str, Any]) -> Values:
        return (float(row[self.flag]),)
