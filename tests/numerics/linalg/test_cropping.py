import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tflap_hpc import TemperedLaplacian
from tflap_hpc.numerics.linalg.cropping import window_around
from tflap_hpc.numerics.linalg.parity import is_mirror_symmetric
from tflap_hpc.numerics.linalg.settings import Solver
from tflap_hpc.numerics.operators.matrix import Matrix
from tflap_hpc.numerics.operators.part import Part
from tflap_hpc.numerics.solvers.system import System


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 90), st.data(), st.booleans())
def test_a_window_holds_every_unknown_and_keeps_a_symmetry(nodes, data, is_mirrored):
    mask = np.zeros((nodes, 1), bool)
    mask[data.draw(st.lists(st.integers(0, nodes - 1), min_size=1, max_size=3))] = True
    if is_mirrored:
        mask |= mask[::-1]
    rows, columns = window_around(mask)
    assert mask[rows, columns].sum() == mask.sum()
    if is_mirror_symmetric(mask):
        assert rows.start == nodes - rows.stop


@pytest.mark.parametrize("cells", [24, 25])
@pytest.mark.parametrize("centre", [0, 0.45])
def test_a_small_shape_in_a_large_rectangle_equals_the_dense_solution(cells, centre):
    A = TemperedLaplacian(1.3, 0.5, h=2 / cells)
    mask = (A.x[:, None] - centre) ** 2 + 3 * A.y**2 < 0.25
    f = np.exp(A.x[:, None] + 2 * A.y) * mask
    system = System(Matrix(A.grid, [Part(A.weights)], mask), Solver())
    assert system.matrix.mask_on(None).size < mask.size / 3
    dense = (A @ np.eye(mask.size))[np.ix_(mask.ravel(), mask.ravel())]
    u = system.solve(f)[0]
    np.testing.assert_allclose(u[mask], np.linalg.solve(dense, f[mask]), rtol=1e-8)
    assert not u[~mask].any()
