"""A drift, a diffusion and a potential: errors on one mesh, iterations, and cost."""

import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from tflap_hpc import TemperedLaplacian, eigenmodes, evolve, open_results, solve
from tflap_hpc.equations.discrete import fitting

from .baselines import dense_with_drift
from .galerkin import Galerkin, Model
from .measure import header, medians, row, run_afresh
from .paths import exit_time
from .size import few, sized, width

DISK = "x^2 + y^2 < 1"
ON_THE_DISK = {"scheme": "fitted", "inside": DISK, "h": sized(1 / 256, 1 / 8)}
DRIFTS = {"−(x, y)": (("-x", "-y"), np.negative), "(x, y)": (("x", "y"), np.positive), "(1, 0)": ((1, 0), np.ones_like)}
# The solver's constants were chosen on other flows.
FLOWS = {
    "Two wells, in a 4 × 2 rectangle": {"drift": ("x - x^3", "-y"), "domain": ((-2, 2), (-1, 1))},
    "Shear, in a triangle": {"drift": ("1 + 2*y", 0), "polygon": [[-1, -1], [1, -1], [0, 1]]},
    "Four vortices, in the disk": {"drift": ("sin(3*x)*cos(3*y)", "-cos(3*x)*sin(3*y)"), "inside": DISK},
}


def errors() -> None:
    header("Drift", "Diffusion", "β", "u(0.5, 0)", "Integral")
    for name, diffusion, betas in (
        ("−(x, y)", 0, (0.5, 1, 1.5)),
        ("(x, y)", 0, (0.5, 1)),
        ("−(x, y)", 0.1, (0.5, 1.5)),
        ("(1, 0)", 0, (1.5,)),
    ):
        (drift, function), found = DRIFTS[name], []
        for beta in few(betas):
            size = sized((80, 12), (10, 2)) if name == "(1, 0)" else (sized(300, 10), 0)
            truth = Galerkin(Model(beta, function, diffusion=diffusion), *size).steady(np.ones_like, [0.5])
            s = solve(1, beta, drift=drift, diffusion=diffusion, **ON_THE_DISK)
            found.append(np.abs(np.array([s.at(0.5, 0), s.integral]) / truth - 1))
        row(name, diffusion, " / ".join(map(str, betas)), *map(_listed, np.transpose(found)))

    header("Measure", "β", "Relative error")
    inwards = {beta: Galerkin(Model(beta, np.negative), sized(300, 10)) for beta in (1, 1.5)}
    options = ON_THE_DISK | {"drift": ("-x", "-y")}
    rates = [eigenmodes(1, beta, **options).values[0] / disk.first_eigenvalue() - 1 for beta, disk in inwards.items()]
    row("Escape rate with the drift −(x, y)", "1 / 1.5", _listed(rates))
    left = [
        evolve(1, [0.5], beta, **options).at(0.5, 0)[0] / disk.at_time(np.ones_like, 0.5, [0.5])[0] - 1
        for beta, disk in inwards.items()
    ]
    row("Survival at (0.5, 0) and t = 0.5, with that drift", "1 / 1.5", _listed(left))
    rates = [
        eigenmodes(1, beta, potential="x^2 + y^2", **ON_THE_DISK).values[0]
        / Galerkin(Model(beta, potential=lambda z: abs(z) ** 2), sized(200, 10)).first_eigenvalue()
        - 1
        for beta in (0.5, 1, 1.5)
    ]
    row("First eigenvalue with the potential x² + y²", "0.5 / 1 / 1.5", _listed(rates))
    for lam in (0, 0.5):
        mean, error = exit_time(0.5, lambda z: abs(z) < 1, np.ones_like, 0.5, lam, 1, sized(2_000_000, 200), 0)
        miss = solve(1, 0.5, lam, drift=(1, 0), **ON_THE_DISK).at(0.5, 0) / mean - 1
        row(
            f"u(0.5, 0) with the drift (1, 0) and λ = {lam}, against paths",
            0.5,
            f"{abs(miss):.1e}, with a standard error of {error / mean:.1e}",
        )


def _listed(values) -> str:
    return " / ".join(f"{abs(value):.1e}" for value in values)


def iterations() -> None:
    meshes = sized((32, 128, 512), (8,))
    header("Flow", *(f"h = 1/{cells}" for cells in meshes))
    for name, options in FLOWS.items():
        counts = []
        for cells in meshes:
            cases = product((0.3, 1, 1.9) if cells == 512 else (0.3, 0.7, 1, 1.3, 1.6, 1.9), (0.1, 1))
            found = [
                solve(1, beta, h=1 / cells, scheme="fitted", intensity=each, **options)
                for beta, each in few(list(cases))
            ]
            assert all(s.converged for s in found)
            counts.append(f"{min(s.iterations for s in found)} to {max(s.iterations for s in found)}")
        row(name, *counts)


def cost(folder: Path, repeats: int) -> None:
    """The shape is off the middle, so that the case without the terms has no symmetry either."""
    kinds = {"": "", "A drift": ", drift: [x - x^3 + y, -x - y]"}
    kinds["A drift, a diffusion and a potential"] = kinds["A drift"] + ", diffusion: 0.05, potential: x^2"
    for beta in few((0.3, 1.5)):
        jobs = {name: folder / f"{number}.yaml" for number, name in enumerate(kinds)}
        for name, job in jobs.items():
            problem = f"source: 1, inside: (x - 0.02)^2 + (y - 0.01)^2 < 0.95{kinds[name]}"
            sweep = f"problem: own, scheme: fitted, beta: {beta}, h: {width(512)}"
            job.write_text(f"problems: {{own: {{{problem}}}}}\nsweep: {{{sweep}}}")
        runs = {name: partial(_solving, job, folder / "r.h5") for name, job in jobs.items()}
        found = medians(runs, repeats)[1]
        for name in filter(None, kinds):
            (seconds, peak), (plain_seconds, plain_peak) = found[name], found[""]
            ratios = f"{seconds / plain_seconds:.1f}x the time ({seconds:.1f} s), {peak / plain_peak:.1f}x the memory"
            row(f"{name}, h = 1/512, β = {beta}, against none", ratios)


def _solving(job: Path, output: Path) -> tuple[float, int]:
    """The case's own time, and the whole run's peak memory."""
    peak = run_afresh(job, output)
    with open_results(output) as results:
        return sum(results[0][f"seconds_{step}"] for step in ("weights", "source", "solve")), peak


def against_dense(beta: float, intensity: float = 0.5) -> None:
    """The exit time from (-1, 0), on the square (-2, 2)²."""
    square = {"domain": ((-2, 2), (-2, 2)), "intensity": intensity}
    wells = square | {"drift": ("x - x^3", "-y"), "scheme": "fitted"}
    truth = solve(1, beta, accuracy=sized(3e-5, 0.1), probes=[(-1, 0)], **wells).limits["probe_0"].value
    for cells in few((32, 64, 128)):
        A = TemperedLaplacian(beta, h=4 / cells, scheme="central", **square)
        start = time.perf_counter()
        u = dense_with_drift(A.weights, (A.x - A.x**3)[:, None] - 1j * A.y, A.h)
        dense, error = time.perf_counter() - start, abs(u[cells // 4 - 1, cells // 2 - 1] / truth - 1)
        if error <= 1e-3:
            break
    for own_cells in few((16, 32, 64, 128, 256)):
        fitting._geometries.clear()
        start = time.perf_counter()
        own_error = abs(solve(1, beta, h=4 / own_cells, **wells).at(-1, 0) / truth - 1)
        own = time.perf_counter() - start
        if own_error <= 1e-3:
            break
    each = f"{own:.2f} s for {own_error:.1e}; dense {dense:.0f} s for {error:.1e}, with {cells} cells a side"
    row(
        f"Two wells on a square, β = {beta}: time to 1e-3, against a dense solve", f"{dense / own:.0f}x sooner ({each})"
    )


def main(folder: Path, repeats: int) -> None:
    errors()
    iterations()
    header("Measure", "Result")
    cost(folder, repeats)
    for beta in few((0.5, 1.5)):
        against_dense(beta)
