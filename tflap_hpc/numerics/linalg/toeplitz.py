"""The matrix of a convolution with even weights, on a block of nodes."""

from collections.abc import Callable
from functools import cached_property

from ..grid import Array
from .cg import Apply
from .multiplier import Basis, Multiplier, cosine_spectrum, fourier_spectrum
from .parity import PARITIES, Parity, fold, is_mirror_symmetric, parities_of, unfold
from .transforms import fast_length


class Toeplitz:
    """(A u)[p, q] = Σ weights[|p - i|, |q - j|] u[i, j]. The weights reach at least across the block."""

    def __init__(self, weights: Array, shape: tuple[int, ...], threads: int) -> None:
        self.weights, self.shape, self._threads = weights[: shape[0] + 2, : shape[1] + 2], shape, threads

    @cached_property
    def spectrum(self) -> Array:
        m, n = self.shape
        return cosine_spectrum(self.weights[:m, :n], fast_length(m), fast_length(n), self._threads)

    def on(self, parity: Parity) -> Multiplier:
        """The product on one parity class."""
        x, y = map(Basis.padded, self.shape, parity)
        return Multiplier(x, y, self.spectrum, self._threads)

    def unsplit(self) -> Multiplier:
        """The product on the whole block. It is faster than `on_whole_mesh`, but takes four times the spectrum."""
        x, y = map(Basis.whole, self.shape)
        return Multiplier(x, y, self._unsplit_spectrum, self._threads)

    @cached_property
    def _unsplit_spectrum(self) -> Array:
        (m, n), (x, y) = self.shape, map(Basis.whole, self.shape)
        return fourier_spectrum(self.weights[:m, :n], x.length, y.length)


def on_whole_mesh(on: Callable[[Parity], Multiplier]) -> Apply:
    """The matrix whose action on each parity class is `on(parity)`."""
    blocks: dict[Parity, Multiplier] = {}

    def apply(u: Array, out: Array) -> None:
        out[...] = 0
        for parity in PARITIES[:1] if is_mirror_symmetric(u) else parities_of(u.shape):
            if parity not in blocks:
                blocks[parity] = on(parity)
            part = fold(u, parity)
            blocks[parity](part, part)
            unfold(part, parity, out)

    return apply
