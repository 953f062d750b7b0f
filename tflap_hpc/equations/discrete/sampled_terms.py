"""The terms of a case's operator, with their coefficients on one mesh."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...numerics.arrays import Array, Mask
from ...numerics.mesh.coarsening import Axes, Transfer, at_coarse_nodes, coarser
from ...numerics.mesh.grid import Box, Grid
from ...numerics.mesh.preview import preview_of
from ...numerics.operators.matrix import Matrix
from ...numerics.operators.operator import Process, Strength
from ...numerics.operators.part import Part, Symmetries
from ...numerics.operators.stencil import StencilMatrix
from ...numerics.operators.upwind import drifts_of_jumps, hopping_rates
from ...problems.terms.drift import Drift
from ...problems.terms.interface import Coefficient, Mesh, Term
from ..interface import Case

if TYPE_CHECKING:
    from ...numerics.boundary.outline import Outline

SEMICOARSENING_RATIO = 2.5  # multigrid coarsens only one axis when its coupling is this many times the other's
_DRIFT_COUPLING = 0.3  # a drift counts only by this share in that coupling, since the smoother follows it
_FEWEST_NODES = 8  # an axis with no more nodes than this is never coarsened alone


class SampledTerms(NamedTuple):
    mesh: Mesh
    coefficients: dict[Term, Coefficient]
    inside: Mask | None  # the nodes of that mesh that are in the domain
    symmetries: Symmetries
    previews: dict[str, Array]  # of the velocities and of any noise that varies, by their keys, for the result file
    rectangle: Box | None = None  # the domain, if it is a plain rectangle

    @classmethod
    def of(
        cls, case: Case, inside: Mask | None, is_mirrored: bool = True, outline: "Outline | None" = None
    ) -> "SampledTerms":
        """Sample the terms on the mesh of the unknowns. `is_mirrored` is false if the shape lacks a symmetry."""
        series, terms, grid = case.series, case.problem.terms, case.system_grid
        coefficients, previews = {}, {}
        own = case.grid.window_in(grid)
        for term, values in terms.present(series.operator).items():
            if not term.is_sampled(values):
                coefficients[term] = Coefficient(values)
                continue
            from .coefficients import coefficient_of  # SciPy's image filters load only when they are needed

            coefficients[term], has_its_parities = coefficient_of(case, term, inside)
            is_mirrored &= has_its_parities
            if term.has_preview:
                shown = coefficients[term].mapped(lambda each: each[own]).values
                previews[term.key] = preview_of(term.velocity(shown, case.grid) if term.has_velocity else shown, inside)
        if any(term.order and each.varies for term, each in coefficients.items()) or series.needs_multigrid:
            is_mirrored &= not any(cells % 2 for cells in grid.cells)  # stencils and meshes are folded about a node
        is_mirrored &= series.operator.is_even
        if not series.operator.is_even:  # the drift takes over a part of the jumps, on this mesh or on a coarser one
            coefficients.setdefault(Drift(), Coefficient(list(np.zeros((grid.dimension, *grid.shape)))))
        mesh = Mesh(grid, series.scheme, series.operator, terms.is_forward)
        nodes = inside if grid == case.grid else case.grid.padded(inside, grid)
        rectangle = case.grid.box if case.problem.inside is None else None
        found = cls(mesh, coefficients, nodes, Symmetries(not series.needs_multigrid, is_mirrored), previews, rectangle)
        if outline and (varying := [(term, each) for term, each in found.noise() if each.varies]):
            from .harmonic import with_harmonic_means

            others = outline, found.processes(), found.velocity()
            coefficients |= {term: with_harmonic_means(case, term, each, inside, *others) for term, each in varying}
        return found

    def parts(self) -> list[Part]:
        mesh = self.mesh._replace(hopping_rates=self.hopping_rates(), drifts_of_jumps=self.drifts_of_jumps())
        return [term.part(coefficient, mesh) for term, coefficient in self.coefficients.items()]

    def hopping_rates(self) -> list[Strength]:
        return hopping_rates(self._in_cells(), self.mesh.grid.dimension)

    def drifts_of_jumps(self) -> list[Strength]:
        return drifts_of_jumps(self._in_cells(), self.mesh.grid.dimension)

    def _in_cells(self) -> list[Process]:
        return [process.in_cells(self.mesh.grid.widths) for process in self.processes()]

    def processes(self) -> list[Process]:
        """The processes that the noise is the sum of, with their strengths on the mesh."""
        return [process for term, each in self.noise() for process in term.processes(each.values, self.mesh.operator)]

    @property
    def is_on_lines(self) -> bool:
        """Whether the domain is a rectangle or an interval, and all the noise acts along the axes."""
        return self.rectangle is not None and not any(process.is_planar for process in self.processes())

    def one_by_one(self) -> Iterator[tuple[Term, int, Any, "SampledTerms"]]:
        """Yield each process as its term, its axis, its strength, and terms that hold it alone with the strength 1."""
        for term, coefficient in self.noise():
            for process in term.processes(coefficient.values, self.mesh.operator):
                axis = process.axes[0]
                alone = Coefficient(np.eye(len(self.mesh.grid.axes))[axis].tolist())
                yield term, axis, process.strength, self._replace(coefficients={term: alone})

    def noise_parts(self, larger: Grid) -> list[Part]:
        """The parts of the noise on a larger mesh with the same middle."""
        mesh = Mesh(larger, self.mesh.scheme, self.mesh.operator, self.mesh.is_forward)
        padded = partial(np.pad, pad_width=[(margin, margin) for margin in self.mesh.grid.margins_in(larger)])
        return [term.part(coefficient.mapped(padded), mesh) for term, coefficient in self.noise()]

    def others_applied_to(self, u_on: Callable[[Grid], Array]) -> Array:
        """Apply the terms other than the noise to a function that need not vanish beyond the mesh.

        `u_on` gives that function on a larger mesh, which is as much larger as the terms reach.
        """
        grid, others = self.mesh.grid, self.others()
        if not others:
            return np.zeros(grid.shape)
        reach = max(term.part(coefficient, self.mesh).reach for term, coefficient in others)
        larger, continued = grid.widened(reach), partial(np.pad, pad_width=reach, mode="edge")
        rates, drifts = (
            Coefficient(each).mapped(continued).values for each in (self.hopping_rates(), self.drifts_of_jumps())
        )
        is_near_boundary = grid.padded(self.mesh.is_near_boundary, larger)
        mesh = self.mesh._replace(
            grid=larger, is_near_boundary=is_near_boundary, hopping_rates=rates, drifts_of_jumps=drifts
        )
        parts = [term.part(coefficient.mapped(continued), mesh) for term, coefficient in others]
        return Matrix(larger, parts).apply(u_on(larger))[grid.window_in(larger)]

    def local_noise_applied_to(self, u: Array) -> Any:
        """Apply the part of the noise that is a stencil, which is Brownian motion of a varying strength."""
        parts = (term.part(each, self.mesh) for term, each in self.noise() if each.varies)
        return sum(StencilMatrix(part.stencil).times(u) for part in parts if part.stencil)

    def velocity(self) -> list[Array] | None:
        """The component along each axis of the velocity in the equation. `forward` reverses the walker's own."""
        found = [term.velocity(each.values, self.mesh.grid) for term, each in self.others() if term.has_velocity]
        sign = -1 if self.mesh.is_forward else 1
        return [sign * reduce(np.add, along) for along in zip(*found, strict=True)] or None

    def upwinded(self) -> list[Array] | None:
        """The velocity that takes upwind differences, which includes what skewed jumps hand over."""
        along = zip(self.velocity() or (), self.drifts_of_jumps(), self.mesh.grid.widths, strict=False)
        return [own + of_jumps * width if np.any(of_jumps) else own for own, of_jumps, width in along] or None

    def potential(self) -> Any:
        """The potential at each node, which is the sum of the diagonals of the terms of order 0."""
        parts = (term.part(each, self.mesh) for term, each in self.coefficients.items() if term.order == 0)
        return sum(part.diagonal for part in parts if part.diagonal is not None)

    def lingering(self) -> Any:
        """The share by which a plain mean of other data misweights a node's hat, since walkers linger in part of it."""
        return sum(each.harmonic.lingering for each in self.coefficients.values() if each.harmonic)

    def coarsened(self, is_unknown: Mask) -> tuple["SampledTerms", Mask]:
        """Return the terms on the next mesh of multigrid, as means over the unknowns, and the nodes that have such
        means.
        """
        axes = self._axes_to_coarsen(is_unknown)
        restricted = Transfer(is_unknown.shape, axes).restricted
        weights = restricted(is_unknown.astype(float))

        def means(values: Array) -> Array:
            return restricted(values * is_unknown) / np.maximum(weights, 1e-9)

        coefficients = {
            term: Coefficient(each.mapped(means).values, each.least) for term, each in self.coefficients.items()
        }
        mesh = Mesh(coarser(self.mesh.grid, axes), self.mesh.scheme, self.mesh.operator, self.mesh.is_forward)
        inside = at_coarse_nodes(is_unknown if self.inside is None else self.inside, axes)
        return SampledTerms(mesh, coefficients, inside, self.symmetries, {}, self.rectangle), weights > 0

    def _axes_to_coarsen(self, is_unknown: Mask) -> Axes:
        """Choose the axes to coarsen.

        If one has far more noise, smoothing leaves an error that is smooth along it alone.
        """
        grid, processes = self.mesh.grid, self.processes()
        every = (True,) * len(grid.axes)
        if any(process.is_planar for process in processes):
            return every
        noise = np.zeros(len(every))
        for process in (each.in_cells(grid.widths) for each in processes):
            rate = np.mean(np.broadcast_to(process.strength, grid.shape), where=is_unknown)
            noise[process.axes[0]] += rate * process.kernel.symbol(np.zeros(1))[0]
        speeds = np.array([np.mean(np.abs(along), where=is_unknown) for along in self.upwinded() or []] or 0)
        couplings = noise + _DRIFT_COUPLING * speeds / grid.widths
        rules = (noise > SEMICOARSENING_RATIO * (couplings.sum() - couplings)) & (np.array(grid.shape) > _FEWEST_NODES)
        return tuple(rules.tolist()) if rules.any() else every

    def noise(self) -> list[tuple[Term, Coefficient]]:
        return [(term, each) for term, each in self.coefficients.items() if term.is_noise]

    def others(self) -> list[tuple[Term, Coefficient]]:
        return [(term, each) for term, each in self.coefficients.items() if not term.is_noise]
