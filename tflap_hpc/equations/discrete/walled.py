"""The discretisation of a problem with walls or infinite ends.

Its data, its shape and its coefficients are sampled on the chart of its mesh, by the code that serves any problem. Only
the matrix is another, and `fitted` corrects it only where walkers are absorbed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array, Mask
from ...numerics.averaging.unseen import Unseen
from ...numerics.boundary.correction import Correction, Layer
from ...numerics.boundary.distance import distances
from ...numerics.boundary.ends import Ends
from ...numerics.boundary.general_correction import FIRST_ORDER_WITHIN
from ...numerics.boundary.half_plane import HalfPlane, grouping
from ...numerics.boundary.lines import along_intervals, along_lines
from ...numerics.boundary.normal_symbols import CellOperator
from ...numerics.boundary.unfolded import Unfolded
from ...numerics.convergence.peclet import numerical_diffusion
from ...numerics.mesh.axis import Interval
from ...numerics.mesh.feature import Feature
from ...numerics.mesh.grid import Point
from ...numerics.mesh.tails import depths_in_the_tails
from ...numerics.mesh.walls import MOST_BASIS, WalledGrid
from ...numerics.operators.upwind import upwind_share
from ...numerics.operators.walled import Summands, WalledMatrix
from ...numerics.solutions.solution import Sampler
from ...numerics.solvers.course import Course
from ...numerics.solvers.system import Convergence
from ...numerics.solvers.walled import WalledSystem
from ..interface import Case, SolveOptions
from ..tolerances import solver_and_tolerances
from .discretisation import Discretisation
from .fitting import Fit, edge_of, shared_geometry
from .sampled_terms import SampledTerms

_FADING = 4
"""The correction falls like this power of the cells' width along the normal, or it would kill walkers far out."""


@dataclass(frozen=True)
class WalledDiscretisation(Discretisation):
    """Its unknowns lie on an enlarged mesh of the chart, where they are 0 on the images of the domain."""

    _system: WalledSystem

    @property
    def mesh(self) -> WalledGrid:
        return self.matrix.mesh

    @property
    def matrix(self) -> WalledMatrix:
        return self._system.matrix

    def stationary(self) -> tuple[Array, Convergence]:
        """The density that does not change, with the integral 1."""
        return self._system.stationary()

    def evolved(self, first: Array, f: Array, times: Array, growth: float, probes: Sequence[Point]) -> Course:
        return super().evolved(first * self.mask, f * self.mask, times, growth, probes)

    def values(self, unknowns: Array) -> Array:
        """A node at which walkers vanish to infinity takes the value beside it."""
        values = super().values(unknowns)
        if self.mesh.is_unbounded and not self.mask[self.mesh.window_in(self.grid)][_last_nodes(self.mesh)].any():
            tails = ((axis.tails, axis.size) for axis in self.mesh.axes)
            kept = (np.arange(size).clip(bool(low), size - 1 - bool(high)) for (low, high), size in tails)
            values = values[np.ix_(*kept)]
        return values

    def others_applied_to(self, u: Array) -> Array:
        return self.matrix.others_applied_to(u) * self.mask

    def summed(self, values: Array) -> float:
        return self.grid.cell * float(np.vdot(values[self.matrix.window], self.matrix.volumes))

    def unseen_in_the_terms(self, states: Iterable[Array]) -> Unseen:
        return super().unseen_in_the_terms(map(self.unfolded, states))

    def numerical_diffusion(self, unknowns: Array, source: Array | None = None) -> Feature | None:
        """Only the window is examined."""
        velocity, is_examined = self.terms.upwinded(), self.matrix.is_in_the_window
        if velocity is None:
            return None
        rates = zip(velocity, self.grid.widths, self.terms.hopping_rates(), strict=True)
        upwinded = [along * upwind_share(along / width, rate) for along, width, rate in rates]
        is_inner, offset = is_examined & ~self.terms.mesh.is_near_boundary, self.offset

        def noise(u: Array) -> Array:
            return self.matrix.convolved(u) * is_examined

        return numerical_diffusion(self.matrix, noise, upwinded, is_inner, self.unfolded(unknowns), offset, source)

    def unfolded(self, unknowns: Array) -> Array:
        """The unknowns with their images."""
        for number, (axis, block) in enumerate(zip(self.mesh.axes, self.matrix.window, strict=True)):
            indices = np.arange(self.grid.shape[number]) - block.start
            unknowns = unknowns.take(block.start + axis.images(indices, block.stop - block.start), number)
        return unknowns


def discretise_with_walls(case: Case, grid: WalledGrid, asked: SolveOptions, fit: Fit | None) -> WalledDiscretisation:
    if grid.longest_basis > MOST_BASIS and case.series.operator.has_jumps:
        cells = f"{grid.longest_basis:,} cells along an axis with its tails, and jumps allow {MOST_BASIS:,}"
        raise TflapError(f"h = {grid.h:g} gives {cells}; use a larger h, or a shorter window")
    inside, outline, layer, _ = shared_geometry(case)
    assert isinstance(outline, Unfolded)
    outline.check_the_tails(grid)
    terms, larger = SampledTerms.of(case, inside, False, outline), case.system_grid
    if unknown := [term.key for term, _ in terms.others() if term.order not in (0, 1)]:
        raise TflapError(f"the term `{unknown[0]}` cannot be solved with walls or infinite ends; leave it out")
    (is_unknown, diagonal, to_value, share), is_near_boundary = fit or fitted_with_walls(terms, grid, outline, layer)
    terms = terms._replace(mesh=terms.mesh._replace(is_near_boundary=is_near_boundary))
    if grid.is_unbounded and case.series.equation.loses_walkers_to_infinity:
        is_unknown[grid.window_in(larger)] &= ~_last_nodes(grid)
    least = sum(each.least for term, each in terms.others() if term.order == 0)
    operator = terms.processes(), terms.upwinded(), terms.potential(), least
    summands = Summands(*operator, diagonal, is_near_boundary, terms.mesh.is_forward, case.series.scheme.ripples)
    is_symmetric = not case.series.needs_multigrid
    matrix = WalledMatrix(grid, larger, summands, is_unknown, is_symmetric, asked.threads)
    if not len(outline.chords):
        matrix.margin = matrix.pace
    solver, tolerances = solver_and_tolerances(case.series.solver, asked.tolerance, is_symmetric)
    sampler = Sampler(grid, edge_of(case, outline, terms))
    return WalledDiscretisation(WalledSystem(matrix, solver), sampler, inside, terms, tolerances, to_value, share)


def _last_nodes(grid: WalledGrid) -> Mask:
    return np.broadcast_to(reduce(np.minimum, depths_in_the_tails(grid)) == 0, grid.shape)


def fitted_with_walls(terms: SampledTerms, grid: WalledGrid, outline: Unfolded, layer: Layer) -> Fit:
    larger, processes, velocity = terms.mesh.grid, terms.processes(), terms.velocity()
    if not len(outline.chords):
        nothing = np.zeros(larger.shape)
        return Fit(Correction(nothing == 0, nothing, nothing + 1), nothing == 1)
    if isinstance(outline.closed, Ends) or terms.is_on_lines:
        in_cells, step = CellOperator.of(processes, velocity, larger.widths), grouping(grid, False)
        is_forward, strengths = terms.mesh.is_forward, partial(_strengths, grid, outline)
        if isinstance(outline.closed, Ends):
            found, distance = along_intervals(in_cells, larger, outline.closed, step, is_forward, strengths)
        else:
            sides = grid.sides_on_the_chart()
            found, distance = along_lines(in_cells, larger, sides, step, False, is_forward, strengths)
        return Fit(found, distance < FIRST_ORDER_WITHIN)
    assert terms.inside is not None
    if grid.is_unbounded or velocity is not None or not terms.mesh.operator.is_simple:
        layer = Layer(distances(outline, larger.square, terms.inside, False, True))
    found = HalfPlane(terms.mesh.operator, larger, processes, velocity).correction(layer, False).mirrored(larger.shape)
    if (normal := layer.geometry.normal) is not None and grid.is_unbounded:
        along = zip(grid.slopes_on(larger), (normal.real, normal.imag), strict=True)
        found = found.faded(np.exp(-_FADING * sum(part**2 * np.log(slope) for slope, part in along)))
    found.to_value[...] *= terms.inside
    return Fit(found, layer.geometry.whole(layer.geometry.distance < FIRST_ORDER_WITHIN))


def _strengths(grid: WalledGrid, outline: Unfolded, number: int, ends: Interval, nodes: Array) -> Array:
    """The share [end, node] of each end's correction that counts. It is 0 if that end is only the rim of the images."""
    places = outline.middles.imag * grid.aspect if number else outline.middles.real
    is_across = np.abs(outline.normals.imag if number else outline.normals.real) > 0.5
    is_real = [np.any(is_across & (np.abs(places - end) < grid.widths[number] / 4)) for end in ends]
    return np.outer(is_real, grid.axes[number].slope(nodes) ** -_FADING)
