"""How well extrapolated probes and their uncertainties hold up against finer meshes and a second scheme."""

import math
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np

from tflap_hpc import solve
from tflap_hpc.numerics.convergence.extrapolation import Limit, extrapolate
from tflap_hpc.numerics.convergence.interpolation import value_at
from tflap_hpc.numerics.grid import Grid
from tflap_hpc.numerics.weights.schemes import scheme_order

from .measure import NO_SYMMETRY, header, row

POINTS = [(0, 0), (0.5, 0.25), (0.3, 0.1), (0.875, 0)]
METHODS = {
    "bilinear, γ = 2": ("bilinear", 1),
    "bilinear, γ = 1 + β/2": ("bilinear", 0.5),
    "central": ("central", 1),
    "spectral": ("spectral", 1),
}


def limits(source: str, beta: float, lam: float, method: str, powers: range) -> dict[tuple, tuple[Limit, float]]:
    """For each point and each run of four meshes, named by its finest: the limit and the raw value."""
    scheme, share = METHODS[method]
    gamma, widths = beta + share * (2 - beta), [2.0**-k for k in powers]
    values = []
    for h in widths:
        u = solve(source, beta, lam, round(gamma, 12), h=h, scheme=scheme).u
        values.append([value_at(u, Grid.with_spacing(h), *point) for point in POINTS])
    found = {}
    for (k, point), end in product(enumerate(POINTS), range(4, len(widths) + 1)):
        series = [at_h[k] for at_h in values[:end]]
        order, noise = scheme_order(scheme, beta, lam, round(gamma, 12)), 1e-10 * abs(series[-1])
        limit = extrapolate(widths[:end], series, beta=beta, lam=lam, order=order, gap=1 - max(point), noise=noise)
        found[point, widths[end - 1]] = limit, series[-1]
    return found


def main(_: Path, __: int) -> None:
    """The reference is `central`, extrapolated from h = 1/256 to 1/2048 (to 1/1024 without symmetry)."""
    centre, ratios, refused = defaultdict(list), [], 0
    for source, lam, beta in product(("1", NO_SYMMETRY), (0, 0.5), (0.5, 0.8, 1, 1.2, 1.5)):
        last = 11 if source == "1" else 10
        reference = limits(source, beta, lam, "central", range(last - 3, last + 1))
        for method in METHODS:
            for (point, h), (limit, raw) in limits(source, beta, lam, method, range(3, 9)).items():
                truth = reference[point, 2.0**-last][0].value
                if math.isnan(limit.value + truth):
                    refused += 1
                    continue
                ratios.append(limit.uncertainty / abs(limit.value - truth))
                if (source, point, h) == ("1", (0, 0), 1 / 256):
                    centre[lam, method].append(np.abs([raw - truth, limit.value - truth, limit.uncertainty]) / truth)
    header("λ", "Scheme", "Error at h = 1/256", "Error of the limit", "Uncertainty")
    for (lam, method), errors in centre.items():
        row(lam, method, *(f"{worst:.1e}" for worst in np.max(errors, axis=0)))
    covered = sum(ratio >= 1 for ratio in ratios)
    print(
        f"\nOf {len(ratios) + refused} series, {refused} were refused. The uncertainty covered the error in {covered}"
    )
    print(f"of the other {len(ratios)}. It was {min(ratios):.2f} times the error at the least, and")
    print(f"{np.median(ratios):.0f} times in the median.")
