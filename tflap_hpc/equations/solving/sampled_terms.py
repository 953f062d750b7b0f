"""The terms of a case's operator, with their coefficients on one mesh."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...numerics.coarsening import BOTH, Axes, Transfer, at_coarse_nodes, coarser
from ...numerics.grid import Array, Box, Grid, Mask, on_larger_mesh, window
from ...numerics.linalg.stencil import StencilMatrix
from ...numerics.matrix import Matrix
from ...numerics.operator import Process
from ...numerics.part import Part, Symmetries
from ...numerics.thumbnail import thumbnail_of
from ...numerics.unseen import Unseen
from ...problems.terms.interface import Coefficient, Mesh, Term
from ...problems.terms.noise import NoiseTerm
from ..interface import Case

_SAMPLED = 2e-3  # of a cell, to which a mean places a jump or finds a spike
_ACROSS = 0.1  # of the change from node to node, that a step within a cell may be weighted with
_RIM = 7  # nodes across, of a filter that widens the strip next to the boundary
_MARGIN = 2  # nodes that a difference reaches
_RULES = 2.5  # times all that acts along the other axis, from which the noise along one is coarsened alone
_SPEED = 0.3  # what a drift counts for in that, since the sweeps follow it
_FEWEST = 8  # nodes along an axis, for that


class SampledTerms(NamedTuple):
    mesh: Mesh
    coefficients: dict[Term, Coefficient]
    inside: Mask | None  # of the nodes of that mesh
    symmetries: Symmetries
    thumbnails: dict[str, Array]  # of the velocities and of a noise that varies, for the result file
    rectangle: Box | None = None  # the domain, if it has no other shape

    @classmethod
    def of(cls, case: Case, inside: Mask | None, is_mirrored: bool = True) -> "SampledTerms":
        """On the mesh of the unknowns. `is_mirrored` is false if the shape is known to lack a symmetry."""
        series, terms, grid = case.series, case.problem.terms, case.system_grid
        coefficients, thumbnails = {}, {}
        own = window(case.grid, grid)
        for term, values in terms.present(series.operator).items():
            if not term.is_sampled(values):
                coefficients[term] = Coefficient(values)
                continue
            from .coefficients import coefficient_of  # SciPy's image filters load only when they are needed

            coefficients[term], has_its_parities = coefficient_of(case, term, inside)
            is_mirrored &= has_its_parities
            if term.has_velocity:
                velocity = term.velocity(coefficients[term].values, grid)[own]
                thumbnails[term.key] = thumbnail_of((velocity.real, velocity.imag), inside)
            elif isinstance(term, NoiseTerm):
                thumbnails[term.key] = thumbnail_of(coefficients[term].mapped(lambda each: each[own]).values, inside)
        if any(term.order and each.varies for term, each in coefficients.items()) or series.needs_multigrid:
            is_mirrored &= grid.nx % 2 == grid.ny % 2 == 0  # stencils and coarser meshes are folded about a node
        mesh = Mesh(grid, series.scheme, series.operator, terms.is_forward)
        nodes = inside if grid == case.grid else on_larger_mesh(inside, case.grid, grid)
        rectangle = case.grid.box if case.problem.inside is None else None
        return cls(
            mesh, coefficients, nodes, Symmetries(not series.needs_multigrid, is_mirrored), thumbnails, rectangle
        )

    def parts(self) -> list[Part]:
        return [term.part(coefficient, self.mesh) for term, coefficient in self.coefficients.items()]

    def processes(self) -> list[Process]:
        """That the noise is a sum of."""
        return [process for term, each in self._noise() for process in term.processes(each.values, self.mesh.operator)]

    @property
    def is_on_lines(self) -> bool:
        """Whether the domain is a rectangle, and all the noise acts along the axes."""
        return self.rectangle is not None and not any(process.is_planar for process in self.processes())

    def one_by_one(self) -> Iterator[tuple[NoiseTerm, int, Any, "SampledTerms"]]:
        """For each process: its term, its axis, its strength, and the terms that have it alone with the strength 1."""
        for term, coefficient in self._noise():
            for process in term.processes(coefficient.values, self.mesh.operator):
                axis = process.axes[0]
                yield (
                    term,
                    axis,
                    process.strength,
                    self._replace(coefficients={term: Coefficient(np.eye(2)[axis].tolist())}),
                )

    def noise_parts(self, larger: Grid) -> list[Part]:
        """On a larger mesh with the same middle."""
        mesh = Mesh(larger, self.mesh.scheme, self.mesh.operator, self.mesh.is_forward)
        padded = partial(np.pad, pad_width=[(side.start, side.start) for side in window(self.mesh.grid, larger)])
        return [term.part(coefficient.mapped(padded), mesh) for term, coefficient in self._noise()]

    def others_applied_to(self, u: Array) -> Array:
        """The terms other than the noise, for a function that reaches two nodes beyond the mesh."""
        grid, own = self.mesh.grid, (slice(_MARGIN, -_MARGIN),) * 2
        is_near_boundary = np.pad(np.broadcast_to(self.mesh.is_near_boundary, grid.shape), _MARGIN)
        mesh = self.mesh._replace(grid=grid.widened(_MARGIN, _MARGIN), is_near_boundary=is_near_boundary)
        total = np.zeros(grid.shape)
        for term, coefficient in self._others():
            part = term.part(coefficient.mapped(lambda values: np.pad(values, _MARGIN, "edge")), mesh)
            if part.diagonal is not None:
                total += part.diagonal[own] * u[own]
            if part.stencil:
                total += StencilMatrix(part.stencil).times(u)[own]
        return total

    def local_noise_applied_to(self, u: Array) -> Any:
        """That which is no convolution, or else 0."""
        parts = (term.part(each, self.mesh) for term, each in self._noise() if each.varies)
        return sum(StencilMatrix(part.stencil).times(u) for part in parts if part.stencil)

    def velocity(self) -> np.ndarray | None:
        """bx + i by in the equation, in which `forward` reverses it."""
        found = [term.velocity(each.values, self.mesh.grid) for term, each in self._others() if term.has_velocity]
        return (-1 if self.mesh.is_forward else 1) * sum(found[1:], found[0]) if found else None

    def potential(self) -> Any:
        """The sum of the diagonals of the terms of order 0, or else 0."""
        parts = (
            term.part(coefficient, self.mesh) for term, coefficient in self.coefficients.items() if term.order == 0
        )
        return sum(part.diagonal for part in parts if part.diagonal is not None)

    def unseen(self, states: Iterable[Array], mask: Mask, jump_rate: float) -> Unseen:
        """What averaging the coefficients may have cost these solutions.

        A mean is accurate if what the term acts on, u or its gradient, hardly changes across the cell. At a step, the
        solution shows how much it does. A spike may bend u between the nodes, so that counts by its strength.
        """
        rough = [(term.order or 0, each) for term, each in self._others() if each.heights is not None]
        noisy = [(term, each) for term, each in self._noise() if each.heights is not None]
        if not (rough or noisy):
            return Unseen()
        rough.sort(key=lambda entry: entry[0])
        sizes: list[Any] = [0.0, 0.0, 0.0]  # of u, and of its first and second differences
        load = np.zeros(mask.shape)
        for u in states:
            load = np.maximum(load, sum(self._unseen_in_the_noise(term, each, u) for term, each in noisy))
            bends = sum(np.abs(np.roll(u, 1, axis) - 2 * u + np.roll(u, -1, axis)) for axis in (0, 1))
            sizes = list(map(np.maximum, sizes, (np.abs(u), np.hypot(*np.gradient(u)), bends)))
        if self.mesh.is_forward:  # the coefficient is differentiated too
            sizes = [sizes[0], sizes[0] + sizes[1], sizes[1] + sizes[2]]
        for order, coefficient in rough:
            assert coefficient.heights is not None
            step = np.minimum(coefficient.heights, _range_around(coefficient.values))
            step, spike = (
                height / min(self.mesh.grid.widths) ** order for height in (step, coefficient.heights - step)
            )
            acted_on, its_change = sizes[min(order, 1) :][:2]
            load += step * (_SAMPLED * acted_on + _ACROSS * its_change)
            load += spike * acted_on * np.minimum(1, _SAMPLED + spike / jump_rate)
        return Unseen([load * mask], None, (rough or noisy)[-1][1].feature)

    def _unseen_in_the_noise(self, term: NoiseTerm, coefficient: Coefficient, u: Array) -> Array:
        """A strength multiplies L u, which has a step wherever the strength has one.

        Next to the boundary, L u would need the diagonal of `fitted`. What a strength does there shows in the trend.
        """
        from scipy.ndimage import maximum_filter

        assert coefficient.heights is not None
        load = np.zeros(u.shape)
        for *_, alone in self._replace(coefficients={term: coefficient}).one_by_one():
            applied = Matrix(self.mesh.grid, alone.parts()).apply(u)
            load += _SAMPLED * np.abs(applied) + _ACROSS * _range_around([applied])
        return coefficient.heights * load * ~maximum_filter(np.broadcast_to(self.mesh.is_near_boundary, u.shape), _RIM)

    def coarsened(self, is_unknown: Mask) -> tuple["SampledTerms", Mask]:
        """On the next mesh of multigrid, with means over the unknowns. The mask says where those are known."""
        axes = self._axes_to_coarsen(is_unknown)
        restricted = Transfer(is_unknown.shape, axes=axes).restricted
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
        """If the noise along one axis rules, smoothing leaves an error that is smooth along that axis alone."""
        grid, processes = self.mesh.grid, self.processes()
        if any(process.is_planar for process in processes):
            return BOTH
        noise, speeds = np.zeros((2, 2))
        for process in (each.in_cells(grid.widths) for each in processes):
            rate = np.mean(np.broadcast_to(process.strength, grid.shape), where=is_unknown)
            noise[process.axes[0]] += rate * process.kernel.symbol(np.zeros(1))[0]  # type: ignore[attr-defined]
        if (velocity := self.velocity()) is not None:
            speeds += [np.mean(np.abs(along), where=is_unknown) for along in (velocity.real, velocity.imag)]
        x, y = (noise > _RULES * (noise + _SPEED * speeds / grid.widths)[::-1]) & (np.array(grid.shape) > _FEWEST)
        return (bool(x), bool(y)) if x or y else BOTH

    def _noise(self) -> list[tuple[NoiseTerm, Coefficient]]:
        return [(term, each) for term, each in self.coefficients.items() if isinstance(term, NoiseTerm)]

    def _others(self) -> list[tuple[Term, Coefficient]]:
        return [(term, each) for term, each in self.coefficients.items() if not isinstance(term, NoiseTerm)]


def _range_around(components: Iterable[Array]) -> Array:
    """The height of a step that the nodes show. A spike at one node is no step, so it is taken off first."""
    from scipy.ndimage import median_filter, morphological_gradient

    return np.sum([morphological_gradient(median_filter(values, 3), 5) for values in components], axis=0)
