"""How well extrapolated probes hold up against finer meshes and a second scheme."""

from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np

from tflap_hpc import solve
from tflap_hpc.numerics.convergence.extrapolation import extrapolate
from tflap_hpc.numerics.convergence.limit import Limit
from tflap_hpc.numerics.operators.operator import Operator
from tflap_hpc.numerics.operators.schemes import scheme_named

from .measure import header, row
from .size import few, sized

METHODS = {
    "bilinear, γ = 2": ("bilinear", 1),
    "bilinear, γ = 1 + β/2": ("bilinear", 0.5),
    "central": ("central", 1),
    "spectral": ("spectral", 1),
}


def at_the_centre(beta: float, lam: float, method: str, powers: range) -> tuple[Limit, float]:
    """The exit time's limit, and its value on the finest mesh."""
    scheme, share = METHODS[method]
    gamma, widths = round(beta + share * (2 - beta), 12), [2.0**-k for k in powers]
    values = [solve(1, beta, lam, gamma, h=h, scheme=scheme).at(0, 0) for h in widths]
    order, noise = scheme_named(scheme).order(Operator(beta, lam, gamma)), 1e-10 * values[-1]
    return extrapolate(widths, values, beta=beta, lam=lam, order=order, gap=1, solver_error=noise), values[-1]


def main(_: Path, __: int) -> None:
    """The reference is `central`, extrapolated from h = 1/256 to 1/2048."""
    found = defaultdict(list)
    for lam, beta in product(few((0, 0.5)), few((0.5, 0.8, 1, 1.2, 1.5))):
        truth = at_the_centre(beta, lam, "central", sized(range(8, 12), range(4, 8)))[0].value
        for method in METHODS:
            limit, raw = at_the_centre(beta, lam, method, sized(range(5, 9), range(4, 8)))
            found[lam, method].append(np.abs([raw - truth, limit.value - truth, limit.uncertainty]) / truth)
    header("λ", "Scheme", "Error at h = 1/256", "Error of the limit", "Uncertainty")
    for (lam, method), errors in found.items():
        row(lam, method, *(f"{worst:.1e}" for worst in np.nanmax(errors, axis=0)))
