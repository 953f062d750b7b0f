"""An interval against an idle y in the last release and against a dense scheme, and its growth with the mesh."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.linalg import solve as dense_solve
from scipy.linalg import toeplitz

from tflap_hpc import eigenmodes, solve

from .measure import header, medians, peak_memory, row
from .release import RELEASE, ROOT, median_seconds, unpacked
from .size import few, sized

CAUCHY = 1.1577738837  # T. Kulczycki, M. Kwaśnicki, J. Małecki and A. Stós, Proc. London Math. Soc. 101 (2010)
ACCURACY, PROBE = sized(1e-4, 1e-2), 0.25
WALKERS = {"β = 1.5": (1.5, 0.5), "β = 0.8": (0.8, 1.0)}  # each with its intensity; the drift is x - x³ on (-2, 2)

_TIMED = """
import time, warnings
from tflap_hpc import solve
warnings.simplefilter("ignore")
solve(1, 1, h=1/4, scheme="fitted", drift=(1, 0))
start = time.perf_counter()
assert solve(1, {}, accuracy={}, {}).converged
print(time.perf_counter() - start)
"""
_ON_ONE_MESH = """
import time, warnings
from tflap_hpc import solve
warnings.simplefilter("ignore")
options = dict(interval=(-1, 1), {})
solve(1, 1.2, h=1/8, **options)
start = time.perf_counter()
assert solve(1, 1.2, h=2/{}, **options).converged
print(time.perf_counter() - start)
"""


def first_order(beta: float, intensity: float, cells: int) -> float:
    """The exit time at the probe, by fractional central differences and upwind ones of first order."""
    h, j = 4 / cells, np.arange(cells - 2)
    x, factors = -2 + h * np.arange(1, cells), np.append(1, (j - beta / 2) / (j + beta / 2 + 1))
    matrix = toeplitz(np.cumprod(factors) * intensity * math.gamma(1 + beta) / math.gamma(1 + beta / 2) ** 2 / h**beta)
    speeds, i = (x - x**3) / h, np.arange(cells - 1)
    matrix[i, i] += np.abs(speeds)
    matrix[j, j + 1] -= np.maximum(speeds[:-1], 0)
    matrix[j + 1, j] += np.minimum(speeds[1:], 0)
    return float(np.interp(PROBE, x, dense_solve(matrix.T, np.ones(len(x)), overwrite_a=True, transposed=True)))


def against_a_dense_solve(name: str, beta: float, intensity: float, repeats: int) -> None:
    options = {"intensity": intensity, "drift": "x - x^3", "interval": (-2, 2), "probes": [PROBE]}
    truth = solve(1, beta, **options, accuracy=ACCURACY / 100).limits["probe_0"].value
    ours = medians({0: lambda: solve(1, beta, **options, accuracy=ACCURACY)}, max(3, repeats))[0][0]
    plain, extrapolated, before = "", "", (math.nan, 0.0)
    for cells in (16 * 2**k for k in range(sized(11, 5))):
        seconds, value = (each[0] for each in medians({0: lambda n=cells: first_order(beta, intensity, n)}, 1))
        errors = abs(value / truth - 1), abs((2 * value - before[0]) / truth - 1)
        plain = f"{seconds / ours:.0f}x ({seconds:.1f} s for {errors[0]:.1e}, with {cells:,} cells)"
        if errors[1] <= ACCURACY and not extrapolated:
            both = seconds + before[1]
            extrapolated = f"{both / ours:.2g}x ({both:.2g} s, with {cells:,} cells)"
        if errors[0] <= ACCURACY:
            break
        before = value, seconds
    row(name, f"{ours:.2f} s", plain, extrapolated or "not reached")


def against_an_idle_y(release: Path, name: str, beta: float, intensity: float, repeats: int) -> None:
    plane = f"jumps='axes', intensity=({intensity}, 0), drift=('x - x^3', 0), domain=((-2, 2), (-1, 1))"
    line = f"intensity={intensity}, drift='x - x^3', interval=(-2, 2), probes=[{PROBE}]"
    (before,) = median_seconds(_TIMED.format(beta, ACCURACY, f"{plane}, probes=[({PROBE}, 0)]"), [release], repeats)
    (now,) = median_seconds(_TIMED.format(beta, ACCURACY, line), [ROOT], repeats)
    row(name, f"{before / now:.0f}x ({before:.2f} s and {now:.2f} s)")


def growth(name: str, options: str) -> None:
    idle, cells = peak_memory("-c", _ON_ONE_MESH.format(options, 16)), []
    for power in sized((16, 18, 20), (6, 7, 8)):
        program, n = _ON_ONE_MESH.format(options, 2**power), 2**power
        seconds = json.loads(subprocess.check_output([sys.executable, "-c", program]))
        cells.append(f"{1e9 * seconds / (n * power):.0f} ns, {(peak_memory('-c', program) - idle) / n:.0f} B")
    row(name, *cells)


def main(folder: Path, repeats: int) -> None:
    header("The lowest Cauchy eigenvalue", "Error", "Bar", "Seconds")
    times, found = medians({0: lambda: eigenmodes(1, 1, interval=(-1, 1), accuracy=sized(1e-8, 1e-3))}, 1)
    value, bar, *_ = found[0].limits["eigenvalue_0"]
    row(f"{value:.10f}", f"{abs(value - CAUCHY):.0e}", f"{bar:.0e}", f"{times[0]:.1f}")
    header("Exit time", "Ours", "A dense solve of first order", "The same, with one Richardson step")
    for name, walker in few(list(WALKERS.items())):
        against_a_dense_solve(name, *walker, repeats)
    if release := unpacked(folder):
        header("Exit time", f"Faster than with an idle y in {RELEASE}")
        for name, walker in few(list(WALKERS.items())):
            against_an_idle_y(release, name, *walker, repeats)
    header("Time over n log₂ n, and memory over n", "n = 2¹⁶", "2¹⁸", "2²⁰")
    for name, options in few([("Even jumps", ""), ("With a skew and a drift", "skew=0.5, drift='-x'")]):
        growth(name, options)
