"""The constant c in front of a kernel."""

import math

from ...errors import TflapError, suggest

NORMALIZATIONS = ("fractional", "tempered")


def check_normalization(normalization: str) -> None:
    if normalization not in NORMALIZATIONS:
        raise TflapError(f"unknown normalization {normalization!r}; {suggest(normalization, NORMALIZATIONS)}")


def fractional_constant(beta: float) -> float:
    """Equation (1.5) of the paper. With it, the kernel c r^{-2-β} has the symbol |k|^β."""
    return beta * math.gamma(1 + beta / 2) / (2 ** (1 - beta) * math.pi * math.gamma(1 - beta / 2))
