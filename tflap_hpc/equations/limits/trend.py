"""One quantity over the meshes of a series."""

from collections.abc import Sequence
from typing import NamedTuple

from ...numerics.grid import Grid
from ..answer import REVISION, Answer, Measures, feature_in
from ..interface import Expansion, Exterior, Facts
from ..quantities import Key, Quantities

_NOISY = 4  # the finest meshes, whose residuals may reach a limit


class MeshResult(NamedTuple):
    """What a converged case gives to its series, from an Answer or from a row of a result file."""

    h: float
    measures: Measures
    quantities: Quantities

    @classmethod
    def of(cls, grid: Grid, answer: Answer) -> "MeshResult":
        return cls(grid.h, answer.measures, answer.quantities)


class Trend:
    """From coarse to fine, on the meshes that have it and are of the same revision of the method as the finest."""

    def __init__(self, key: Key, facts: Facts, results: Sequence[MeshResult]) -> None:
        having = [result for result in results if key in result.quantities]
        last = having[-1].measures
        results = [result for result in having if result.measures["method_revision"] == last["method_revision"]]
        self.key, self.facts, self.expansion = key, facts, _expansion(key, facts)
        self.h = [result.h for result in results]
        self.readings = [result.quantities[key] for result in results]
        self.boundaries = [result.measures.get("boundary", "") for result in results]
        residual = max(result.measures["residual"] for result in results[-_NOISY:])
        self.residual = residual**2 + 1e-13 if self.expansion.is_variational else residual
        self.u_max, self.area = abs(last["u_max"]), last["unknowns"] * self.h[-1] ** 2
        self.feature = feature_in(last)  # that the finest mesh does not resolve
        self.is_irregular = self.expansion.is_irregular or facts.exterior is Exterior.JUMPS
        self.is_outdated, self.left_out = last["method_revision"] < REVISION, len(having) - len(results)


def _expansion(key: Key, facts: Facts) -> Expansion:
    expansion = facts.equation.expansion(key, facts.scheme, facts.operator)
    if not facts.has_known_orders:
        return expansion._replace(orders=(), is_variational=expansion.is_variational and facts.is_symmetric)
    has_potential = any(term.order == 0 for term in facts.terms)
    if has_potential and not expansion.orders:  # q u adds dist^{3β/2} to the profile
        return expansion._replace(orders=[1 + facts.operator.beta])
    return expansion
