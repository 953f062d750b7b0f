"""One quantity over the meshes of a series."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...numerics.convergence.limit import spaced
from ...numerics.linalg.settings import AT_THE_FLOOR
from ...numerics.margins import LEAST_SIZE
from ...numerics.mesh.grid import Grid
from ..answer import Answer, Measures, feature_in
from ..functionals.catalogue import kind_named
from ..interface import Expansion, Exterior, Facts
from ..quantities import Key, Quantities, Reading
from ..revisions import REVISION, standing_revision

INFLUENCE = (1, 1, 1 / 4, 1 / 16)  # the weight with which an error in each mesh enters a limit, from the finest on
_TINY = 1e-250
_ROUNDED = 5e3  # an eigenvalue whose relative error is so many times the tolerance is limited by rounding


class MeshResult(NamedTuple):
    """The part of a converged case that its series needs, from an Answer or from a row of a result file."""

    h: float
    measures: Measures
    quantities: Quantities

    @classmethod
    def of(cls, grid: Grid, answer: Answer) -> "MeshResult":
        return cls(grid.h, answer.measures, answer.quantities)


class Trend:
    """The readings of one quantity from coarse to fine, on the meshes of the same revision as the finest."""

    def __init__(self, key: Key, facts: Facts, results: Sequence[MeshResult]) -> None:
        having = [result for result in results if key in result.quantities]
        if not math.isnan(having[-1].quantities[key].value):  # a coarse mesh may have taken an integral to be infinite
            having = [result for result in having if not math.isnan(result.quantities[key].value)]
        last = having[-1].measures
        self.revision = standing_revision(last)
        self.results = results = [result for result in having if standing_revision(result.measures) == self.revision]
        self.key, self.kind, self.facts, self.expansion = key, kind_named(key.quantity), facts, _expansion(key, facts)
        self.h = [result.h for result in results]
        self.readings = [result.quantities[key] for result in results]
        self.boundaries = [result.measures.get("boundary", "") for result in results]
        self.area = last["unknowns"] * self.h[-1] ** facts.dimension * facts.aspect  # or the length
        self.integral = self._integral(results[-1])  # on the finest mesh, at its own time
        largest = self.integral.largest_u
        self.u_max = abs(last["u_max"]) if math.isnan(largest) else largest
        self.solver_errors = list(map(self._solver_error, results))
        self.feature = feature_in(last)  # that the finest mesh does not resolve
        self.is_irregular = self.expansion.is_irregular or facts.exterior is Exterior.JUMPS
        self.is_irregular |= facts.has_shape and facts.lacks_a_noise  # u then jumps behind a corner or a hole
        self.is_outdated, self.left_out = self.revision < REVISION, len(having) - len(results)

    @property
    def scale(self) -> float:
        """The natural size of the quantity: the largest |u| for a probe, and the integral of |u| for an integral."""
        mean_u = self.u_max if math.isnan(self.integral.mean_u) else self.integral.mean_u  # older files lack it
        of_u, last = {"probe": self.u_max, "integral": mean_u * self.area}, self.readings[-1]
        if self.kind.axis is not None:
            low, high = self.facts.box[self.kind.axis]
            return high - low
        return of_u.get(self.key.quantity, abs(last.value) if math.isnan(last.largest_u) else last.largest_u)

    @property
    def origin(self) -> float:
        """The point from which a coordinate is counted for extrapolation, so that its size is about the domain's."""
        return 0.0 if self.kind.axis is None else self.facts.box[self.kind.axis][0] - self.scale / 2

    @property
    def size(self) -> float:
        return self.size_of(self.readings[-1].value)

    def size_of(self, value: float) -> float:
        """The size that an accuracy is relative to. It has a floor, since a quantity may be 0."""
        return max(LEAST_SIZE * self.scale, abs(value)) if self.kind.axis is None else self.scale

    @property
    def has_drift(self) -> bool:
        """Whether it has a drift, or skewed jumps that act as one on the finest mesh."""
        operator = self.facts.operator
        return self.facts.has_drift or (
            not operator.is_even and operator.acts_as_a_drift(self.facts.widths(self.h[-1]))
        )

    @property
    def has_underflowed(self) -> bool:
        return self.u_max < _TINY and self.solver_errors[-1] > 0

    @property
    def is_a_rare_escape(self) -> bool:
        """Whether a drift holds the walkers so long that rounding, and not the tolerance, limits the solver."""
        last = self.results[-1].measures
        is_tiny_rate = (
            self.key.quantity == "eigenvalue"
            and self.solver_errors[-1] > _ROUNDED * abs(self.readings[-1].value) * last["tolerance"]
        )
        return self.facts.has_drift and (is_tiny_rate or AT_THE_FLOOR in last["message"])

    @property
    def solver_error(self) -> float:
        """The solver's error in the values that the limit is taken from, weighted by their influence."""
        return max(weight * self.solver_errors[k] for weight, k in zip(INFLUENCE, spaced(self.h), strict=False))

    def _solver_error(self, result: MeshResult) -> float:
        reading, residual = result.quantities[self.key], result.measures["residual"]
        if math.isnan(result.measures.get("tolerance", math.nan)):  # an earlier release recorded only the residual
            share = residual**2 + 1e-13 if self.expansion.is_variational else residual
            return share * (self.u_max if self.key.point else abs(reading.value))
        return reading.solver_error or (self._integral(result).largest_error if self.key.point else 0.0)

    def _integral(self, result: MeshResult) -> Reading:
        return result.quantities.get(Key("integral", time=self.key.time), Reading(math.nan))


def _expansion(key: Key, facts: Facts) -> Expansion:
    expansion = facts.equation.expansion(key, facts.scheme, facts.operator)
    if not facts.has_boundary:
        return Expansion(is_variational=expansion.is_variational and facts.is_symmetric)
    if not facts.has_known_orders:
        return expansion._replace(orders=(), is_variational=expansion.is_variational and facts.is_symmetric)
    if (
        facts.dimension > 1 and not facts.operator.is_simple
    ):  # the noise along a boundary acts on the profile as a potential does
        assert facts.indices
        return expansion._replace(orders=[1 + min(facts.indices)] if min(facts.indices) < 2 else [])
    if facts.operator.beta == 2:  # u is smooth up to the ends
        return expansion._replace(orders=())
    has_potential = any(term.order == 0 for term in facts.terms)
    is_its_own_source = has_potential or kind_named(key.quantity).has_u_as_a_source
    if is_its_own_source and not expansion.orders:  # a source like u adds dist^{3β/2} to the profile
        return expansion._replace(orders=[1 + facts.operator.beta])
    return expansion
