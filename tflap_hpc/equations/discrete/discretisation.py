"""The discrete problem that an equation works with."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...numerics.arrays import Array, Map, Mask
from ...numerics.averaging.unseen import Unseen
from ...numerics.convergence.peclet import numerical_diffusion
from ...numerics.linalg.eigenpairs import Pair, Spectrum
from ...numerics.linalg.parity import is_nearly_even
from ...numerics.mesh.continuation import continued
from ...numerics.mesh.feature import Feature
from ...numerics.mesh.grid import Grid, Point, Window
from ...numerics.mesh.portion import Portion
from ...numerics.operators.matrix import Matrix
from ...numerics.operators.upwind import upwind_share
from ...numerics.solutions.solution import Sampler, Solution
from ...numerics.solvers.course import Course, block_around
from ...numerics.solvers.spectrum import lowest_modes, vector_of
from ...numerics.solvers.system import Convergence, System
from ..tolerances import Tolerances
from .sampled_terms import SampledTerms


@dataclass(frozen=True)
class Discretisation:
    """A case's operator A on a mesh. An equation asks it to apply, solve, integrate and read, and never sees how.

    For most schemes the unknowns are the values of u at the nodes inside the domain. For `fitted` they are the averages
    of u against the hat functions of a slightly larger mesh. `lift` and `values` go between the two. Any other array
    that a method takes or returns is on the mesh of the unknowns.
    """

    _system: System
    sampler: Sampler  # reads a function on the case's own mesh at any point
    inside: Mask | None  # the nodes of the case's own mesh that are in the domain, or None for all
    terms: SampledTerms
    tolerances: Tolerances
    to_value: Array | None = None  # the factor that turns each unknown into a value of u
    share: Array | None = None  # the share of a source that each unknown takes, if some take less than all of it
    offset: Array | None = None  # exterior data, continued inwards; the unknowns then stand for u less this
    offset_integral: float = 0.0

    @property
    def grid(self) -> Grid:
        """The mesh of the unknowns."""
        return self._matrix.grid

    @property
    def mask(self) -> Mask:
        """The nodes of that mesh that are unknowns."""
        return self._matrix.unknowns

    @cached_property
    def size(self) -> int:
        return self.grid.size if self._matrix.mask is None else int(np.count_nonzero(self.mask))

    @property
    def area(self) -> float:
        return self.size * self.sampler.grid.cell

    @property
    def mesh_error(self) -> float:
        """The square of h over the domain's radius, which is the usual size of a relative error."""
        return math.pi / self.size if self.grid.dimension > 1 else (2 / self.size) ** 2

    @property
    def is_symmetric(self) -> bool:
        return self._matrix.is_symmetric

    @property
    def least(self) -> float:
        """A lower bound on the real parts of the eigenvalues. It is negative only with a negative potential."""
        return self._matrix.least

    @property
    def jump_rate(self) -> float:
        """The rate at which the noise takes a walker off a node."""
        return self._matrix.jump_rate

    @property
    def margin(self) -> float:
        """A typical rate of the operator if no boundary absorbs walkers, so that it may be singular. Otherwise 0."""
        return self._matrix.margin

    @property
    def loses_no_walkers(self) -> bool:
        """Whether none are absorbed or killed."""
        return bool(self.margin) and not np.any(self.terms.potential())

    @property
    def threads(self) -> int:
        return self._matrix.threads

    def apply(self, unknowns: Array) -> Array:
        return self._matrix.apply(unknowns)

    def others_applied_to(self, u: Array) -> Array:
        """Apply the terms other than the noise to a function that need not vanish off the unknowns."""
        return self.terms.others_applied_to(partial(self.grid.padded, u)) * self.mask

    @property
    def whole_mesh(self) -> Portion:
        return Portion(self.grid.shape)

    def portion_for(self, *functions: Array) -> Portion:
        """A quadrant if these functions are even along every axis and A keeps them so, and otherwise the whole mesh."""
        is_even = self._system.splits and all(map(is_nearly_even, functions))
        return Portion(self.grid.shape, self._matrix.window) if is_even else self.whole_mesh

    def product(self, portion: Portion) -> Map:
        """The same as `apply` on a portion of the mesh, for one who calls it many times."""
        return self._system.product_on(portion)

    def inverse(self, shift: float, portion: Portion) -> Map:
        """A cheap approximation there to the inverse of A plus so many times the identity."""
        return self._system.shifted(shift).inverse_on(portion)

    def damping(self, slope: Array, portion: Portion) -> float:
        """The mean rate at which a reaction with this derivative there damps u, or 0 if it does not."""
        return max(0.0, -float(np.mean(slope, where=portion.cut(self.mask))))

    def blocks_around(self, points: Sequence[Point]) -> list[Window]:
        """For each point, a block of nodes so large that an error cannot be small on all of them by chance."""
        own = self.sampler.grid
        charted = np.transpose(own.to_the_chart(*np.reshape(points, (-1, own.dimension)).T))
        return [block_around(point, self.grid) for point in charted]

    def solve(self, f: Array, rtol: float = 0.0) -> tuple[Array, Convergence]:
        """Solve A w = f, by default to the case's own tolerance."""
        return self._system.solve(f, rtol)

    def shifted(self, shift: float) -> "Discretisation":
        """A copy whose `solve` is for A plus so many times the identity."""
        return replace(self, _system=self._system.shifted(shift))

    def lowest_modes(self, count: int, tolerance: float = 0.0) -> Spectrum:
        """The eigenvalues with the least real parts. `mode` gives the eigenvector of each pair."""
        return lowest_modes(self._system, count, tolerance or self.tolerances.modes)

    def mode(self, pair: Pair) -> Array:
        return vector_of(self._system, pair)

    def evolved(self, first: Array, f: Array, times: Array, growth: float, probes: Sequence[Point]) -> Course:
        """Solve dw/dt + A w = f from w = `first`. No solution may grow faster than at the rate `growth`."""
        course = Course(
            self._system, self.tolerances.time, self.tolerances.shifted, growth, times, self.blocks_around(probes)
        )
        course.follow(first, f)
        return course

    def lift(self, f: Array) -> Array:
        """Take a function that is given inside the domain to the unknowns, continuing it where those lie outside."""
        if self.to_value is None:
            return f
        own, inside = self.sampler.grid, np.broadcast_to(True, f.shape) if self.inside is None else self.inside
        first = f.flat[inside.argmax()]
        if np.all(f == first, where=inside):
            return first * self.mask
        return continued(own.padded(f, self.grid), own.padded(inside, self.grid), self.mask)

    def shared(self, f: Array) -> Array:
        """Weigh a source or an initial value with each unknown's share."""
        return f if self.share is None else f * self.share

    def unshared(self, f: Array) -> Array:
        return f if self.share is None else f / np.maximum(self.share, 1e-9)

    def less_offset(self, u: Array) -> Array:
        """The unknowns that stand for a function u which is given at them."""
        return u if self.offset is None else u - self.shared(self.offset * self.mask)

    def values(self, unknowns: Array) -> Array:
        """The values of u at the nodes of the case's own mesh."""
        own = self.sampler.grid.window_in(self.grid)
        values = unknowns if self.to_value is None else unknowns[own] * self.to_value[own]
        return values if self.offset is None else values + self.offset[own]

    def integral(self, unknowns: Array) -> float:
        """The integral of u over the domain."""
        return self.summed(unknowns) + self.offset_integral

    def summed(self, values: Array) -> float:
        """Integrate a function that is given at the unknowns."""
        return self.grid.integral(values)

    def solution(self, unknowns: Array, convergence: Convergence) -> Solution:
        grid, how = self.sampler.grid, convergence[:-1]  # without the error
        return Solution(self.values(unknowns), grid.x, grid.y, *how, self.integral(unknowns), self.sampler)

    def unseen_in_the_terms(self, states: Iterable[Array]) -> Unseen:
        """The error that coefficients which the mesh does not resolve may have caused in these solutions."""
        if not any(each.varies for each in self.terms.coefficients.values()):
            return Unseen()
        from .term_error import unseen_in  # SciPy's image filters load only when they are needed

        return unseen_in(self.terms, self._matrix, states, self.offset, self.share)

    def peclet(self) -> float:
        """The largest cell Péclet number. It is infinite if a drift meets no diffusion or tempered jumps."""
        along = zip(self.terms.upwinded() or (), self.grid.widths, self.terms.hopping_rates(), strict=False)
        with np.errstate(all="ignore"):
            ratios = [np.abs(speed) / (width * rate) for speed, width, rate in along]
        return max((float(np.nanmax(each, initial=0, where=self.mask)) for each in ratios), default=0.0)

    def numerical_diffusion(self, unknowns: Array, source: Array | None = None) -> Feature | None:
        """The place, if any, where the drift's numerical diffusion outweighs the noise in this solution."""
        velocity = self.terms.upwinded()
        if velocity is None:
            return None

        def noise(u: Array) -> Array:
            return self._matrix.convolved(u) + self.terms.local_noise_applied_to(u)

        is_inner = self.mask & ~self.terms.mesh.is_near_boundary
        rates = zip(velocity, self.grid.widths, self.terms.hopping_rates(), strict=True)
        upwinded = [along * upwind_share(along / width, rate) for along, width, rate in rates]
        return numerical_diffusion(self._matrix, noise, upwinded, is_inner, unknowns, self.offset, source)

    @property
    def _matrix(self) -> Matrix:
        return self._system.matrix
