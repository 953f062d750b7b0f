"""The constant c in front of a kernel, and the ranges of β and λ."""

import math

from ...errors import TflapError, suggest

NORMALIZATIONS = ("fractional", "tempered")


def check_normalization(normalization: str) -> None:
    if normalization not in NORMALIZATIONS:
        raise TflapError(f"unknown normalization {normalization!r}; {suggest(normalization, NORMALIZATIONS)}")


def fractional_constant(beta: float) -> float:
    """The constant with which the kernel c r^{-2-β} has the symbol |k|^β. It is equation (1.5) of the paper."""
    return beta * math.gamma(1 + beta / 2) / (2 ** (1 - beta) * math.pi * math.gamma(1 - beta / 2))


def check_beta(beta: float, name: str = "beta") -> None:
    if not 0 < beta <= 2:
        raise TflapError(f"{name} = {beta:g} is out of range; use 0 < {name} <= 2")


def check_lambda(lam: float, name: str = "lambda") -> None:
    if not 0 <= lam < math.inf:
        raise TflapError(f"{name} = {lam:g} is out of range; use a finite {name} >= 0")
