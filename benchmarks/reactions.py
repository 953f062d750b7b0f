"""Reactions: what one costs, and Fisher's and Allen and Cahn's equations against py-pde and a Fourier script."""

import math
import time
from importlib.util import find_spec
from itertools import count
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import RectBivariateSpline

from tflap_hpc import evolve

from .measure import header, medians, row
from .size import few, sized

ACCURACY = sized(1e-4, 1e-2)
SEED, ON_THE_DISK = 2027, 12  # so many problems are drawn, of which none was used for tuning
FISHER = [(1.0, 10.0, 1.0), (0.1, 1.0, 2.0), (0.01, 1.0, 4.0)]  # the diffusion, the rate of growth and the time
_START, _PROBE = "0.8*exp(-8*((x + 0.3)^2 + (y - 0.1)^2))*(1 - x^2)*(1 - y^2)", (0.25, -0.25)
_PHASES, _RING = "0.3 + 0.4*cos(x)*cos(y) + 0.3*sin(x + y)", (-math.pi, math.pi)


def with_and_without(number: int, repeats: int) -> float:
    """Time one random problem, and return the ratio. Every other one is even in x and in y."""
    random = np.random.default_rng([SEED, number])
    level, k, m, beta, last = random.uniform([0, 0, 0, 0.8, 1], [0.5, 3, 3, 1.9, 4]).round(2)
    shifts, intensity = random.uniform(0, 6, 2).round(1) * (number % 2), round(10 ** random.uniform(-1.5, -0.7), 3)
    initial, times = f"{level} + 0.5*cos({k}*x + {shifts[0]})*cos({m}*y + {shifts[1]})", [last / 3, last]
    options = {"intensity": intensity, "inside": "x^2 + y^2 < 1", "probes": [(0.3, 0)], "accuracy": sized(1e-3, 1e-1)}
    actions = {R: lambda R=R: evolve(initial, times, beta, reaction=R, **options) for R in ("u - u^3", None)}
    (with_it, without), flows = (each.values() for each in medians(actions, max(3, repeats)))
    cells = " and ".join(str(len(flow.x) + 1) for flow in flows)
    row(f"{initial}, β = {beta}", f"{with_it / without:.1f}x ({with_it:.2f} s and {without:.2f} s)", cells)
    return with_it / without


def by_py_pde(diffusion: float, rate: float, last: float, cells: int) -> tuple[float, float]:
    """The value at the probe, and the seconds of adaptive explicit steps, once py-pde has compiled them."""
    import pde

    grid = pde.CartesianGrid([(-1, 1)] * 2, cells)
    state = pde.ScalarField.from_expression(grid, _START.replace("^", "**"))
    equation = pde.PDE({"u": f"{diffusion}*laplace(u) + {rate}*u*(1 - u)"}, bc={"value": 0})
    solver = pde.solvers.RungeKuttaSolver(equation, backend="numba", adaptive=True, tolerance=ACCURACY / 10)
    stepper = solver.make_stepper(state, 1e-4)
    stepper(state.copy(), 0.0, 1e-3)
    start = time.perf_counter()
    stepper(state, 0.0, last)
    seconds = time.perf_counter() - start
    return float(RectBivariateSpline(*grid.axes_coords, state.data)(*_PROBE)[0, 0]), seconds


def against_py_pde(diffusion: float, rate: float, last: float) -> None:
    """py-pde is timed on the one mesh that first has the accuracy, which its user could not know."""
    options = {"intensity": diffusion, "reaction": f"{rate}*u*(1 - u)", "probes": [_PROBE], "accuracy": ACCURACY}
    times, found = medians({0: lambda: evolve(_START, [last], 2, **options)}, 3)
    truth = found[0].limits["probe_0"].value[0]
    for cells in (round(32 * 2 ** (k / 2)) for k in count()):
        value, seconds = by_py_pde(diffusion, rate, last, cells)
        if abs(value / truth - 1) <= ACCURACY or seconds > 60:
            break
    theirs = f"{seconds:.3g} s for {abs(value / truth - 1):.0e}, with {cells} cells a side"
    row(
        f"Diffusion {diffusion:g}, rate {rate:g}, t = {last:g}",
        f"{times[0]:.2g} s",
        theirs,
        f"{seconds / times[0]:.2g}x",
    )


def by_fourier(modes: int) -> float:
    """Allen and Cahn's equation on the torus as a script would solve it. Return the value at the origin."""
    nodes, k = 2 * np.pi * np.arange(modes) / modes, np.fft.fftfreq(modes, 1 / modes)
    x, y, symbol = nodes[:, None], nodes, 0.1 * np.hypot(k[:, None], k[: modes // 2 + 1]) ** 1.5

    def rate(_: float, flat: np.ndarray) -> np.ndarray:
        u = flat.reshape(modes, modes)
        return (u - u**3 - np.fft.irfft2(symbol * np.fft.rfft2(u), u.shape)).ravel()

    first = 0.3 + 0.4 * np.cos(x) * np.cos(y) + 0.3 * np.sin(x + y)
    return float(solve_ivp(rate, (0, 4), first.ravel(), rtol=ACCURACY / 10, atol=ACCURACY / 100).y[0, -1])


def against_fourier(repeats: int) -> None:
    """The script is timed on the fewest modes that have the accuracy."""
    options = {"intensity": 0.1, "reaction": "u - u^3", "domain": (_RING, _RING), "walls": "periodic"}
    options |= {"probes": [(0, 0)], "accuracy": ACCURACY}
    truth = by_fourier(sized(192, 48))
    modes = next(n for n in count(16, 8) if abs(by_fourier(n) / truth - 1) <= ACCURACY)
    actions = {
        name: lambda name=name: evolve(_PHASES, [4], 1.5, scheme=name, **options) for name in ("fitted", "spectral")
    }
    times = medians(actions | {"script": lambda: by_fourier(modes)}, max(3, repeats))[0]
    for name in actions:
        row(f"`{name}`", f"{times[name] / times['script']:.0f}x ({times[name]:.2f} s and {times['script']:.3f} s)")


def main(_: Path, repeats: int) -> None:
    header("Allen and Cahn on the disk, to 1e-3", "Time, over that without the reaction", "Cells a side")
    ratios = [with_and_without(number, repeats) for number in few(list(range(ON_THE_DISK)))]
    row("The median", f"{np.median(ratios):.1f}x", "")
    header("Allen and Cahn on a torus, to 1e-4", "Time, over that of a Fourier script")
    against_fourier(repeats)
    if not find_spec("pde"):
        print("\nTo compare with py-pde too, install it: .venv/bin/pip install py-pde")
        return
    header("Fisher on a square at β = 2, to 1e-4", "tflap", "py-pde", "Sooner by")
    for problem in few(FISHER):
        against_py_pde(*problem)
