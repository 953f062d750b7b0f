"""Walls and infinite ends: a torus against absorbing sides, and stationary densities against paths and fplanck."""

import math
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from itertools import count
from pathlib import Path

import numpy as np
from scipy.constants import Boltzmann
from scipy.interpolate import RegularGridInterpolator

from tflap_hpc import TflapWarning, solve, stationary

from .measure import header, medians, row
from .size import few, sized

LINE, PLANE = (-math.inf, math.inf), ((-math.inf, math.inf),) * 2
ACCURACY = sized(1e-4, 1e-2)
_WALKERS, _STEP, _RADIUS, _SIGMAS = 20_000, 0.005, 0.1, 3  # the step and the disk each leave a bias of about 2e-3

DENSITIES = {  # with Brownian noise of the intensity 1: our options, the force, fplanck's box and walls, and the point
    "A tilted ring": (
        {"drift": "2 - 3*sin(x)", "interval": (-math.pi, math.pi), "walls": "periodic"},
        lambda x: 2 - 3 * np.sin(x),
        ([2 * math.pi], "periodic"),
        (0.5,),
    ),
    "A double well on the line": (
        {"drift": "x - x^3", "interval": LINE},
        lambda x: x - x**3,
        ([8], "reflecting"),
        (0.5,),
    ),
    "A spiral in the plane": (
        {"drift": ("y - x", "-x - y"), "domain": PLANE},
        lambda x, y: np.array([y - x, -x - y]),
        ([10, 10], "reflecting"),
        (0.5, 0.0),
    ),
    "A turning double well in the plane": (
        {"drift": ("x - x^3 + y", "-x - y"), "domain": PLANE},
        lambda x, y: np.array([x - x**3 + y, -x - y]),
        ([8, 12], "reflecting"),
        (0.5, 0.0),
    ),
}


def on_a_torus(name: str, repeats: int, **options: object) -> None:
    common = {"h": 1 / sized(512, 16), "scheme": "fitted", "domain": ((0, 1), (0, 1)), **options}
    actions = {walls: lambda walls=walls: solve(1, 1.5, walls=walls, **common) for walls in ("periodic", "absorbing")}
    times = medians(actions, max(3, repeats))[0]
    row(name, f"{times['periodic'] / times['absorbing']:.2f}x ({times['periodic']:.2f} s)")


def by_paths(beta: float, steps: int) -> tuple[float, float, float]:
    """The density at the middle of a harmonic well, its standard error, and the seconds that those took.

    An isotropic jump is a Gaussian one whose variance is a positive stable number, drawn by Kanter's formula.
    """
    random, a, start = np.random.default_rng(0), beta / 2, time.perf_counter()
    places, visits, settling = np.zeros((2, _WALKERS)), np.zeros(_WALKERS), sized(round(5 / _STEP), 1)
    for step in range(settling + steps):
        angle, wait = random.uniform(0, np.pi, _WALKERS), random.standard_exponential(_WALKERS)
        variance = np.sin(a * angle) / np.sin(angle) ** (1 / a) * (np.sin((1 - a) * angle) / wait) ** (1 / a - 1)
        places += np.sqrt(2 * variance) * _STEP ** (1 / beta) * random.standard_normal(places.shape) - _STEP * places
        start = time.perf_counter() if step < settling else start
        visits += (step >= settling) * (np.hypot(*places) < _RADIUS)
    densities = visits / (steps * math.pi * _RADIUS**2)
    return densities.mean(), densities.std() / math.sqrt(_WALKERS), time.perf_counter() - start


def against_paths(beta: float) -> None:
    """The paths' time is scaled from a shorter run, to where three standard errors are 1e-2. Settling is free."""
    options = {"drift": ("-x", "-y"), "domain": PLANE, "probes": [(0, 0)], "accuracy": 1e-2}
    times, found = medians({0: lambda: stationary(beta, **options)}, 3)
    mean, error, seconds = by_paths(beta, sized(2000, 20))
    needed = seconds * (_SIGMAS * error / (1e-2 * mean)) ** 2
    both = f"{found[0].limits['probe_0'].value:.4f} and {mean:.4f}"
    row(f"β = {beta}", f"{needed / times[0]:.0f}x ({times[0]:.2f} s and {needed:.0f} s)", both)


def by_fplanck(force: Callable, box: tuple[list[float], str], point: tuple[float, ...], cells: int) -> float:
    np.product = np.prod  # fplanck 0.2.2 uses the name that NumPy 2 removed
    import fplanck

    extent, wall = np.array(box[0]), fplanck.boundary[box[1]]
    options = {"extent": extent, "resolution": extent / cells, "force": force, "boundary": wall}
    model = fplanck.fokker_planck(temperature=1 / Boltzmann, drag=1, **options)
    density = model.steady_state() / np.prod(model.resolution)
    return float(RegularGridInterpolator(model.axes, density, "cubic")(np.array([point]))[0])


def against_fplanck(name: str, options: dict, force: Callable, box: tuple, point: tuple) -> None:
    """fplanck is timed on the one mesh that first has the accuracy, which its user could not know."""
    times, found = medians({0: lambda: stationary(2, **options, probes=[point], accuracy=ACCURACY)}, 3)
    truth = found[0].limits["probe_0"].value
    for cells in (round(16 * 2 ** (k / 2)) for k in count()):
        try:
            seconds, value = (each[0] for each in medians({0: lambda n=cells: by_fplanck(force, box, point, n)}, 1))
        except RuntimeError:  # it factorises a singular matrix, and on some meshes a pivot is exactly 0
            continue
        if abs(value / truth - 1) <= ACCURACY or seconds > 30:
            break
    theirs = f"{seconds:.3g} s for {abs(value / truth - 1):.0e}, with {cells} cells a side"
    row(name, f"{times[0]:.2g} s", theirs, f"{seconds / times[0]:.2g}x")


def main(_: Path, repeats: int) -> None:
    warnings.simplefilter("ignore", TflapWarning)
    header("A solve on a torus", "Against absorbing sides")
    on_a_torus("With a disk as the target", repeats, inside="(x - 0.47)^2 + (y - 0.52)^2 > 0.1^2")
    on_a_torus("With a potential", repeats, potential="2 + sin(2*pi*x) + sin(2*pi*y)")
    on_a_torus("With a potential and a drift", repeats, potential=1, drift=("sin(2*pi*y)", "1 + cos(2*pi*x)"))
    header("Cauchy noise in a quartic well", "Error", "Bar", "Seconds")
    options = {"drift": "-x^3", "interval": LINE, "probes": [0, 1.2], "accuracy": sized(1e-6, 1e-2)}
    times, found = medians({0: lambda: stationary(1, **options)}, 1)
    for k, x in enumerate(options["probes"]):
        (value, bar, *_), truth = found[0].limits[f"probe_{k}"], 1 / (math.pi * (1 - x * x + x**4))
        row(f"At x = {x}", f"{abs(value / truth - 1):.0e}", f"{bar / truth:.0e}", f"{times[0]:.0f}")
    header("A density in the plane, to 1e-2 at a point", "Sooner than simulated paths", "The two values")
    for beta in few([1.5, 1.1]):
        against_paths(beta)
    if not find_spec("fplanck"):
        print("\nTo compare with fplanck too, install it: .venv/bin/pip install fplanck")
        return
    header("A density at β = 2, to 1e-4 at a point", "tflap", "fplanck", "Sooner by")
    for name, problem in few(list(DENSITIES.items())):
        against_fplanck(name, *problem)
