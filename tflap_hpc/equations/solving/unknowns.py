"""What a scheme solves for, and the way from values at the nodes to those unknowns and back."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...numerics.continuation import continued
from ...numerics.feature import Feature
from ...numerics.grid import Array, Mask, window
from ...numerics.peclet import numerical_diffusion
from ...numerics.solution import Sampler, Solution
from ...numerics.system import Convergence, System
from ...numerics.unseen import Unseen
from ..tolerances import Tolerances
from .sampled_terms import SampledTerms


class Unknowns(NamedTuple):
    """For most schemes, the values at the nodes inside. For `fitted`, hat averages on a slightly larger mesh."""

    system: System
    sampler: Sampler
    inside: Mask | None  # of the nodes of the problem's own mesh
    terms: SampledTerms
    tolerances: Tolerances
    to_value: Array | None = None  # on the system's mesh, what turns an unknown into a value
    share: Array | None = None  # there too: of a source that each takes, if that is not all of it
    offset: Array | None = None  # there too: exterior data, continued inwards, which the unknowns are counted from
    offset_integral: float = 0.0

    @property
    def mask(self) -> Mask:
        """Of the nodes of the system's mesh."""
        matrix = self.system.matrix
        return np.broadcast_to(True, matrix.grid.shape) if matrix.mask is None else matrix.mask

    @property
    def size(self) -> int:
        matrix = self.system.matrix
        return matrix.grid.size if matrix.mask is None else int(np.count_nonzero(matrix.mask))

    @property
    def area(self) -> float:
        return self.size * self.sampler.grid.cell

    def lift(self, f: Array) -> Array:
        """A function that is given inside, at the unknowns. It need not exist outside, so it is continued."""
        if self.to_value is None:
            return f
        inside = np.broadcast_to(True, f.shape) if self.inside is None else self.inside
        first = f.flat[inside.argmax()]
        if np.all(f == first, where=inside):
            return self.shared(first * self.mask)
        margins = [(rows.start, rows.start) for rows in self._window]
        return self.shared(continued(np.pad(f, margins), np.pad(inside, margins), self.mask))

    def shared(self, f: Array) -> Array:
        return f if self.share is None else f * self.share

    def unshared(self, f: Array) -> Array:
        return f if self.share is None else f / np.maximum(self.share, 1e-9)

    def less_offset(self, u: Array) -> Array:
        """The unknowns that stand for a function which is given at them."""
        if self.offset is None:
            return u
        return u - self.shared(self.offset * self.mask)

    def values(self, unknowns: Array) -> Array:
        values = unknowns if self.to_value is None else unknowns[self._window] * self.to_value[self._window]
        return values if self.offset is None else values + self.offset[self._window]

    def integral(self, unknowns: Array) -> float:
        return self.sampler.grid.cell * float(unknowns.sum()) + self.offset_integral

    def unseen_in_the_terms(self, states: Iterable[Array]) -> Unseen:
        """For these solutions."""
        whole = (u if self.offset is None else u + self.offset for u in states)
        return self.terms.unseen(whole, self.mask, self.system.matrix.jump_rate)

    def numerical_diffusion(self, unknowns: Array, source: Array | None = None) -> Feature | None:
        """If that of a drift's differences outweighs the noise in this solution."""
        velocity = self.terms.velocity()
        if velocity is None:
            return None
        is_inner = self.mask & ~self.terms.mesh.is_near_boundary
        return numerical_diffusion(self.system.matrix, self._noise, velocity, is_inner, unknowns, self.offset, source)

    def _noise(self, u: Array) -> Array:
        return self.system.matrix.convolved(u) + self.terms.local_noise_applied_to(u)

    def solution(self, unknowns: Array, convergence: Convergence) -> Solution:
        grid = self.sampler.grid
        how = convergence[:-1]  # without the error
        return Solution(self.values(unknowns), grid.x, grid.y, *how, self.integral(unknowns), self.sampler)

    @property
    def _window(self) -> tuple[slice, slice]:
        return window(self.sampler.grid, self.system.matrix.grid)
