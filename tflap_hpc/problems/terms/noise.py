"""The part that the jumps and the diffusion share: a strength along each axis, which may vary and may be 0."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.kernels.interface import Kernel, LineKernel
from ...numerics.operators.operator import Operator, Process
from ...numerics.operators.part import Odd, Part, Scaled, Stencil, step_along, sum_of_weights
from ..exact import ExactSolution
from ..formulas.expression import Expression
from .interface import Coefficient, Column, Components, Mesh, Term, Values, Varying

_SINCE = 7  # the format version that first had a strength along y, or one that varies


class NoiseTerm(Term):
    """A term of the noise. A user gives one strength for all axes or one for each. Its `key` is a field of Operator."""

    is_noise, is_symmetric = True, False
    parities = ((False, False), (False, False))

    @property
    def component_counts(self) -> tuple[int, ...]:
        return 1, 2

    def check(self, components: Components, jumps: type[Kernel]) -> None:
        for component in components:
            if isinstance(component, Expression) and component.is_constant:
                self.check_value(float(component()))

    def varies(self, components: Components) -> bool:
        return any(map(varies, components))

    def added_to(self, operator: Operator, components: Components) -> Operator:
        values = self.values(components, operator)
        for value, component in zip(values, cycle(components)):
            if not varies(component):
                self.check_value(value)
        strengths: dict[str, Any] = {self.key: values}
        return replace(operator, **strengths)

    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        """The matrix of its processes.

        A strength counts where a walker starts, so it scales rows, or for a density columns.
        """
        uniform, scaled, odd = [], [], []
        stencil: Stencil = {}
        for process in self.processes(coefficient.values, mesh.operator):
            if not process.kernel.is_even:
                odd.append(_odd_part(process, mesh))
            if not np.ndim(process.strength):
                uniform.append(weights_of(process, mesh))
            elif process.is_brownian:
                stencil = _with_second_difference(stencil, process, mesh)
            else:
                scaled.append(
                    Scaled(weights_of(process._replace(strength=1.0), mesh), process.strength, mesh.is_forward)
                )
        return Part(
            weights=sum_of_weights(uniform, uniform[0].shape) if uniform else None,
            stencil=stencil,
            scaled=scaled,
            odd=odd,
        )

    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        f: Any = 0.0
        for process in self.processes((values[0], values[-1])[: exact.grid.dimension], exact.operator):
            applied = -exact.derivative("xy"[process.axes[0]] * 2) if process.is_brownian else exact.jumps()
            f = f + applied * (process.strength * process.constant)
        return f

    def check_value(self, value: float) -> None:
        if not (value == 0 or 1e-50 < value < 1e50):
            raise TflapError(f"{self.key} = {value:g} is out of range; use a finite {self.key} >= 0")

    def values(self, components: Components, operator: Operator) -> Values:
        return tuple(
            math.nan if varies(each) else float(each(beta=operator.beta, lam=operator.lam))  # type: ignore[operator]
            for each in (components[0], components[-1])[: operator.dimension]
        )

    def is_sampled(self, values: Values) -> bool:
        return any(map(math.isnan, values))

    @property
    def flag(self) -> str:
        return f"{self.key}_varies"

    def columns(self) -> list[Column]:
        along_x = Column(f"{self.key}_value", self.default, self.format_version)
        return [along_x, Column(f"{self.key}_y_value", math.nan, _SINCE, along_x.name), Column(self.flag, 0, _SINCE)]

    def cells(self, values: Values) -> dict[str, Any]:
        cells = *((values[0], values[-1]) if values else (0.0, 0.0)), int(self.is_sampled(values))
        return {column.name: cell for column, cell in zip(self.columns(), cells, strict=True)}

    def values_in(self, row: Mapping[str, Any]) -> Values:
        return (row[f"{self.key}_value"], row[f"{self.key}_y_value"])[: row["dimension"]]


def varies(component: Varying) -> bool:
    return not isinstance(component, Expression) or any(map(component.uses, "xyt"))


def weights_of(process: Process, mesh: Mesh) -> Array:
    """The convolution weights of a process whose strength is one number."""
    grid, axis = mesh.grid, process.axes[0]
    width = grid.widths[axis]
    if process.is_planar:
        weights = mesh.scheme.weights(mesh.operator, grid)
    else:
        line = process.kernel.in_cells(width).weights(mesh.scheme.difference(), [grid.cells[axis]])
        weights = line.reshape([-1 if k == axis else 1 for k in range(len(grid.axes))])
    weights *= process.strength * process.constant * width**-process.kernel.beta
    if not (weights.flat[0] > 1e-140 or process.is_brownian):
        product = process.kernel.lam * width
        raise TflapError(f"lambda h = {product:g} is so large that the weights vanish; use a smaller h or lambda")
    return weights


def _odd_part(process: Process, mesh: Mesh) -> Odd:
    (axis,), grid = process.axes, mesh.grid
    width = grid.widths[axis]
    kernel = process.kernel.in_cells(width).less_its_drift()[0]
    assert isinstance(kernel, LineKernel)
    weights = kernel.odd_weights(grid.cells[axis]) * (process.constant * width**-kernel.beta)
    return Odd(weights, axis, np.broadcast_to(process.strength, grid.shape), mesh.is_forward)


def _with_second_difference(stencil: Stencil, process: Process, mesh: Mesh) -> Stencil:
    axis, dimension = process.axes[0], len(mesh.grid.axes)
    rate, centre = process.strength / mesh.grid.widths[axis] ** 2, (0,) * dimension
    found = stencil | {centre: stencil.get(centre, 0) + 2 * rate}
    for side in (-1, 1):
        found[step_along(axis, side, dimension)] = -(np.roll(rate, -side, axis) if mesh.is_forward else rate)
    return found
