"""The discrete tempered fractional Laplacian."""

import threading
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..equations.checks import check_operator
from ..errors import TflapError
from ..numerics.arrays import Array
from ..numerics.linalg.cg import Apply
from ..numerics.linalg.multiplier import Multiplier
from ..numerics.linalg.parity import Parity
from ..numerics.mesh.grid import SQUARE, Grid, checked_box
from ..numerics.operators.matrix import Matrix
from ..numerics.operators.schemes import scheme_named
from ..numerics.operators.toeplitz import on_whole_mesh
from ..problems.formulas.expression import Expression
from ..problems.formulas.scalars import count, named, number, text
from ..problems.terms.diffusion import Diffusion
from ..problems.terms.interface import Coefficient, Mesh
from ..problems.terms.jumps import Jumps
from .arguments import operator_from

_OPTIONS = ("h", "scheme", "normalization", "threads", "intensity", "diffusion")


class TemperedLaplacian(LinearOperator):
    """-(Δ+λ)^{β/2} on the interior nodes of a rectangle, for functions that vanish outside it.

    Its product is a convolution::

        (A u)[p, q] = Σ weights[|p - i|, |q - j|] u[i, j]

    It is a SciPy LinearOperator. `A @ v` takes u.ravel(), where u[i, j] = u(x[i], y[j]), and `A.apply(u)` takes the
    2-D array. Threads may share an instance, and it can be copied and pickled.

    Parameters
    ----------
    beta, lam
        The index, with 0 < beta < 2, and the tempering λ >= 0.
    gamma
        How the scheme bilinear splits the kernel, with beta < gamma <= 2. The other schemes ignore it.
    h
        The mesh width, which divides both sides.
    scheme
        bilinear, central or spectral.
    normalization
        The kernel's constant: fractional or tempered.
    domain
        The rectangle ((x0, x1), (y0, y1)).
    threads
        The number of threads for the transforms.
    intensity
        A factor on the operator.
    diffusion
        So many times the five-point -Δ is added. The matrix takes it with any scheme, though `solve` does not.

    Examples
    --------
    >>> import numpy as np
    >>> from tflap_hpc import TemperedLaplacian, solve
    >>> A = TemperedLaplacian(beta=1.5, lam=0.5, h=1 / 8)
    >>> np.allclose(A.apply(solve(1, beta=1.5, lam=0.5, h=1 / 8).u), 1)
    True
    """

    def __init__(
        self,
        beta: float,
        lam: float = 0.0,
        gamma: float = 2.0,
        *,
        h: float,
        scheme: str = "bilinear",
        normalization: str = "fractional",
        domain: Sequence[Sequence[float]] = SQUARE,
        threads: int = 1,
        intensity: float = 1.0,
        diffusion: float = 0.0,
    ) -> None:
        operator = operator_from(beta, lam, gamma, named("normalization", text, normalization))
        self.beta, self.lam, self.gamma, self.normalization = operator.beta, operator.lam, operator.gamma, normalization
        self.scheme, self.threads = named("scheme", text, scheme), named("threads", count, threads)
        self.intensity, self.diffusion = named("intensity", number, intensity), named("diffusion", number, diffusion)
        self.grid = grid = Grid.with_spacing(named("h", number, h), checked_box(domain))
        self.h, self.x, self.y = grid.h, grid.x, grid.y
        values = {Jumps(): self.intensity, Diffusion(): self.diffusion}
        for term, value in values.items():
            operator = term.added_to(operator, (Expression("", value),))
        record = scheme_named(scheme)
        check_operator(operator, record)
        if record.fits:
            raise TflapError(
                f"`{scheme}` adds a diagonal that depends on the shape, and its unknowns are not values at the nodes, "
                f'so it is no operator of this kind; use solve(..., scheme="{scheme}"), '
                f'or scheme="{record.fits.name}" for its weights'
            )
        mesh = Mesh(grid, record, operator)
        parts = [term.part(Coefficient((value, value)), mesh) for term, value in values.items()]
        matrix = Matrix(grid, parts, threads=self.threads)
        self.weights, self.toeplitz = matrix.weights, matrix.toeplitz
        self.weights.flags.writeable = False
        self.constant = self.intensity * operator.constant
        super().__init__(np.float64, (grid.size, grid.size))
        self._of_a_thread = threading.local()  # a product reuses its buffers

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the arguments. Computing the weights again is quick, and gives the same ones."""
        options: dict[str, Any] = {name: getattr(self, name) for name in _OPTIONS}
        return partial(type(self), domain=self.grid.box, **options), (self.beta, self.lam, self.gamma)

    @property
    def spectrum(self) -> Array:
        return self.toeplitz.spectrum

    def on(self, parity: Parity) -> Multiplier:
        """The product on one parity class."""
        return self.toeplitz.on(parity)

    def apply(self, u: Array) -> Array:
        """Multiply a 2-D array of interior values."""
        if np.shape(u) != self.grid.shape:
            raise TflapError(f"the array has shape {np.shape(u)}; this mesh needs {self.grid.shape}")
        if np.ma.is_masked(u):
            raise TflapError("the array has masked values; fill them in first, for example with u.filled(0)")
        out = np.empty(self.grid.shape)
        self._product(np.asarray(u, dtype=float), out)
        return out

    @property
    def _product(self) -> Apply:
        if not hasattr(self._of_a_thread, "product"):
            self._of_a_thread.product = on_whole_mesh(self.toeplitz.on)
        return self._of_a_thread.product

    def _matvec(self, v: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(v):
            return self._matvec(v.real) + 1j * self._matvec(v.imag)
        return self.apply(np.asarray(v).reshape(self.grid.shape)).ravel()

    def _adjoint(self) -> "TemperedLaplacian":
        return self

    _transpose = _adjoint
