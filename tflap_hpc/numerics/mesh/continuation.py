"""Extrapolation of a function from the nodes inside a shape to those just outside it."""

from itertools import product

import numpy as np

from ..arrays import Array, Mask

_REACH = 2  # the longest step along each axis, in cells


def continued(f: Array, inside: Mask, wanted: Mask) -> Array:
    """Fill in f, in place, at the wanted nodes that are not inside.

    A node takes a weighted mean of linear extrapolations, along each short step that leads to two nodes inside. If
    there is no such step, it takes a mean of the nearby values.
    """
    nodes, last = np.argwhere(wanted & ~inside), np.subtract(f.shape, 1)
    sums, weights = np.zeros((2, 2, len(nodes)))
    for step in np.array(list(product(range(-_REACH, _REACH + 1), repeat=f.ndim))):
        # A step off the mesh ends on its rim, which is outside.
        once, twice = (tuple((nodes + k * step).clip(0, last).T) for k in (1, 2))
        share = inside[once] / max(1, step @ step) ** 2
        sums += [share * inside[twice] * (2 * f[once] - f[twice]), share * f[once]]
        weights += [share * inside[twice], share]
    choice = (weights[0] == 0).astype(int), np.arange(len(nodes))
    f[tuple(nodes.T)] = sums[choice] / np.maximum(weights[choice], 1e-9)
    return f
