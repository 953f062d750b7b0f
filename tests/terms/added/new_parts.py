"""Three terms and two kernels that the package does not know. Each is one class and one entry in its catalogue."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, kve

from tflap_hpc.errors import TflapError
from tflap_hpc.numerics.kernels.axial import Axial
from tflap_hpc.numerics.kernels.catalogue import KERNELS
from tflap_hpc.numerics.kernels.interface import IsotropicKernel, Parameter
from tflap_hpc.numerics.operators.part import Part, Scaled
from tflap_hpc.problems.terms.catalogue import TERMS
from tflap_hpc.problems.terms.drift import Drift
from tflap_hpc.problems.terms.interface import Term


class Mixing(Term):
    """-mixing(x, y) ∂²u/∂y²."""

    key = "mixing"
    meaning = "A diffusion along y alone, which may vary."
    example = ("1 + y^2",)
    order = 2
    is_symmetric = False
    format_version = 11

    def check_scheme(self, scheme):
        if scheme.name != "central":
            raise TflapError("mixing needs the scheme central")

    def part(self, coefficient, mesh):
        rate = coefficient.values[0] / mesh.grid.h**2
        return Part(stencil={(0, -1): -rate, (0, 0): 2 * rate, (0, 1): -rate})

    def of_exact(self, values, exact):
        return -values[0] * exact.derivative("yy")


class Swirl(Drift):
    """A rotation about the origin, at an angular speed that may vary."""

    key = "swirl"
    meaning = "The angular speed of a rotation."
    example = ("2",)
    parities = ((True, True),)
    format_version = 11

    def velocity(self, values, grid):
        return -values[0] * grid.y, values[0] * grid.x[:, None]

    def of_exact(self, values, exact):
        return super().of_exact(self.velocity(values, exact.grid), exact)


class Hopping(Term):
    """Hops by 1/4 to the left and to the right, each at this rate. That is a convolution of several cells."""

    key = "hopping"
    meaning = "The rate of hops."
    example = ("1",)
    order = 0
    is_symmetric = False
    format_version = 11

    def part(self, coefficient, mesh):
        weights = np.zeros((round(0.25 / mesh.grid.h) + 1, 1))
        weights[[0, -1], 0] = 2, -1
        return Part(scaled=[Scaled(weights, coefficient.values[0])])

    def of_exact(self, values, exact):
        raise NotImplementedError


def check_share(share, name):
    if not 0 <= share <= 1:
        raise TflapError(f"{name} = {share:g} is out of range; use 0 <= {name} <= 1")


@dataclass(frozen=True)
class TwoMasses(IsotropicKernel):
    """A mixture of the kernels with the symbols (k² + m²)^{β/2} - m^β for m = λ and m = 3λ."""

    share: float = 0.0

    name = "two_masses"
    format_version = 11
    parameters = (Parameter("share", "The weight of the heavier mass.", 0.0, check_share, 10),)

    def log_tempering(self, z):
        order, z = 1 + self.beta / 2, np.maximum(z, 1e-20)
        terms = (
            w * 2 * (m * z / 2) ** order * kve(order, m * z) * np.exp(np.maximum(z - m * z, -600)) for m, w in self.mix
        )
        return np.log(sum(terms)) - z - gammaln(order)

    def tempering_of_gaussians(self, z):
        return sum(w * np.exp(-((m * z) ** 2) / 2) for m, w in self.mix)

    def symbol(self, log_k):
        masses = ((m * self.lam, w) for m, w in self.mix)
        return sum(w * m**self.beta * np.expm1(self.beta / 2 * np.log1p(np.exp(2 * log_k) / m**2)) for m, w in masses)

    @property
    def mix(self):
        return (1, 1 - self.share), (3, self.share)


class TemperedAlongY(Axial):
    """Jumps along the axes, with a tempering of its own along y."""

    name = "tempered_along_y"
    format_version = 11
    parameters = (Parameter("lambda_y", "The tempering along y.", "lambda", lambda *_: None, 10),)

    @classmethod
    def along(cls, axis, beta, lam, lambda_y):
        return cls(beta, lambda_y if axis else lam)


TERMS.update({term.key: term for term in (Mixing(), Swirl(), Hopping())})
KERNELS.update({kind.name: kind for kind in (TwoMasses, TemperedAlongY)})
