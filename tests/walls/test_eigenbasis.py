"""The bases of axes with walls, and the matrices that are built on them."""

import math

import numpy as np
import pytest
from scipy.linalg import solve_banded

from tflap_hpc.numerics.linalg.eigenbasis import Eigenbasis, multiplied
from tflap_hpc.numerics.mesh.walls import Wall, WalledAxis


def test_a_graded_basis_keeps_the_digits_of_every_entry():
    """A resolvent is a tridiagonal solve, whose entries here span more than twenty orders of magnitude."""
    axis = WalledAxis(0, 64, 64, (Wall.INFINITE, Wall.INFINITE), 8.0)
    chart = axis.on_the_chart(np.arange(1.0, axis.size + 1))
    widths, gaps = axis.slope(chart), axis.slope(chart[:-1] + 0.5)
    basis, unit, shift = Eigenbasis.graded(widths, gaps), np.eye(axis.size)[70], 1e-10
    bands = np.array([np.append(0, -1 / gaps), shift * widths, np.append(-1 / gaps, 0)])
    bands[1] -= bands[0] + bands[2]
    truth = solve_banded((1, 1), bands, unit)
    found = multiplied(unit, 1 / (shift + basis.frequencies**2), {-1: basis}) / np.sqrt(widths)
    is_above_rounding = truth * widths > 1e-7 * (truth * widths).max()
    assert widths.max() > 1e14 and is_above_rounding.sum() > 100
    np.testing.assert_allclose(found[is_above_rounding], truth[is_above_rounding], rtol=1e-6)
    np.testing.assert_allclose(basis.vectors.T @ basis.vectors, np.eye(axis.size), atol=1e-10)


@pytest.mark.parametrize("walls", [(Wall.INFINITE, Wall.INFINITE), (Wall.ABSORBING, Wall.INFINITE)])
def test_an_axis_knows_where_its_nodes_are_and_what_they_weigh(walls):
    axis = WalledAxis(-2, 3, 200, walls, 3.0)
    np.testing.assert_allclose(axis.position(axis.nodes), np.arange(1, axis.size + 1), atol=1e-9)
    whole = math.pi / 2 - (-math.pi / 2 if walls[0] is Wall.INFINITE else math.atan(-2))
    assert axis.weights @ (1 / (1 + axis.nodes**2)) == pytest.approx(whole, rel=1e-4)
