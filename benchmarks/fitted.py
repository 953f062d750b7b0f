"""The exit time from the unit disk: `fitted` against its closed form, and against `central` for time and memory."""

import math
import statistics
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from tflap_hpc import solve
from tflap_hpc.equations.discrete import fitting
from tflap_hpc.numerics.boundary import tables
from tflap_hpc.numerics.kernels import tempered_profile

from .measure import header, medians, one_case, row, run_afresh
from .size import few, sized, width

DISK = "x^2 + y^2 < 1"
STUDY = """
problems: {ellipse: {source: 1, domain: {inside: x^2 + 2*y^2 < 1}}}
sweep:
  {problem: ellipse, scheme: fitted, beta: {start: 0.3, stop: 1.8, num: 16}, lambda: [0.3, 1, 2.5],
   h: [1/16, 1/32, 1/64, 1/128]}
probes: [[0, 0]]
"""


def from_scratch(scheme: str, beta: float, cells: int, lam: float = 0, inside: str = DISK):
    for cached in (
        tables.tables_of,
        tables._in_the_fine,
        tables._fine,
        tables._coarse,
        tempered_profile.tempered_profile,
        tempered_profile._factorise,
    ):
        cached.cache_clear()
    fitting._geometries.clear()
    return solve(1, beta, lam, h=1 / cells, scheme=scheme, inside=inside)


def errors(scheme: str, beta: float, cells: int) -> tuple[float, float]:
    """At the centre and at the worst node, over the peak."""
    s = from_scratch(scheme, beta, cells)
    u = s.u * 2**beta * math.gamma(1 + beta / 2) ** 2
    error = np.abs(u - np.maximum(1 - s.x[:, None] ** 2 - s.y**2, 0) ** (beta / 2))
    return error[cells - 1, cells - 1], error.max()


def study(folder: Path, repeats: int) -> None:
    job, output = folder / "study.yaml", folder / "study.h5"
    job.write_text(sized(STUDY, STUDY.replace("num: 16", "num: 2")))
    shares = []

    def run() -> None:
        run_afresh(job, output, "-n", 1)
        with h5py.File(output) as file:
            set_up, *rest = (file[f"summary/seconds_{step}"][()].sum() for step in ("weights", "source", "solve"))
        shares.append(set_up / (set_up + sum(rest)))

    seconds = medians({"study": run}, repeats)[0]["study"]
    what = "16 β × 3 λ > 0 × h = 1/16 to 1/128 on an ellipse, on one rank"
    row(what, f"{seconds:.1f} s in all; set-up is {statistics.median(shares):.0%} of the cases' time")


def main(folder: Path, repeats: int) -> None:
    header("Scheme", "h", "Centre, β = 0.5 / 1 / 1.5", "Worst node")
    for scheme, cells in (("central", sized(256, 16)), ("fitted", 16), ("fitted", sized(256, 16))):
        found = np.transpose([errors(scheme, beta, cells) for beta in (0.5, 1, 1.5)])
        row(scheme, f"1/{cells}", *(" / ".join(f"{error:.1e}" for error in each) for each in found))

    header("Measure", "Result")
    orders = []
    for beta in few((0.05, 0.2, 0.5, 1, 1.5, 1.8, 1.95)):
        for lam in few((0, 0.5, 3)):
            steps = np.diff([from_scratch("fitted", beta, cells, lam).integral for cells in (64, 128, 256)])
            orders.append(math.log2(steps[0] / steps[1]))
    row("Order of the integral, h = 1/64 to 1/256, 0.05 ≤ β ≤ 1.95, λ ≤ 3", f"{min(orders):.2f} to {max(orders):.2f}")

    meshes = {
        name: next(2**k for k in range(3, 12) if errors(name, 1.5, 2**k)[0] <= sized(2e-4, 2e-2))
        for name in ("central", "fitted")
    }
    times, _ = medians({name: partial(from_scratch, name, 1.5, cells) for name, cells in meshes.items()}, repeats)
    each = " against ".join(f"{times[name]:.3g} s at h = 1/{meshes[name]}" for name in ("fitted", "central"))
    row("Time to 2e-4 at the centre, β = 1.5", f"{times['central'] / times['fitted']:.0f}x faster ({each})")

    study(folder, repeats)
    for name, inside in (("disk", DISK), ("disk off the middle", "(x - 0.05)^2 + (y - 0.03)^2 < 0.9")):
        jobs = {s: one_case(folder / f"{s}.yaml", "1", width(1024), inside, scheme=s) for s in ("central", "fitted")}
        times, peaks = medians({s: partial(run_afresh, job, folder / "r.h5") for s, job in jobs.items()}, repeats)
        ratios = (
            f"{times['fitted'] / times['central']:.2f}x the time, {peaks['fitted'] / peaks['central']:.2f}x the memory"
        )
        row(f"A whole run at h = 1/1024, β = 1.5, λ = 0.5, {name}", ratios)
