"""`tflap plan` against what a run then takes on one rank."""

import time
from pathlib import Path

import numpy as np

from tflap_hpc.job.reader import load_job
from tflap_hpc.planning.estimate import estimate
from tflap_hpc.planning.task import tasks_of
from tflap_hpc.ranks import tuning

from .measure import CONFIGS, NO_SYMMETRY, header, one_case, row, run_afresh
from .scale import small_cases
from .size import few

_ELLIPSE = "inside: (x - 0.1)^2 + 2*y^2 < 0.8"


def _job(keys: str, sweep: str) -> str:
    return f"problems: {{own: {{{keys}}}}}\nsweep: {{problem: own, {sweep}}}"


# The constants of the model were chosen without these.
HELD_OUT = {
    "20 β on an ellipse, h = 1/128": _job(
        f"source: 1 + x*y, {_ELLIPSE}", "scheme: fitted, beta: {start: 0.1, stop: 1.9, num: 20}, h: 1/128"
    ),
    "An annulus to 1e-6": _job("source: 1, inside: 0.1 < x^2 + y^2 < 1", "beta: [0.6, 1.7], lambda: 1, accuracy: 1e-6"),
    "Smooth exterior data, h = 1/256": _job("exterior: exp(-x^2 - y^2)", "scheme: central, beta: [0.4, 1.6], h: 1/256"),
    "12 eigenvalues with a potential": _job("eigenvalues: 12, potential: 5*x + 5", "beta: 0.8, h: 1/128"),
    "Heating an ellipse": _job(
        f"initial: 0, source: 1, times: [0.1, 1, 5], {_ELLIPSE}", "scheme: fitted, beta: 0.7, h: 1/256"
    ),
    "A shear flow, h = 1/256": _job("source: 1, drift: [2*y, 0]", "scheme: fitted, beta: [0.6, 1.4], h: 1/256"),
    "Survival in a vortex": _job(
        f"initial: 1, times: [1, 3], drift: [-y, x], {_ELLIPSE}", "scheme: fitted, beta: 1.5, h: 1/128"
    ),
    "bilinear, 3 γ at h = 1/512": _job("source: cos(x + y)", "beta: 0.9, gamma: [1.2, 1.6, 2], h: 1/512"),
    "Three eigenvalues to 1e-6": _job(f"eigenvalues: 3, {_ELLIPSE}", "beta: 1.4, accuracy: 1e-6"),
    "Jumps along the axes, h = 1/1024": _job("source: 1 + x, jumps: axes", "scheme: fitted, beta: 1.3, h: 1/1024"),
    "A varying noise on one axis, h = 1/512": _job(
        "source: 1, jumps: axes, intensity: [0, 1 + x/2], drift: [y, -x]", "scheme: fitted, beta: 1.3, h: 1/512"
    ),
    "Landing along the axes, h = 1/512": _job("exterior: x > 1, jumps: axes", "scheme: fitted, beta: 0.8, h: 1/512"),
    "neuron.yaml": (CONFIGS / "neuron.yaml").read_text(),
    "A tempered diffusion, h = 1/512": _job(
        "source: x, diffusion: 0.05", "scheme: fitted, beta: 0.5, lambda: 2, h: 1/512"
    ),
}


def star(count: int) -> list[list[float]]:
    """Its vertices lie at the radii 0.9 and 0.6 in turn."""
    points = np.resize([0.9, 0.6], count) * np.exp(2j * np.pi * np.arange(count) / count)
    return np.column_stack([points.real, points.imag]).round(9).tolist()


def main(folder: Path, _: int) -> None:
    tuning.tune()  # as `tflap plan` does

    def written(name: str, text: str) -> Path:
        (folder / name).write_text(text)
        return folder / name

    def question(name: str, keys: str, cells: int, inside: str = "x^2 + y^2 < 1") -> Path:
        sweep = f"sweep: {{problem: own, scheme: fitted, beta: 1.2, h: 1/{cells}}}"
        return written(name, f"problems: {{own: {{{keys}, inside: {inside}}}}}\n{sweep}")

    exact = "problems: {own: {exact: sin(3*x + y) * (1 - x^2)^3 * (1 - y^2)^3}}\n"
    strip = "problems: {own: {source: 1, domain: {x: [0, 65536], y: [0, 2]}}}\n"
    jobs = {
        "paper.yaml": CONFIGS / "paper.yaml",
        "5,000 small cases": small_cases(folder, 5000),
        "Exit time, h = 1/2048": one_case(folder / "a.yaml", "1", "1/2048"),
        "No symmetry, h = 1/1024": one_case(folder / "b.yaml", NO_SYMMETRY, "1/1024"),
        "Even in y only, N = 2039": one_case(folder / "c.yaml", "exp(x)", "2/2039"),
        "Disk, h = 1/1024": one_case(folder / "d.yaml", "1", "1/1024", "x^2 + y^2 < 1"),
        "Triangle, h = 1/512": one_case(folder / "e.yaml", "1", "1/512", "x + y < 0.1"),
        "Plain CG, h = 1/512": one_case(folder / "f.yaml", "1", "1/512", extra="solver: {preconditioner: none}"),
        "bump3, spectral, h = 1/1024": written(
            "g.yaml", "sweep: {problem: bump3, scheme: spectral, beta: 1, h: 1/1024}"
        ),
        "`exact` alone, h = 1/512": written("h.yaml", exact + "sweep: {problem: own, beta: 1.2, h: 1/512}"),
        "A strip of 65,536 × 2 cells, central": written(
            "i.yaml", strip + "sweep: {problem: own, scheme: central, beta: 1, h: 1}"
        ),
        "fitted, square, h = 1/1024": one_case(folder / "j.yaml", "1", "1/1024", scheme="fitted"),
        "fitted, disk, no symmetry, h = 1/512": one_case(
            folder / "k.yaml", NO_SYMMETRY, "1/512", "x^2 + y^2 < 1", scheme="fitted"
        ),
        "fitted, triangle, h = 1/512": one_case(folder / "l.yaml", "1", "1/512", "x + y < 0.1", scheme="fitted"),
        "Landing, h = 1/512": question("m.yaml", "exterior: x > 0.3", 512),
        "Six eigenvalues, h = 1/256": question("n.yaml", "eigenvalues: 6", 256),
        "30 eigenvalues of a triangle, h = 1/64": question("o.yaml", "eigenvalues: 30", 64, "x + y < 0.1"),
        "Survival at 50 times, h = 1/512": question(
            "p.yaml", "initial: 1, times: {start: 0.02, stop: 2, num: 50}", 512
        ),
        "A step in the source, h = 1/512": question("q.yaml", "source: x > 0.3", 512),
        "100 eigenvalues, h = 1/128": question("r.yaml", "eigenvalues: 100", 128),
        "A checkerboard of 8,000 pieces, h = 1/128": question(
            "s.yaml", "source: 1", 128, "sin(200*x) * sin(200*y) > 0"
        ),
        "A star of 10,000 vertices, h = 1/64": written(
            "t.yaml",
            f"problems: {{own: {{source: 1, domain: {{polygon: {star(10_000)}}}}}}}\n"
            "sweep: {problem: own, scheme: fitted, beta: 1.2, h: 1/64}",
        ),
        "300 probes at 300 times, h = 1/4 to 1/32": written(
            "u.yaml",
            "problems: {own: {initial: 1, times: {start: 0.1, stop: 2, num: 300}}}\n"
            f"probes: {(np.array(star(300)) / 2).tolist()}\n"
            "sweep: {problem: own, scheme: fitted, beta: 1.2, h: [1/4, 1/8, 1/16, 1/32]}",
        ),
        "ring.yaml": CONFIGS / "ring.yaml",
        "A drift, h = 1/512": question("v.yaml", "source: 1, drift: [y, -sin(3*x) - y/2]", 512),
        "Diffusion and a potential, h = 1/512": question("w.yaml", "source: 1, diffusion: 0.2, potential: 9*x^2", 512),
        "An escape rate, h = 1/256": question("x.yaml", "eigenvalues: 1, drift: [y, -x - y], intensity: 0.3", 256),
        "A density in a wind, h = 1/128": question(
            "y.yaml",
            "initial: exp(-50*(x^2 + y^2)), times: [0.5, 2], drift: [1, 0], intensity: 0.1, forward: true",
            128,
        ),
        "double_well.yaml": CONFIGS / "double_well.yaml",
        "crossing.yaml": CONFIGS / "crossing.yaml",
    }
    jobs |= {f"Not tuned on: {name}": written(f"new{k}.yaml", text) for k, (name, text) in enumerate(HELD_OUT.items())}
    header("Job", "Time, predicted / measured", "Memory, predicted / measured")
    for job in jobs.values():
        load_job(job)  # so that one which is broken shows before any is run
    for name, job in few(list(jobs.items()), 2):
        output = folder / "planned.h5"
        output.unlink(missing_ok=True)
        guess = estimate(loaded := load_job(job, output=output), tasks_of(loaded))
        start = time.perf_counter()
        peak = run_afresh(job, output)
        seconds = time.perf_counter() - start
        row(
            name,
            f"{guess.load.seconds(1) / seconds:.2f} (of {seconds:.1f} s)",
            f"{guess.peaks[0] / peak:.2f} (of {peak / 2**20:.0f} MiB)",
        )
