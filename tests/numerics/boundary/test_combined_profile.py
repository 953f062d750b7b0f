import math

import numpy as np
import pytest

from tflap_hpc.numerics.boundary.combined_correction import combined_correction
from tflap_hpc.numerics.boundary.combined_profile import CombinedProfile, SymmetricPart
from tflap_hpc.numerics.boundary.combined_tables import TAYLOR_FROM, Ladder
from tflap_hpc.numerics.kernels.tempered import Tempered

D = np.array([1e-4, 0.01, 1, 30, 1000])


@pytest.mark.parametrize("beta", [0.05, 1, 1.9])
@pytest.mark.parametrize("lam", [0, 0.01])
def test_without_further_terms_it_is_the_profile_of_the_jumps(beta, lam):
    plain = Tempered(beta, lam).profile().value(D)
    np.testing.assert_allclose(
        np.exp(CombinedProfile(SymmetricPart(Tempered(beta, lam), 0), 0).log_value(D)), plain / plain[2], rtol=1e-7
    )


@pytest.mark.parametrize("push", [-3, 0.2, 3])
def test_at_beta_1_the_exponent_follows_the_drift(push):
    exact = D ** (0.5 - math.atan(push) / math.pi)
    np.testing.assert_allclose(
        np.exp(CombinedProfile(SymmetricPart(Tempered(1, 0), 0), push).log_value(D)), exact, rtol=1e-6
    )
    np.testing.assert_allclose(
        Ladder(SymmetricPart(Tempered(1, 0), 0), pushes := np.full(5, push)).value(pushes, D), exact, rtol=1e-2
    )


def test_brownian_motion_with_a_drift_has_an_exponential_layer():
    V = np.exp(CombinedProfile(SymmetricPart(Tempered(1, 0), 1e9), 3e8).log_value(D))
    np.testing.assert_allclose(V, np.expm1(-0.3 * D) / math.expm1(-0.3), rtol=1e-6)


@pytest.mark.parametrize(
    ("noise", "drift"), [((0.5, 0, 0), 10 + 3j), ((0.5, 0, 0), -10 + 3j), ((1.5, 0.01, 0), -0.3), ((1, 0, 2), 1 + 1j)]
)
def test_the_tables_and_the_taylor_terms_agree_where_they_meet(noise, drift):
    d = TAYLOR_FROM + np.array([-1e-6, 1e-6])
    found = combined_correction(
        SymmetricPart(Tempered(*noise[:2]), noise[2]), d, np.full(2, np.exp(0.3j)), np.full(2, complex(drift))
    )
    assert found.diagonal[0] == pytest.approx(found.diagonal[1], rel=0.05)
    assert found.to_value[0] == pytest.approx(found.to_value[1], rel=1e-4)
