"""What the jumps and the diffusion share: a strength along each axis, which may vary and may be 0."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.grid import Array
from ...numerics.operator import Operator, Process, Strength
from ...numerics.part import Part, Scaled, Stencil
from ..exact import ExactSolution
from ..expression import Expression
from .interface import Coefficient, Column, Components, Mesh, Term, Values, Varying

_SINCE = 7  # the format version that first had a strength along y, or one that varies


class NoiseTerm(Term):
    """It has one component for both axes, or one for each. Its values are those along x and y, NaN if they vary."""

    parities = ((False, False), (False, False))

    @abstractmethod
    def processes(self, strengths: Sequence[Strength], operator: Operator) -> list[Process]:
        """For these strengths along x and y."""

    @abstractmethod
    def added_to(self, operator: Operator, values: Values) -> Operator: ...

    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        """A strength is that where the walker starts, so it scales the rows, or for a density the columns."""
        uniform, scaled = [], []
        stencil: Stencil = {}
        for process in self.processes(coefficient.values, mesh.operator):
            if not np.ndim(process.strength):
                uniform.append(weights_of(process, mesh))
            elif process.is_brownian:
                stencil = _with_second_difference(stencil, process, mesh)
            else:
                scaled.append(
                    Scaled(weights_of(process._replace(strength=1.0), mesh), process.strength, mesh.is_forward)
                )
        return Part(weights=_crossed(*uniform) if uniform else None, stencil=stencil, scaled=scaled)

    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        f: Any = 0.0
        for process in self.processes((values[0], values[-1]), exact.operator):
            applied = -exact.derivative("xy"[process.axes[0]] * 2) if process.is_brownian else exact.jumps()
            f = f + applied * (process.strength * process.constant)
        return f

    def check(self, value: float) -> None:
        if not (value == 0 or 1e-50 < value < 1e50):
            raise TflapError(f"{self.key} = {value:g} is out of range; use a finite {self.key} >= 0")

    def values(self, components: Components, operator: Operator) -> Values:
        x, y = (
            math.nan if varies(each) else float(each(beta=operator.beta, lam=operator.lam))  # type: ignore[operator]
            for each in (components[0], components[-1])
        )
        return x, y

    def is_sampled(self, values: Values) -> bool:
        return any(map(math.isnan, values))

    @property
    def flag(self) -> str:
        return f"{self.key}_varies"

    def columns(self) -> list[Column]:
        along_x = Column(f"{self.key}_value", self.default, self.format_version)
        return [along_x, Column(f"{self.key}_y_value", math.nan, _SINCE, along_x.name), Column(self.flag, 0, _SINCE)]

    def cells(self, values: Values) -> dict[str, Any]:
        cells = *(values or (0.0, 0.0)), int(self.is_sampled(values))
        return {column.name: cell for column, cell in zip(self.columns(), cells, strict=True)}

    def values_in(self, row: Mapping[str, Any]) -> Values:
        return row[f"{self.key}_value"], row[f"{self.key}_y_value"]


def varies(component: Varying) -> bool:
    return not isinstance(component, Expression) or component.uses("x") or component.uses("y")


def weights_of(process: Process, mesh: Mesh) -> Array:
    """Of a process whose strength is one number."""
    grid, axis = mesh.grid, process.axes[0]
    width = grid.widths[axis]
    if process.is_planar:
        weights = mesh.scheme.weights(mesh.operator, grid)
    else:
        from ...numerics.weights.symbols import THREE_POINT  # SciPy loads only when it is needed

        column = process.kernel.in_cells(width).weights(THREE_POINT, (grid.nx, grid.ny)[axis], 0)
        weights = column.T if axis else column
    weights *= process.strength * process.constant * width**-process.kernel.beta
    if not (weights[0, 0] > 1e-140 or process.is_brownian):
        product = process.kernel.lam * width
        raise TflapError(f"lambda h = {product:g} is so large that the weights vanish; use a smaller h or lambda")
    return weights


def _crossed(first: Array, second: Array | None = None) -> Array:
    """The sum of a column of weights and a row, if there are two."""
    if second is None:
        return first
    total = np.zeros((len(first), second.shape[1]))
    total[:, :1] += first
    total[:1] += second
    return total


def _with_second_difference(stencil: Stencil, process: Process, mesh: Mesh) -> Stencil:
    axis = process.axes[0]
    rate = process.strength / mesh.grid.widths[axis] ** 2
    found = stencil | {(0, 0): stencil.get((0, 0), 0) + 2 * rate}
    for side in (-1, 1):
        found[(0, side) if axis else (side, 0)] = -(np.roll(rate, -side, axis) if mesh.is_forward else rate)
    return found
