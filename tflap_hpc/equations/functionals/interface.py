"""What every functional says of itself, and the solution as it sees it. catalogue.py lists the functionals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ...numerics.grid import Array, Grid, Mask, Point
from ...numerics.solution import Sampler
from ..interface import Facts, SteadySystem
from ..quantities import Key, Kind, Reading

if TYPE_CHECKING:  # a job is checked without loading SciPy
    from ...numerics.boundary.band import Band


@dataclass(frozen=True)
class Setting:
    """What the solutions of one case share. A result file keeps all of it, so they can also be measured later."""

    facts: Facts
    sampler: Sampler
    array: Callable[[str], np.ndarray]  # by its name in the result file
    tolerance: float
    has_profile: bool = True  # an initial value does not

    @property
    def grid(self) -> Grid:
        return self.sampler.grid

    @cached_property
    def band(self) -> "Band | None":
        """None if the scheme knows no outline."""
        from ...numerics.boundary.band import Band

        return self.sampler.edge and Band(self.sampler.edge, self.grid, self.has_profile)

    @cached_property
    def inside(self) -> Mask:
        """By the outline, which it must have."""
        from ...numerics.boundary.band import MARGIN, depths

        assert self.sampler.edge
        depth = depths(self.sampler.edge.outline, self.grid.widened(MARGIN, MARGIN))[0]
        return depth[MARGIN:-MARGIN, MARGIN:-MARGIN] > 0


class Snapshot(NamedTuple):
    """The solution at one time, or the only one, or the first mode."""

    u: Array
    inside: Mask
    unseen: Array  # at each node, a bound on the error that other meshes need not show
    solver_error: float  # at any node
    integral: Reading


@dataclass(frozen=True)
class Functional(ABC):
    """Its key under `measure` is true or false, unless it has an example. Then each item of a list gives one."""

    argument: str = ""  # that item, which tells it from the others in a result file

    key: ClassVar[str]  # also an argument of `solve`
    meaning: ClassVar[str]  # for the docstring of that
    example: ClassVar[str] = ""
    takes_numbers: ClassVar[bool] = False  # as those items, which a job may then write like an axis of a sweep
    kinds: ClassVar[tuple[Kind, ...]]  # of its quantities
    field: ClassVar[str] = ""  # the name of an array that it needs besides u, which `solve_for_field` gives

    @classmethod
    def of(cls, item: Any) -> "Functional":
        """From an item as a job or a program gives it."""
        return cls(str(item))

    def obstacle(self, facts: Facts) -> str:
        """Why it does not apply to a series, with the fix. Empty if it does."""
        return ""

    def keys(self, probes: Sequence[Point]) -> list[Key]:
        return [Key(kind.name, argument=self.argument) for kind in self.kinds]

    @abstractmethod
    def readings(self, setting: Setting, snapshots: Sequence[Snapshot], probes: Sequence[Point]) -> list[list[Reading]]:
        """For each snapshot, one for each key."""

    def solve_for_field(self, system: SteadySystem) -> Array:
        raise NotImplementedError
