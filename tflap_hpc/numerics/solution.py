"""What one solve returns."""

from dataclasses import dataclass, replace

from .grid import Array


@dataclass(frozen=True)
class Solution:
    """u[i, j] approximates u(x[i], y[j]) at the interior nodes, and is 0 outside a shape."""

    u: Array
    x: Array
    y: Array
    iterations: int  # of the parity class that took the most
    residual: float  # ‖f - A u‖ / ‖f‖, recomputed at the end
    residuals: Array  # the updated relative residual before the first iteration and after each
    converged: bool
    message: str

    def remarking(self, remark: str) -> "Solution":
        return replace(self, message="; ".join(filter(None, (self.message, remark))))
