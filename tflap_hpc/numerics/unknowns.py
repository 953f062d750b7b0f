"""What a scheme solves for, and the way from values at the nodes to those unknowns and back."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .drift.local import LocalTerms
from .grid import Array, Mask, window
from .solution import Sampler, Solution
from .system import Convergence, System
from .unseen import Unseen

_REACH = 2  # the longest step, along each axis, by which a source is continued


class Unknowns(NamedTuple):
    """For most schemes, the values at the nodes inside. For `fitted`, hat averages on a slightly larger mesh."""

    system: System
    sampler: Sampler
    inside: Mask | None  # of the nodes of the problem's own mesh
    to_value: Array | None = None  # on the system's mesh, what turns an unknown into a value
    offset: Array | None = None  # there too: exterior data, continued inwards, which the unknowns are counted from
    offset_integral: float = 0.0
    terms: LocalTerms | None = None
    thumbnail: Array | None = None  # of the drift, for the result file

    @property
    def size(self) -> int:
        mask = self.system.mask
        return self.system.A.grid.size if mask is None else int(np.count_nonzero(mask))

    def lift(self, f: Array) -> Array:
        """A function that is given inside, at the unknowns. It need not exist outside, so it is continued."""
        if self.to_value is None:
            return f
        assert self.system.mask is not None
        inside = np.broadcast_to(True, f.shape) if self.inside is None else self.inside
        first = f.flat[inside.argmax()]
        if np.all(f == first, where=inside):
            return first * self.system.mask
        margins = [(rows.start, rows.start) for rows in self._window]
        return continued(np.pad(f, margins), np.pad(inside, margins), self.system.mask)

    def less_offset(self, u: Array) -> Array:
        """The unknowns that stand for a function which is given at them."""
        if self.offset is None:
            return u
        return u - self.offset * (True if self.system.mask is None else self.system.mask)

    def values(self, unknowns: Array) -> Array:
        values = unknowns if self.to_value is None else unknowns[self._window] * self.to_value[self._window]
        return values if self.offset is None else values + self.offset[self._window]

    def integral(self, unknowns: Array) -> float:
        return self.sampler.grid.h**2 * float(unknowns.sum()) + self.offset_integral

    def unseen_in_the_terms(self, states: Iterable[Array]) -> Unseen:
        """For these solutions."""
        if self.terms is None:
            return Unseen()
        whole = (u if self.offset is None else u + self.offset for u in states)
        return self.terms.unseen(whole, self.system.mask, self.system.A.h, self.system.A.weights[0, 0])

    def solution(self, unknowns: Array, convergence: Convergence) -> Solution:
        grid = self.sampler.grid
        return Solution(self.values(unknowns), grid.x, grid.y, *convergence, self.integral(unknowns), self.sampler)

    @property
    def _window(self) -> tuple[slice, slice]:
        return window(self.sampler.grid, self.system.A.grid)


def continued(f: Array, inside: Mask, wanted: Mask) -> Array:
    """Linearly, along the mesh's short steps that lead inside twice; failing those, by the nearby values."""
    i, j = np.nonzero(wanted & ~inside)
    sums, weights = np.zeros((2, 2, len(i)))
    for a, b in np.ndindex(2 * _REACH + 1, 2 * _REACH + 1):
        a, b = a - _REACH, b - _REACH
        # A step off the mesh ends on its rim, which is outside.
        once, twice = (((i + k * a).clip(0, f.shape[0] - 1), (j + k * b).clip(0, f.shape[1] - 1)) for k in (1, 2))
        share = inside[once] / max(1, a * a + b * b) ** 2
        sums += [share * inside[twice] * (2 * f[once] - f[twice]), share * f[once]]
        weights += [share * inside[twice], share]
    choice = (weights[0] == 0).astype(int), np.arange(len(i))
    f[i, j] = sums[choice] / np.maximum(weights[choice], 1e-9)
    return f
