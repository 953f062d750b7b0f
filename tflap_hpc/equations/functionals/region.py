"""The integral of u over the part of the domain where a condition holds, which is the moment of that condition."""

import dataclasses
from functools import partial

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.averaging.data import Data
from ...problems.formulas.expression import Expression
from ...problems.formulas.operations import CONDITIONS, Tree
from ..interface import Facts
from ..quantities import INFINITE_INTEGRAL, QuantityKind, Reading
from .moment import Moment

_WORDS = "integral of {u} where {argument}"


@dataclasses.dataclass(frozen=True)
class Region(Moment):
    key = "regions"
    meaning = "For each of these conditions, as text or a function, the integral of u where it holds, as region_0, …"
    example, item = "[x > 0]", "condition"
    kinds = (QuantityKind("region", is_a_sum=True, is_irregular=True, words=_WORDS, if_undefined=INFINITE_INTEGRAL),)

    def _scale(self, of_u: float, weighed: float, is_unbounded: bool) -> float:
        return weighed if is_unbounded else of_u

    def _unseen_from_u(self, unseen: Array, sizes: Array, integral: Reading) -> float:
        """The errors inside a region cancel as they do in the integral, except at its rim."""
        within = np.minimum(sizes, 1)
        return float(min(np.vdot(unseen, within), integral.unseen + 4 * np.vdot(unseen, within * (1 - within))))

    def _steps(self, weights: Array, heights: Array) -> Array:
        return weights * (1 - weights)

    def _data(self, facts: Facts) -> Data:
        data = super()._data(facts)
        return Data(partial(_holds, data)) if self.function else data

    def _formula(self, facts: Facts) -> Expression:
        condition = super()._formula(facts)
        if not _is_a_condition(condition.tree):
            raise TflapError(f"the region {self.argument[:60]!r} is no condition on x and y; write it like x > 0")
        return condition


def _holds(data: Data, x: Array, y: Array) -> Array:
    values = data.function(x, y)
    if not np.isin(values, (0, 1)).all():
        raise TflapError("a region's function must say True or False at each point, like `lambda x, y: x > 0`")
    return values


def _is_a_condition(tree: Tree) -> bool:
    if not isinstance(tree, tuple):
        return False
    return tree[0] in CONDITIONS or (tree[0] == "Mult" and all(map(_is_a_condition, tree[1:])))
