import math

import numpy as np
import pytest

from tflap_hpc.numerics.boundary.general_correction import Fineness, general_correction
from tflap_hpc.numerics.boundary.general_tables import RESOLUTION, TAYLOR_FROM
from tflap_hpc.numerics.boundary.normal_symbols import CellOperator
from tflap_hpc.numerics.kernels.tempered import Tempered
from tflap_hpc.numerics.operators.operator import Process

D = np.array([1e-4, 0.01, 1, 30, 1000])


def operator_of(beta, lam=0, diffusion=0, drift=0):
    return CellOperator([Process(Tempered(beta, lam), (0, 1), 1.0)], (diffusion, diffusion), drift + 0j)


def profile(*numbers, **more):
    return operator_of(*numbers, **more).along(np.ones(1, complex)).values(D[None])[0]


@pytest.mark.parametrize("beta", [0.05, 1, 1.9])
@pytest.mark.parametrize("lam", [0, 0.01])
def test_without_further_terms_it_is_the_profile_of_the_jumps(beta, lam):
    plain = Tempered(beta, lam).profile().value(D)
    np.testing.assert_allclose(profile(beta, lam), plain / plain[2], rtol=1e-6)


@pytest.mark.parametrize("drift", [-3, 0.2, 3])
def test_at_beta_1_the_exponent_follows_the_drift(drift):
    np.testing.assert_allclose(profile(1, drift=drift), D ** (0.5 - math.atan(drift) / math.pi), rtol=1e-6)


def test_brownian_motion_with_a_drift_has_an_exponential_layer():
    np.testing.assert_allclose(profile(1, diffusion=1e9, drift=3e8), np.expm1(-0.3 * D) / math.expm1(-0.3), rtol=1e-6)


@pytest.mark.parametrize(
    "numbers", [(0.5, 0, 0, 10 + 3j), (0.5, 0, 0, -10 + 3j), (1.5, 0.01, 0, -0.3), (1, 0, 2, 1 + 1j)]
)
def test_the_tables_and_the_taylor_terms_agree_where_they_meet(numbers):
    d, normal = TAYLOR_FROM + np.array([-1e-6, 1e-6]), np.full(2, np.exp(0.3j))
    found = general_correction(operator_of(*numbers), d, normal, Fineness(RESOLUTION, 0.01))
    assert found.diagonal[0] == pytest.approx(found.diagonal[1], rel=0.05, abs=2e-6)
    assert found.to_value[0] == pytest.approx(found.to_value[1], rel=1e-4)
