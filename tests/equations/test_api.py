import sys

import numpy as np
import pytest
from driving import shell

from tflap_hpc import TflapError, solve

pytestmark = pytest.mark.usefixtures("fft_library")


def test_every_form_of_source_gives_the_same_solution():
    s = solve(lambda x, y: x + 2 * y**2, 0.7, h=1 / 8)
    for source in ("x + 2*y^2", s.x[:, None] + 2 * s.y**2, np.asfortranarray(s.x[:, None] + 2 * s.y**2)):
        np.testing.assert_array_equal(solve(source, 0.7, h=1 / 8).u, s.u)
    with pytest.raises(TflapError, match=r"shape \(15, 15\)"):
        solve(np.ones((17, 17)), 0.7, h=1 / 8)


def test_the_numerics_load_neither_mpi_nor_hdf5():
    code = "import sys, tflap_hpc; tflap_hpc.solve('bump3', 1, h=0.25); print(*sys.modules)"
    assert not {"mpi4py", "h5py", "yaml", "matplotlib"} & set(shell(sys.executable, "-c", code).stdout.split())
