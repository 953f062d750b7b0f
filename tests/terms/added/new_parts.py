"""Two terms and two kernels that the package does not know. Each is one class and one entry in its catalogue."""

import math

import numpy as np
from scipy.special import gammaln, kve

from tflap_hpc.errors import TflapError
from tflap_hpc.numerics.kernels.catalogue import KERNELS
from tflap_hpc.numerics.kernels.interface import IsotropicKernel, Kernel
from tflap_hpc.numerics.part import Part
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
    format_version = 8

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
    format_version = 8

    def velocity(self, values, grid):
        return 1j * values[0] * (grid.x[:, None] + 1j * grid.y)

    def of_exact(self, values, exact):
        b = self.velocity(values, exact.grid)
        return super().of_exact([b.real, b.imag], exact)


class Relativistic(IsotropicKernel):
    """It has the symbol (k² + λ²)^{β/2} - λ^β."""

    name = "relativistic"
    format_version = 8

    def log_tempering(self, z):
        order, z = 1 + self.beta / 2, np.maximum(z, 1e-20)
        return np.log(2 * (z / 2) ** order * kve(order, z)) - z - gammaln(order)

    def tempering_of_gaussians(self, z):
        return np.exp(-z * z / 2)

    def symbol(self, log_k):
        return self.lam**self.beta * np.expm1(self.beta / 2 * np.log1p(np.exp(2 * log_k) / self.lam**2))


class Cross(Kernel):
    """Jumps along x and along y, without tempering. Its weights are those of `central`."""

    name = "cross"
    format_version = 8

    def constant(self, normalization="fractional"):
        return 1.0

    def weights(self, difference, nx, ny):
        k, s = np.arange(max(nx, ny)), self.beta / 2
        line = math.gamma(1 + 2 * s) / math.gamma(1 + s) ** 2 * np.append(1, np.cumprod((k - s) / (k + 1 + s)))
        weights = np.zeros((nx + 1, ny + 1))
        weights[:, 0] += line[: nx + 1]
        weights[0] += line[: ny + 1]
        return weights


TERMS.update({term.key: term for term in (Mixing(), Swirl())})
KERNELS.update({kind.name: kind for kind in (Relativistic, Cross)})
