"""A known solution on a mesh, as the terms of the operator need it to manufacture its source."""

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ..numerics.arrays import Array
from ..numerics.kernels.axial import Axial
from ..numerics.kernels.interface import IsotropicKernel
from ..numerics.mesh.grid import Grid
from ..numerics.operators.operator import Operator
from .formulas.derivative import derivative
from .formulas.expression import Expression
from .formulas.operations import Tree
from .sampling import at_points, sample


@dataclass(frozen=True)
class _Bound:
    """An expression as a function of x and y. Two that are equal share their quadratures."""

    expression: Expression
    beta: float
    lam: float

    def __call__(self, x: Array, y: Array, /) -> Array:
        return np.asarray(self.expression(x=x, y=y, beta=self.beta, lam=self.lam))


class ExactSolution:
    """A known solution on a mesh. `bump` is the power of a built-in solution that has a fast route, or else 0."""

    def __init__(self, expression: Expression, bump: int, operator: Operator, grid: Grid) -> None:
        self._expression, self._bump, self.operator, self.grid = expression, bump, operator, grid
        self.error = 0.0  # of `jumps`, relative to its largest value, if that is more than promised

    def derivative(self, axes: str) -> Array:
        """Sample the derivative along each of these axes in turn, like "xx". With none, that is the solution itself."""
        return sample(partial(at_points, reduce(derivative, axes, self._expression), self.operator), self.grid)

    def jumps(self) -> Array:
        """Apply the operator of the jumps, with c = 1, at the nodes."""
        from .bumps import bump_source  # these load SciPy, which reading a job does not need
        from .manufactured import TOLERANCE, manufactured_source

        kernel = self.operator.kernel
        assert isinstance(kernel, IsotropicKernel | Axial)  # any other is refused when the problem is read
        if self._bump and isinstance(kernel, IsotropicKernel):
            return bump_source(self._bump, kernel, self.grid)
        factor, rest = _factored(self._expression.tree)
        f, error = manufactured_source(_Bound(Expression("", rest), kernel.beta, self.operator.lam), kernel, self.grid)
        self.error = error if error > TOLERANCE else 0.0
        return factor * f


def _factored(tree: Tree) -> tuple[float, Tree]:
    """Split the numbers off a product, so that a solution a(t) g(x, y) shares its quadratures among all times."""
    if isinstance(tree, float):
        return tree, 1.0
    if not (isinstance(tree, tuple) and tree[0] == "Mult"):
        return 1.0, tree
    (first, left), (second, right) = map(_factored, tree[1:])
    return first * second, right if left == 1.0 else left if right == 1.0 else ("Mult", left, right)
