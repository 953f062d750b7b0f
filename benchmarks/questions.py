"""Landing, eigenvalues and survival on the unit disk with `fitted`, against methods that use no mesh."""

from functools import partial
from pathlib import Path

import numpy as np

from tflap_hpc import eigenmodes, evolve, open_results, run_job, solve

from . import disk
from .measure import NO_SYMMETRY, header, medians, row
from .size import cells, few, sized

BETAS = few((0.5, 1, 1.7))
MESHES = sized("[1/32, 1/64, 1/128, 1/256]", "[1/4, 1/8, 1/16, 1/32]")
DISK = {"scheme": "fitted", "inside": "x^2 + y^2 < 1"}
POINTS = np.array([0, 0.3 + 0.1j, -0.2 + 0.6j])
SMOOTH = "(1 + x) / (x^2 + y^2)", lambda r, z: (1 + r * z.real) / r**2, []
SETS = [(f"x > {edge}", disk.right_of(edge), [edge] * (edge > 1)) for edge in (0, 0.3, 0.9, 1.2)]
SETS.append(("x^2 + y^2 > 1.5^2", lambda r, _: r > 1.5, [1.5]))


def landing_error(beta: float, count: int, g: str, *kernel: object) -> float:
    exact = [disk.landing(beta, point, *kernel) for point in POINTS]
    return np.abs(solve(beta=beta, h=1 / cells(count), exterior=g, **DISK).at(POINTS.real, POINTS.imag) - exact).max()


def limits(folder: Path, keys: str, beta: float, quantity: str) -> np.ndarray:
    job = folder / "job.yaml"
    job.write_text(
        f"problems: {{p: {{{keys}, inside: {DISK['inside']}}}}}\nprobes: [[0, 0]]\n"
        f"sweep: {{problem: p, scheme: fitted, beta: {beta}, h: {MESHES}}}"
    )
    with open_results(run_job(job, folder / f"{quantity}-{beta}.h5", quiet=True)) as results:
        table = results[-1].quantities
    return table["extrapolated"][table["quantity"] == quantity]


def main(folder: Path, repeats: int) -> None:
    header("Measure", *(f"β = {beta}" for beta in BETAS))

    def line(name: str, measure, style: str = ".1e") -> None:
        row(name, *(format(measure(beta), style) for beta in BETAS))

    line(
        "Landing probability at h = 1/256, worst error",
        lambda beta: max(landing_error(beta, 256, *g) for g in few(SETS)),
    )
    line(
        "Order for a smooth g",
        lambda b: np.log2(landing_error(b, 128, *SMOOTH) / landing_error(b, 256, *SMOOTH)),
        ".2f",
    )
    line(
        "First six eigenvalues, extrapolated, worst relative error",
        lambda beta: np.abs(limits(folder, "eigenvalues: 6", beta, "eigenvalue") / disk.eigenvalues(beta, 6) - 1).max(),
    )
    times = [0.1, 0.2, 0.5, 1, 2]
    line(
        "Survival at the centre, t = 0.1 to 2, extrapolated, worst error",
        lambda beta: np.abs(
            limits(folder, f"initial: 1, times: {times}", beta, "probe") - disk.survival(beta, times)
        ).max(),
    )
    fifty = np.geomspace(0.02, 2, 50)
    actions = {
        "steady": partial(solve, NO_SYMMETRY),
        "Time at h = 1/256, in steady solves without symmetry: landing": partial(solve, None, exterior="x + 2*y > 0.3"),
        "Six eigenvalues": partial(eigenmodes, 6),
        "50 times from 0.02 to 2, of survival": partial(evolve, 1, fifty),
        "The same without symmetry": partial(evolve, NO_SYMMETRY, fifty),
    }
    spent = {
        beta: medians(
            {name: partial(action, beta, h=1 / cells(256), **DISK) for name, action in actions.items()}, repeats
        )[0]
        for beta in BETAS
    }
    for name in list(actions)[1:]:
        line(name, lambda beta, name=name: spent[beta][name] / spent[beta]["steady"], ".1f")
