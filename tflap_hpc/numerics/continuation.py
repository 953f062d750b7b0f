"""A function that is given at the nodes inside a shape, continued to those just outside."""

import numpy as np

from .grid import Array, Mask

_REACH = 2  # the longest step along each axis


def continued(f: Array, inside: Mask, wanted: Mask) -> Array:
    """Linearly, along the mesh's short steps that lead inside twice; failing those, by the nearby values."""
    i, j = np.nonzero(wanted & ~inside)
    sums, weights = np.zeros((2, 2, len(i)))
    for a, b in np.ndindex(2 * _REACH + 1, 2 * _REACH + 1):
        a, b = a - _REACH, b - _REACH
        # A step off the mesh ends on its rim, which is outside.
        once, twice = (((i + k * a).clip(0, f.shape[0] - 1), (j + k * b).clip(0, f.shape[1] - 1)) for k in (1, 2))
        share = inside[once] / max(1, a * a + b * b) ** 2
        sums += [share * inside[twice] * (2 * f[once] - f[twice]), share * f[once]]
        weights += [share * inside[twice], share]
    choice = (weights[0] == 0).astype(int), np.arange(len(i))
    f[i, j] = sums[choice] / np.maximum(weights[choice], 1e-9)
    return f
