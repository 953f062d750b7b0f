"""The sign of the lowest eigenvalue, which decides whether a problem with a negative potential has a steady state."""

from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.mesh.grid import spell_h
from ..discrete.discretisation import Discretisation

_SIGN_TOLERANCE = 1e-4  # the residual of a mode that only has to tell a sign
_SHIFT_MARGIN = 0.05  # a shifted system stays positive by this share of the depth of the potential


class Lowest(NamedTuple):
    """The lowest eigenvalue with a negative potential."""

    value: float
    blur: float  # an estimate of its error on this mesh

    @property
    def has_no_sign(self) -> bool:
        return abs(self.value) <= self.blur


def lowest_eigenvalue(discrete: Discretisation) -> Lowest | None:
    """Estimate the lowest eigenvalue, or return None if it is surely positive."""
    return None if discrete.least >= 0 else estimated_lowest(discrete)


def estimated_lowest(discrete: Discretisation) -> Lowest:
    (pair,), _, is_found, *_ = discrete.lowest_modes(1, _SIGN_TOLERANCE)
    squares = discrete.mode(pair) ** 2
    felt = float(np.sum(np.abs(discrete.terms.potential()) * squares) / squares.sum())
    return Lowest(
        pair.value,
        felt * discrete.mesh_error + (0 if is_found else pair.value_error * abs(pair.value - discrete.least)),
    )


def check_positive(discrete: Discretisation) -> None:
    """Refuse a problem in which walkers multiply as fast as they leave, since it never reaches a steady state."""
    found, h = lowest_eigenvalue(discrete), discrete.grid.h
    if found is None:
        return
    fix = "make the potential less negative, or ask for `eigenvalues`, or for `initial` and `times`"
    if found.has_no_sign:
        raise TflapError(
            f"the potential makes the problem singular, as far as h = {spell_h(h)} can tell: its lowest eigenvalue is "
            f"{found.value:.2g}; {fix}"
        )
    if found.value < 0:
        raise TflapError(
            f"the potential makes the problem indefinite: its lowest eigenvalue is {found.value:.4g}, so u would grow "
            f"without end; {fix}"
        )


def growth_bound(discrete: Discretisation) -> float:
    """A rate faster than any solution grows, and so a shift that makes the operator safely positive. It is mostly 0."""
    if discrete.least >= 0:
        return 0.0
    return max(0.0, -_SHIFT_MARGIN * discrete.least - discrete.lowest_modes(1, _SIGN_TOLERANCE).pairs[0].value)
