"""The terms of a case's operator, with their coefficients on one mesh."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ...numerics.coarsening import Transfer, at_coarse_nodes, coarser
from ...numerics.grid import Array, Grid, Mask, on_larger_mesh, window
from ...numerics.linalg.stencil import StencilMatrix
from ...numerics.part import Part, Symmetries
from ...numerics.thumbnail import thumbnail_of
from ...numerics.unseen import Unseen
from ...problems.terms.interface import Coefficient, Mesh, Term
from ..interface import Case

_SAMPLED = 2e-3  # of a cell, to which a mean places a jump or finds a spike
_ACROSS = 0.1  # of the change from node to node, that a step within a cell may be weighted with
_MARGIN = 2  # nodes that a difference reaches


class SampledTerms(NamedTuple):
    mesh: Mesh
    coefficients: dict[Term, Coefficient]
    inside: Mask | None  # of the nodes of that mesh
    symmetries: Symmetries
    thumbnails: dict[str, Array]  # of the velocities, for the result file

    @classmethod
    def of(cls, case: Case, inside: Mask | None, is_mirrored: bool = True) -> "SampledTerms":
        """On the mesh of the unknowns. `is_mirrored` is false if the shape is known to lack a symmetry."""
        series, terms, grid = case.series, case.problem.terms, case.system_grid
        coefficients, thumbnails = {}, {}
        for term, value in terms.present(series.operator).items():
            if term.is_uniform:
                coefficients[term] = Coefficient(np.array([value]), value)
                continue
            from .coefficients import coefficient_of  # SciPy's image filters load only when they are needed

            coefficients[term], has_its_parities = coefficient_of(case, term, inside)
            is_mirrored &= has_its_parities
            if term.has_velocity:
                velocity = term.velocity(coefficients[term].values, grid)
                thumbnails[term.key] = thumbnail_of(velocity[window(case.grid, grid)], inside)
        if any(term.order and not term.is_uniform for term in coefficients) or not terms.is_symmetric:
            is_mirrored &= grid.nx % 2 == grid.ny % 2 == 0  # stencils and coarser meshes are folded about a node
        mesh = Mesh(grid, series.scheme, series.operator, terms.is_forward)
        nodes = inside if grid == case.grid else on_larger_mesh(inside, case.grid, grid)
        return cls(mesh, coefficients, nodes, Symmetries(terms.is_symmetric, is_mirrored), thumbnails)

    def parts(self) -> list[Part]:
        return [term.part(coefficient, self.mesh) for term, coefficient in self.coefficients.items()]

    def uniform_parts(self, grid: Grid) -> list[Part]:
        """On any mesh."""
        mesh = Mesh(grid, self.mesh.scheme, self.mesh.operator, self.mesh.is_forward)
        return [term.part(coefficient, mesh) for term, coefficient in self.coefficients.items() if term.is_uniform]

    def varying_applied_to(self, u: Array) -> Array:
        """For a function that reaches two nodes beyond the mesh."""
        grid, own = self.mesh.grid, (slice(_MARGIN, -_MARGIN),) * 2
        x, y = ((low - _MARGIN * grid.h, high + _MARGIN * grid.h) for low, high in grid.box)
        is_near_boundary = np.pad(np.broadcast_to(self.mesh.is_near_boundary, grid.shape), _MARGIN)
        wider = Grid((x, y), grid.nx + 2 * _MARGIN, grid.ny + 2 * _MARGIN)
        mesh, total = self.mesh._replace(grid=wider, is_near_boundary=is_near_boundary), np.zeros(grid.shape)
        for term, coefficient in self._varying():
            values = np.array([np.pad(component, _MARGIN, "edge") for component in coefficient.values])
            part = term.part(coefficient._replace(values=values), mesh)
            if part.diagonal is not None:
                total += part.diagonal[own] * u[own]
            if part.stencil:
                total += StencilMatrix(part.stencil).times(u)[own]
        return total

    def velocity(self) -> np.ndarray | None:
        """bx + i by in the equation, in which `forward` reverses it."""
        found = [term.velocity(each.values, self.mesh.grid) for term, each in self._varying() if term.has_velocity]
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
        rough = [(term.order or 0, each) for term, each in self._varying() if each.heights is not None]
        if not rough:
            return Unseen()
        rough.sort(key=lambda entry: entry[0])
        sizes: list[Any] = [0.0, 0.0, 0.0]  # of u, and of its first and second differences
        for u in states:
            bends = sum(np.abs(np.roll(u, 1, axis) - 2 * u + np.roll(u, -1, axis)) for axis in (0, 1))
            sizes = list(map(np.maximum, sizes, (np.abs(u), np.hypot(*np.gradient(u)), bends)))
        if self.mesh.is_forward:  # the coefficient is differentiated too
            sizes = [sizes[0], sizes[0] + sizes[1], sizes[1] + sizes[2]]
        load = np.zeros(mask.shape)
        for order, coefficient in rough:
            assert coefficient.heights is not None
            step = np.minimum(coefficient.heights, _range_around(coefficient.values))
            step, spike = (height / self.mesh.grid.h**order for height in (step, coefficient.heights - step))
            acted_on, its_change = sizes[min(order, 1) :][:2]
            load += step * (_SAMPLED * acted_on + _ACROSS * its_change)
            load += spike * acted_on * np.minimum(1, _SAMPLED + spike / jump_rate)
        return Unseen([load * mask], None, rough[-1][1].feature)

    def coarsened(self, is_unknown: Mask) -> tuple["SampledTerms", Mask]:
        """On the next mesh of multigrid, with means over the unknowns. The mask says where those are known."""
        restricted = Transfer(is_unknown.shape).restricted
        weights, coefficients = restricted(is_unknown.astype(float)), dict(self.coefficients)
        for term, coefficient in self._varying():
            sums = np.array([restricted(component * is_unknown) for component in coefficient.values])
            coefficients[term] = Coefficient(sums / np.maximum(weights, 1e-9), coefficient.least)
        mesh = Mesh(coarser(self.mesh.grid), self.mesh.scheme, self.mesh.operator, self.mesh.is_forward)
        inside = at_coarse_nodes(is_unknown if self.inside is None else self.inside)
        return SampledTerms(mesh, coefficients, inside, self.symmetries, {}), weights > 0

    def _varying(self) -> list[tuple[Term, Coefficient]]:
        return [(term, coefficient) for term, coefficient in self.coefficients.items() if not term.is_uniform]


def _range_around(components: Array) -> Array:
    """The height of a step that the nodes show. A spike at one node is no step, so it is taken off first."""
    from scipy.ndimage import median_filter, morphological_gradient

    return np.sum([morphological_gradient(median_filter(values, 3), 5) for values in components], axis=0)
