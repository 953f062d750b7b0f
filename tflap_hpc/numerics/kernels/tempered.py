"""The paper's kernel, c e^{-λr} r^{-2-β}."""

import math

import numpy as np

from ..arrays import Array
from ..weights.mixture import STEP
from .constants import fractional_constant
from .interface import IsotropicKernel
from .profile import Power, Profile

_LOG_S = np.arange(-38, 2.4, STEP / 2)  # the nodes of the integral for the Gaussians' tempering
_S = np.exp(_LOG_S)


class Tempered(IsotropicKernel):
    name = "isotropic"
    format_version = 1

    def constant(self, normalization: str = "fractional") -> float:
        """The factor c. `tempered` is equation (1.2) of the paper, and at λ = 0 or β = 1 it equals `fractional`."""
        if normalization == "tempered" and self.lam > 0 and self.beta != 1:
            return 1 / (2 * math.pi * abs(math.gamma(-self.beta)))
        return fractional_constant(self.beta)

    def log_tempering(self, z: Array) -> Array:
        return -z

    def tempering_of_gaussians(self, z: Array) -> Array:
        """The ratio e^{-z²/4} D_{-1-β}(z) / D_{-1-β}(0), where D is the parabolic cylinder function.

        That is taken from the integral ∫ s^β e^{-(z+s)²/2} ds, which is accurate to rounding for every z and β.
        """
        density = np.exp((1 + self.beta) * _LOG_S - _S * _S / 2)
        products = np.concatenate([z[0] * _S[::-1], z[1:] * _S[0]])  # z falls in the steps in which s rises
        return np.exp(-z * z / 2) * np.convolve(np.exp(-products), density / density.sum(), "valid")

    def symbol(self, log_k: Array) -> Array:
        return self.profile().symbol(log_k)

    def profile(self) -> Profile:
        from .tempered_profile import tempered_profile  # SciPy loads only when it is needed

        return tempered_profile(self.beta, self.lam) if self.lam else Power(self.beta / 2, self.beta / 2)
