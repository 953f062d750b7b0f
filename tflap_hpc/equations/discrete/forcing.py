"""The right-hand side that a problem's source and exterior data make, and its initial value at the unknowns."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.averaging.sources import Roughness, averaged
from ...numerics.averaging.unseen import Unseen, at_nodes
from ...numerics.mesh.feature import FeatureKind
from ...numerics.mesh.grid import interior
from ...problems.problem import Problem
from ..interface import Case
from .discretisation import Discretisation
from .rough_data import roughness


class Forcing(NamedTuple):
    discrete: Discretisation  # with exterior data, its unknowns now stand for u less the lifting
    f: Array
    unseen: Unseen
    remark: str  # a warning, if a manufactured source is less accurate than promised
    source: Array  # f without what the exterior data adds
    felt: Array | None = None  # the lifting as the drift feels it

    def with_offset(self) -> Array:
        """The stack of f and of any lifting, at the unknowns."""
        f, discrete = self.f * self.discrete.mask, self.discrete
        return np.array([f] if discrete.offset is None else [f, -discrete.less_offset(0 * f)])


class Start(NamedTuple):
    """The initial value, or a guess."""

    at_nodes: Array  # of the case's own mesh
    unknowns: Array
    unseen: Unseen

    @classmethod
    def of(cls, case: Case, discrete: Discretisation, guess: Problem | None = None) -> "Start":
        stated = case.problem.on_its_domain(guess) if guess else case.problem.of_initial()
        what = "guess" if guess else "initial value"
        values = stated.source_on(case.grid, discrete.inside, case.series.operator, what)[0]
        rough = roughness(case, stated, values, discrete.inside)
        return cls(values, *at_the_unknowns(case, stated, discrete, values, rough, FeatureKind.INITIAL))


def forced(case: Case, discrete: Discretisation) -> Forcing:
    problem = case.problem
    f, error = problem.source_on(case.grid, discrete.inside, case.series.operator)
    rough = roughness(case, problem, f, discrete.inside)
    f, unseen = at_the_unknowns(case, problem, discrete, f, rough, FeatureKind.SOURCE)
    remark = ""
    if error:
        remark = f"the manufactured source is good to only about {error:.0e}: `exact` is rough or steep"
        ones = discrete.shared(discrete.lift(np.ones(case.grid.shape)))
        unseen = unseen.joined(Unseen([error * np.abs(f).max() * ones]))
    if problem.exterior is None:
        return Forcing(discrete, f, unseen, remark, f)
    from .exterior import with_exterior  # SciPy's trees and image filters load only when they are needed

    discrete, lifting = with_exterior(case, discrete)
    return Forcing(
        discrete, f - lifting.LG, unseen.joined(lifting.unseen), remark, f, interior(lifting.for_differences, 2)
    )


def at_the_unknowns(
    case: Case, stated: Problem, discrete: Discretisation, values: Array, rough: Roughness | None, kind: FeatureKind
) -> tuple[Array, Unseen]:
    """Take data from the nodes to the unknowns, with averages where it is rough. Also return its unseen error."""
    values, is_unknown = discrete.lift(values), discrete.mask
    if rough is None:
        return discrete.shared(values), Unseen()
    if stated.source is None:  # detail in `exact` is this much higher in its source
        rough = rough._replace(heights=rough.heights * discrete.jump_rate)
    elif not rough.needs_averages:
        return discrete.shared(values), rough.unseen(np.zeros(values.shape), kind)
    elif case.series.scheme.is_fitted:
        from .fitting import fitted_depth

        depth = fitted_depth(case)
        rough = rough._replace(data=rough.data.within(discrete.tolerances.data))
        values, errors = averaged(
            rough, values, depth, is_unknown, case.series.operator.mean_beta / 2, case.series.facts().has_own_layer
        )
        errors += discrete.terms.lingering() * at_nodes(rough.on_the_mesh())
        return discrete.shared(values * is_unknown), rough.unseen(errors, kind)
    return discrete.shared(values), rough.unseen(at_nodes(rough.on_the_mesh()) * is_unknown, kind)
