"""The right-hand side that a problem's source and exterior data make, and its initial value."""

from typing import NamedTuple

import numpy as np

from ...numerics.feature import Kind
from ...numerics.grid import Array
from ...numerics.sources import Roughness, averaged
from ...numerics.unseen import Unseen, at_nodes
from ...problems.problem import Problem
from ..interface import Case
from .rough_data import roughness
from .unknowns import Unknowns


class Forcing(NamedTuple):
    unknowns: Unknowns  # with exterior data, those of u less that data
    f: Array
    unseen: Unseen
    remark: str  # on the source's accuracy
    source: Array  # f without what the exterior data adds


def forced(case: Case, unknowns: Unknowns) -> Forcing:
    problem = case.problem
    f, error = problem.source_on(case.grid, unknowns.inside, case.series.operator)
    rough = roughness(case, problem, f, unknowns.inside)
    f, unseen = at_the_unknowns(case, problem, unknowns, f, rough, Kind.SOURCE)
    remark = ""
    if error:
        remark = f"the manufactured source is good to only about {error:.0e}: `exact` is rough or steep"
        unseen = unseen.joined(Unseen([error * np.abs(f).max() * unknowns.lift(np.ones(case.grid.shape))]))
    if problem.exterior is None:
        return Forcing(unknowns, f, unseen, remark, f)
    from .exterior import with_exterior  # SciPy's trees and image filters load only when they are needed

    unknowns, LG, from_outside = with_exterior(case, unknowns)
    return Forcing(unknowns, f - LG, unseen.joined(from_outside), remark, f)


def at_the_unknowns(
    case: Case, stated: Problem, unknowns: Unknowns, values: Array, rough: Roughness | None, kind: Kind
) -> tuple[Array, Unseen]:
    values, is_unknown = unknowns._replace(share=None).lift(values), unknowns.mask
    if rough is None:
        return unknowns.shared(values), Unseen()
    if stated.source is None:  # detail in `exact` is this much higher in its source
        rough = rough._replace(heights=rough.heights * unknowns.system.matrix.jump_rate)
    elif not rough.needs_averages:
        return unknowns.shared(values), rough.unseen(np.zeros(values.shape), kind)
    elif case.series.scheme.is_fitted:
        from .fitting import fitted_depth

        depth = fitted_depth(case)
        rough = rough._replace(data=rough.data.within(unknowns.tolerances.data))
        values, errors = averaged(
            rough, values, depth, is_unknown, np.mean(case.series.operator.betas) / 2, case.series.facts().has_own_layer
        )
        return unknowns.shared(values * is_unknown), rough.unseen(errors, kind)
    return unknowns.shared(values), rough.unseen(at_nodes(rough.on_the_mesh()) * is_unknown, kind)
