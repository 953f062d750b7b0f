"""A known solution on a mesh, as the terms of the operator need it to manufacture its source."""

from functools import partial, reduce

from ..numerics.grid import Array, Grid
from ..numerics.operator import Operator
from .derivative import derivative
from .expression import Expression
from .sampling import at_points, sample


class ExactSolution:
    """`bump` is the power of a built-in solution that has a fast route, or else 0."""

    def __init__(self, expression: Expression, bump: int, operator: Operator, grid: Grid) -> None:
        self._expression, self._bump, self.operator, self.grid = expression, bump, operator, grid
        self.error = 0.0  # of `jumps`, relative to its largest value, if that is more than promised

    def derivative(self, axes: str) -> Array:
        """At the nodes, along each of these axes in turn, like "xx". With none, it is the solution itself."""
        return sample(partial(at_points, reduce(derivative, axes, self._expression), self.operator), self.grid)

    def jumps(self) -> Array:
        """L u at the nodes, with c = 1."""
        from .bumps import bump_source  # these load SciPy, which reading a job does not need
        from .manufactured import TOLERANCE, manufactured_source

        kernel = self.operator.isotropic_kernel
        if self._bump:
            return bump_source(self._bump, kernel, self.grid)
        f, error = manufactured_source(partial(at_points, self._expression, self.operator), kernel, self.grid)
        self.error = error if error > TOLERANCE else 0.0
        return f
