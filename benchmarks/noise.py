"""What jumps along the axes cost: their iterations, and their time against isotropic jumps and other methods."""

import math
import time
from functools import partial
from pathlib import Path

import numpy as np

from tflap_hpc import open_results, solve

from .baselines import dense_along_the_axes
from .measure import header, medians, row, run_afresh
from .paths import along_the_axes
from .size import few, sized

DISK = {"inside": "x^2 + y^2 < 1"}
SPIRAL = {"drift": ("y", "-x - y/2")}
NOISES = {
    "Equal β, from 0.3 to 2": [{"beta": beta} for beta in (0.3, 1.1, 2)],
    "Unequal β": [{"beta": 1.9, "beta_y": 0.3}, {"beta": 0.8, "beta_y": 1.6}],
    "Intensities 100 apart": [{"beta": 1.9, "intensity": (100, 1)}, {"beta": 0.6, "intensity": (0.01, 1)}],
    "Noise on one axis": [{"beta": 1.9, "intensity": (0, 1)}, {"beta": 0.6, "intensity": (1, 0)}],
}
_REST, _BOX, _BETA, _SIGMA = (-27.277, 0.12436), ((-59.277, 10.723), (-0.17564, 0.52436)), 1.5, 0.5
_RATES = (10 * _SIGMA) ** _BETA, (_SIGMA / 10) ** _BETA


def _neuron(v: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The drift of configs/neuron.yaml."""
    currents = 2.2 * (1 + np.tanh((v + 1.2) / 18)) * (v - 120) + 8 * w * (v + 84) + 2 * (v + 60)
    return (88 - currents) / 20, 0.04 * (0.5 * (1 + np.tanh((v - 2) / 30)) - w) * np.cosh((v - 2) / 60)


def iterations() -> None:
    meshes = sized((64, 1024), (8,))
    settings = {"Square": {}, "Square with a drift": SPIRAL, "Disk": DISK, "Disk with a drift": DISK | SPIRAL}
    header("Noise", *(f"{name}, {' / '.join(map(str, meshes))} cells" for name in settings))
    for name, noises in NOISES.items():

        def most(cells: int, options: dict, noises: list = noises) -> int:
            found = [solve(1, h=2 / cells, scheme="fitted", jumps="axes", **each, **options) for each in few(noises)]
            assert all(s.converged for s in found)
            return max(s.iterations for s in found)

        row(name, *(" / ".join(str(most(cells, options)) for cells in meshes) for options in settings.values()))


def _solving(job: Path, output: Path) -> tuple[float, int]:
    """The case's own time, and the whole run's peak memory."""
    peak = run_afresh(job, output)
    with open_results(output) as results:
        return sum(results[0][f"seconds_{step}"] for step in ("weights", "source", "solve")), peak


def _ratios(folder: Path, repeats: int, problem: str, other: str) -> str:
    """Of the first to the second, with 1,024 cells a side."""
    runs = {}
    for number, keys in enumerate((problem, other)):
        job = folder / f"{number}.yaml"
        job.write_text(
            f"problems: {{p: {{{keys}}}}}\nsweep: {{problem: p, scheme: fitted, beta: 1.5, h: 2/{sized(1024, 8)}}}"
        )
        runs[number] = partial(_solving, job, folder / "r.h5")
    found = [[runs[number]() for number in runs] for _ in range(repeats)]
    (seconds, peak), (other_seconds, other_peak) = np.median(found, axis=0)
    return f"{seconds / other_seconds:.2f}x the time ({seconds:.2f} s), {peak / other_peak:.2f}x the memory"


def cost(folder: Path, repeats: int) -> None:
    drift, disk = "drift: [y + 0.1, -x - y/2]", "inside: x^2 + y^2 < 1"
    settings = {"the square": "", "the square with a drift": f", {drift}", "the disk": f", {disk}"}
    for name, keys in few([*settings.items(), ("the disk with a drift", f", {disk}, {drift}")]):
        ratios = _ratios(folder, repeats, f"source: 1, jumps: axes{keys}", f"source: 1{keys}")
        row(f"The exit time from {name}, against isotropic jumps", ratios)
    for name, keys in few(list(settings.items())):
        target = "x > 0.5" if "inside" in keys else "x >= 1"
        ratios = _ratios(folder, repeats, f"exterior: {target}, jumps: axes{keys}", f"source: 1, jumps: axes{keys}")
        row(f"Landing at {target} from {name}, against the exit time", ratios)


def against_baselines(repeats: int) -> None:
    """Each baseline is refined until it is within 1e-3, or has taken about a minute."""
    options = {"beta": _BETA, "jumps": "axes", "intensity": _RATES, "drift": _neuron, "domain": _BOX}
    truth = solve(1, accuracy=sized(2e-5, 0.1), probes=[_REST], **options).limits["probe_0"].value
    for cells in few((16, 32, 64, 128, 256)):
        one_mesh = partial(solve, 1, h=70 / cells, aspect=0.01, scheme="fitted", **options)
        seconds, found = medians({0: one_mesh}, repeats)
        if (own_error := abs(found[0].at(*_REST) / truth - 1)) <= 1e-3:
            break
    own = f"{seconds[0]:.2f} s for {own_error:.1e}"
    for name, attempts in (("a dense solve", _dense_attempts()), ("simulated paths", _path_attempts())):
        for size, attempt in attempts:
            start = time.perf_counter()
            error, taken = abs(attempt() / truth - 1), time.perf_counter() - start
            other = f"{taken:.0f} s for {error:.1e}, with {size}"
            if error <= 1e-3 or taken > sized(50, 0):
                break
        row(f"The neuron's exit time to 1e-3, against {name}", f"{taken / seconds[0]:.0f}x sooner ({own}; {other})")


def _dense_attempts() -> list:
    return [
        (f"{cells} cells a side", partial(dense_along_the_axes, _BETA, _RATES, _neuron, _BOX, cells, _REST))
        for cells in sized((35, 70, 140), (7,))
    ]


def _path_attempts() -> list:
    """The times' standard deviation is about their mean, so a million paths have a standard error of 1e-3."""
    (x0, x1), (y0, y1) = _BOX

    def is_inside(z: np.ndarray) -> np.ndarray:
        return (x0 < z.real) & (z.real < x1) & (y0 < z.imag) & (z.imag < y1)

    def drift(z: np.ndarray) -> np.ndarray:
        across, up = _neuron(z.real, z.imag)
        return across + 1j * up

    def mean(step: float) -> float:
        walk = partial(along_the_axes, complex(*_REST), is_inside, drift, lambda _: np.array(complex(*_RATES)))
        return math.fsum(walk((_BETA, _BETA), step, sized(50_000, 5), seed)[0].mean() for seed in range(20)) / 20

    return [(f"steps of {step} ms", partial(mean, step)) for step in (0.05, 0.0125, 0.003125)]


def main(folder: Path, repeats: int) -> None:
    iterations()
    header("Measure", "Result")
    cost(folder, repeats)
    against_baselines(repeats)
