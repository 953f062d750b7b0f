"""How a term of the operator is stated, checked, applied and stored, and which symmetries it keeps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.feature import Feature
from ...numerics.grid import Array, Grid, Mask
from ...numerics.linalg.parity import Parity
from ...numerics.operator import Operator
from ...numerics.part import Part
from ...numerics.schemes import Scheme
from ..exact import ExactSolution


class Coefficient(NamedTuple):
    """What the user gave for a term, on a mesh. It is continued a few cells beyond the domain."""

    values: Array  # [component, i, j], or [component] if the term is uniform
    least: float = 0.0  # of its values inside the domain
    heights: Array | None = None  # of detail that the mesh does not resolve, and that was averaged away
    feature: Feature | None = None  # the roughest of that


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
    is_uniform: ClassVar[bool] = False  # it is one number, or a formula without x and y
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

    def check(self, value: float) -> None:  # noqa: B027 (most take any value)
        """Refuse a value of a uniform term."""

    def check_scheme(self, scheme: Scheme) -> None:
        if self.order and not scheme.takes_differences:
            raise TflapError(
                f"the scheme `{scheme.name}` cannot take a {self.key}; set the scheme to fitted, or to central if the "
                "solution is smooth across the boundary"
            )

    def added_to(self, operator: Operator, value: float) -> Operator:
        """What a uniform term changes in the numbers that the profile at the boundary is made from."""
        return operator

    def velocity(self, values: Array, grid: Grid) -> np.ndarray:
        """bx + i by, for a term of order 1. The profile depends on it, and a thumbnail of it is stored under `key`."""
        raise NotImplementedError

    @property
    def has_velocity(self) -> bool:
        return self.order == 1

    @property
    def column(self) -> str:
        """Of the result file's summary."""
        return f"{self.key}_value" if self.is_uniform else f"has_{self.key}"

    def cell(self, value: float) -> float | int:
        return float(value) if self.is_uniform else int(value)
