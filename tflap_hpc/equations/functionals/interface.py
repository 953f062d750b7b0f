"""The interface of a functional, and the solution as it sees it. catalogue.py lists the functionals."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ...numerics.arrays import Array, Mask
from ...numerics.mesh.grid import Grid, Point, interior
from ...numerics.mesh.walls import WalledGrid
from ...numerics.solutions.solution import Sampler
from ..interface import Facts, Series, SteadySystem
from ..quantities import Key, QuantityKind, Reading

if TYPE_CHECKING:  # a job is checked without loading SciPy
    from ...numerics.boundary.band import Band


@dataclass(frozen=True)
class Setting:
    """All that the solutions of one case share. A result file keeps it, so they can also be measured later."""

    facts: Facts
    sampler: Sampler
    array: Callable[[str], np.ndarray]  # gives an array by its name in the result file
    tolerance: float
    has_profile: bool = True  # u has the boundary profile, as any but an initial value does

    @cached_property
    def grid(self) -> Grid:
        """The mesh that is measured on. With walls, it lies on the chart and holds the images too."""
        own = self.sampler.grid
        return own.with_images if isinstance(own, WalledGrid) else own

    def unfolded(self, snapshot: "Snapshot") -> "Snapshot":
        """A snapshot with its arrays on that mesh."""
        if self.grid is self.sampler.grid:
            return snapshot
        u, inside, unseen = (self.sampler.grid.padded(each, self.grid) for each in snapshot[:3])
        return snapshot._replace(u=u, inside=inside, unseen=unseen)

    def volumes(self, margin: int = 0) -> Any:
        """The cells that each node of that mesh counts for, with a margin around it. An image counts for none."""
        own = self.sampler.grid
        margins = [(k + margin, k + margin) for k in own.margins_in(self.grid)]
        return 1.0 if self.grid is own else np.pad(own.weights / own.cell, margins)

    @cached_property
    def band(self) -> "Band | None":
        """The band of nodes near the boundary, or None if the scheme knows no outline."""
        from ...numerics.boundary.band import Band

        edge = self.sampler.edge
        return Band(edge, self.grid, self.has_profile) if edge and len(edge.outline.chords) else None

    @cached_property
    def inside(self) -> Mask:
        """The nodes inside the outline, which the case must have."""
        from ...numerics.boundary.band import MARGIN, depths

        assert self.sampler.edge
        depth = depths(self.sampler.edge.outline, self.grid.widened(MARGIN))[0]
        return interior(depth, MARGIN)[self.sampler.grid.window_in(self.grid)] > 0


class Snapshot(NamedTuple):
    """The solution at one time, or the only one, or the first mode."""

    u: Array
    inside: Mask
    unseen: Array  # at each node, a bound on the error that other meshes need not show
    solver_error: float  # a bound for any node
    integral: Reading


class Effort(NamedTuple):
    """The cost of measuring a functional on one solution, for each node."""

    seconds: float = 1e-7  # nominal seconds
    bytes: float = 26
    uses_the_band: bool = False  # the band costs time and memory in proportion to the length of the boundary


@dataclass(frozen=True)
class Functional(ABC):
    """A measurement of a solution.

    If it has an `example`, its key under `measure` takes a list, and each item gives one functional. Otherwise the key
    is true or false.
    """

    argument: str = ""  # the item, which tells it from others of its kind in a result file
    dimension: int = dataclasses.field(default=2, compare=False, kw_only=True)  # of the problem that it measures

    key: ClassVar[str]  # its key under `measure`, and its argument in Python
    meaning: ClassVar[str]  # shown by `help`
    example: ClassVar[str] = ""
    takes_numbers: ClassVar[bool] = False  # its items are numbers, so a job may write them like an axis of a sweep
    kinds: ClassVar[tuple[QuantityKind, ...]]  # the kinds of quantity that it gives
    field: ClassVar[str] = ""  # the name of an array that it needs besides u, which `solve_for_field` gives
    effort: ClassVar[Effort] = Effort()

    @classmethod
    def of(cls, item: Any) -> "Functional":
        """Make one from an item, as a job or a program gives it."""
        return cls(str(item))

    def obstacle(self, facts: Facts) -> str:
        """The reason why it does not apply to a series, with the fix, or nothing if it does apply."""
        return ""

    def doubts(self, series: Series) -> list[str]:
        """Warnings about its argument, for a series that it applies to."""
        return []

    def keys(self, probes: Sequence[Point]) -> list[Key]:
        return [Key(kind.name, argument=self.argument) for kind in self.kinds if (kind.axis or 0) < self.dimension]

    @abstractmethod
    def readings(self, setting: Setting, snapshots: Sequence[Snapshot], probes: Sequence[Point]) -> list[list[Reading]]:
        """Measure each snapshot, and give one reading for each of `keys`."""

    def solve_for_field(self, system: SteadySystem) -> Array:
        raise NotImplementedError
