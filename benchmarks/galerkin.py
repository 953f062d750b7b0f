"""The unit disk with a drift, a diffusion and a potential, without tempering, by a method that uses no mesh.

It is Petrov-Galerkin in e^{imφ} r^|m| (1 - r²)^p P(1 - 2r²), with Jacobi polynomials P. The trial functions have the
solution's exponent p at the boundary, and the test functions have the adjoint's. Their Fourier transforms are Bessel
functions, so L and Δ are integrals of Weber and Schafheitlin. Points and vectors are complex numbers.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, lu_factor, lu_solve
from scipy.special import eval_jacobi, gammaln, gammasgn, roots_jacobi, roots_legendre

Function = Callable[[np.ndarray], np.ndarray]

_ARNOLDI = 60
_ANGLES = 128


class Model(NamedTuple):
    beta: float
    drift: Function = np.zeros_like
    intensity: float = 1.0
    diffusion: float = 0.0
    potential: Function = np.zeros_like
    step: tuple[float, float] = (0.0, 0.0)  # a further potential: the radius within which it acts, and its height

    def exponents(self) -> tuple[float, float]:
        """For β <= 1 without diffusion, the drift must cross the boundary equally fast everywhere."""
        outwards = self.drift(np.ones(1, complex))[0].real / self.intensity
        if self.diffusion:
            return 1.0, 1.0
        if self.beta > 1 or not outwards:
            return self.beta / 2, self.beta / 2
        own = 0.5 + math.atan(outwards) / math.pi if self.beta == 1 else float(outwards > 0)
        return own, 1 - own


class Galerkin:
    """With so many polynomials for each m, and |m| up to `widest`."""

    def __init__(self, model: Model, size: int, widest: int = 0) -> None:
        self._n, self._degrees = np.arange(size)[:, None], range(-widest, widest + 1)
        self._p, self._q = p, q = model.exponents()
        t, weights = roots_jacobi(size + widest + 30, p + q - 1, 0)
        r, weights = np.sqrt((1 + t) / 2), weights / 2 ** (p + q + 1)  # for r dr, with (1 - r²)^(p+q-1)
        z = r[:, None] * np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES)
        turned = model.drift(z) * r[:, None] / z
        radial, angular, potential = (np.fft.fft(f) / _ANGLES for f in (turned.real, turned.imag, model.potential(z)))
        tests = [self._polynomials(m, q, r) * weights for m in self._degrees]
        self.matrix = np.zeros((len(tests), size, len(tests), size), complex)
        self.mass = np.zeros(self.matrix.shape)
        for j, m in enumerate(self._degrees):
            values = self._polynomials(m, p, r)
            lower = eval_jacobi(np.maximum(self._n - 1, 0), abs(m) + 1, p + 1, -t) * (self._n > 0)
            slopes = abs(m) / r * values - 2 * r ** (abs(m) + 1) * (self._n + abs(m) + p + 1) * lower
            values, slopes = (1 - r * r) * values, (1 - r * r) * slopes - 2 * p * r * values
            for i, k in enumerate(self._degrees):
                if abs(k - m) <= 4:  # the terms are polynomials of low degree
                    local = (potential[:, k - m] - 1j * m / r * angular[:, k - m]) * values - radial[:, k - m] * slopes
                    self.matrix[i, :, j] = tests[i] @ local.T
            self.mass[j, :, j] = tests[j] @ values.T
            self.matrix[j, :, j] += model.intensity * self._power(m, model.beta) + self._step(m, *model.step)
            if model.diffusion:
                self.matrix[j, :, j] += model.diffusion * self._power(m, 2)
        self.matrix, self.mass = (matrix.reshape(len(tests) * size, -1) for matrix in (self.matrix, self.mass))

    def _polynomials(self, m: int, p: float, r: np.ndarray) -> np.ndarray:
        return r ** abs(m) * eval_jacobi(self._n, abs(m), p, 1 - 2 * r * r)

    def _power(self, m: int, beta: float) -> np.ndarray:
        """Of (-Δ)^{β/2}."""
        n, k, p, q = self._n.T, self._n, self._p, self._q
        mu, nu, decay = abs(m) + 2 * n + p + 1, abs(m) + 2 * k + q + 1, p + q + 1 - beta
        below = [np.round((c + decay + 1) / 2, 12) for c in (nu - mu, mu + nu, mu - nu)]
        logs = gammaln(n + p + 1) - gammaln(n + 1) + gammaln(k + q + 1) - gammaln(k + 1)
        logs = logs + gammaln(decay) + gammaln((mu + nu - decay + 1) / 2) - sum(map(gammaln, below))
        return 2 ** (p + q - decay) * np.exp(logs) * np.nan_to_num(math.prod(map(gammasgn, below)))

    def _step(self, m: int, radius: float, height: float) -> np.ndarray:
        t, weights = roots_legendre(2 * len(self._n) + 20 if height else 1)
        r = radius * (1 + t) / 2
        weights = height * radius / 2 * weights * r * (1 - r * r) ** (self._p + self._q)
        return (self._polynomials(m, self._q, r) * weights) @ self._polynomials(m, self._p, r).T

    def _tested(self, f: Function, p: float) -> np.ndarray:
        t, weights = roots_jacobi(len(self._n) + 60, p, 0)
        r = np.sqrt((1 + t) / 2)
        modes = np.fft.fft(f(r[:, None] * np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES))) / _ANGLES
        return np.concatenate([self._polynomials(m, p, r) @ (weights * modes[:, m]) for m in self._degrees]) / 2 ** (
            p + 2
        )

    def function(self, u: np.ndarray) -> Function:
        """With these coefficients, inside the disk."""
        taper = np.exp(-20 * (self._n / len(self._n)) ** 8)  # or the boundary's layer would ripple inside

        def values(z: np.ndarray) -> np.ndarray:
            r, angle = np.minimum(np.abs(z).ravel(), 1), np.angle(z).ravel()
            terms = zip(u.reshape(len(self._degrees), -1), self._degrees, strict=True)
            total = sum(own @ (taper * self._polynomials(m, self._p, r)) * np.exp(1j * m * angle) for own, m in terms)
            return (total.real * (1 - r * r) ** self._p).reshape(z.shape)

        return values

    def integral(self, u: np.ndarray) -> complex:
        return 2 * math.pi * (u @ self._tested(np.ones_like, self._p))

    def _read(self, u: np.ndarray, probes: Sequence[complex]) -> list[float]:
        """At the probes, and then the integral."""
        return [*self.function(u)(np.array(probes, complex)), self.integral(u).real]

    def solved(self, source: Function) -> np.ndarray:
        return np.linalg.solve(self.matrix, self._tested(source, self._q))

    def steady(self, source: Function, probes: Sequence[complex]) -> list[float]:
        return self._read(self.solved(source), probes)

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues by their real parts, and the first mode with the integral 1."""
        inverses, vectors = np.linalg.eig(np.linalg.solve(self.matrix, self.mass))
        nearest = np.argsort(-np.abs(inverses))[: len(inverses) // 3]  # the others are not resolved
        order = nearest[np.argsort((1 / inverses[nearest]).real)]
        return 1 / inverses[order], vectors[:, order[0]] / self.integral(vectors[:, order[0]])

    def _arnoldi(self, shift: float, load: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """For (A + shift)⁻¹, from that of the load: the basis, the small matrix, and the first vector's length."""
        factors, count = lu_factor(self.matrix + shift * self.mass), min(_ARNOLDI, len(load) - 1)
        first = lu_solve(factors, load)
        basis, small = [first / np.linalg.norm(first)], np.zeros((count + 1, count), complex)
        for k in range(count):
            w = lu_solve(factors, self.mass @ basis[-1].real + 1j * (self.mass @ basis[-1].imag))
            for _ in range(2):
                taken = np.conj(basis) @ w
                w, small[: k + 1, k] = w - taken @ basis, small[: k + 1, k] + taken
            small[k + 1, k] = np.linalg.norm(w)
            basis.append(w / small[k + 1, k])
        return np.array(basis[:-1]), small[:-1], float(np.linalg.norm(first))

    def first_eigenvalue(self, shift: float = 0.0) -> float:
        inverses = np.linalg.eigvals(self._arnoldi(shift, self._tested(np.ones_like, self._q))[1])
        return float((1 / inverses[np.abs(inverses).argmax()]).real) - shift

    def evolved(self, initial: Function, t: float) -> np.ndarray:
        basis, small, length = self._arnoldi(10 / t, self._tested(initial, self._q))
        shifted = np.linalg.inv(small)
        return length * (expm(10 * np.eye(len(small)) - t * shifted) @ shifted[:, 0]) @ basis

    def at_time(self, initial: Function, t: float, probes: Sequence[complex]) -> list[float]:
        return self._read(self.evolved(initial, t), probes)
