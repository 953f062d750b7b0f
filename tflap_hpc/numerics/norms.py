"""The norms of the paper's tables."""

import numpy as np

from .grid import Array
from .interpolation import on_coarser


def norms(error: Array, h: float) -> tuple[float, float]:
    """max |e| and sqrt(h² Σ e²)."""
    return float(max(error.max(), -error.min())), h * float(np.sqrt(np.einsum("ij,ij", error, error)))


def difference_norms(fine: Array, coarse: Array, fine_h: float) -> tuple[float, float]:
    """Norms of the difference on the coarse mesh's nodes. As in Tables 9 and 10, L2 uses the fine h."""
    return norms(on_coarser(fine, coarse.shape) - coarse, fine_h)
