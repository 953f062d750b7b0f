"""2,000 small cases against 20,000."""

from functools import partial
from pathlib import Path

from tflap_hpc.store.parts.archive import list_parts

from .measure import header, medians, peak_memory, row, run_afresh
from .size import sized

_OPEN = "import sys, tflap_hpc; tflap_hpc.open_results(sys.argv[1]).select(beta=1)[0].u"


def small_cases(folder: Path, count: int, extra: str = "") -> Path:
    job = folder / f"{count}.yaml"
    betas = sized("{start: 0.51, stop: 1.5, num: 100}", "1")
    lambdas = f"{{start: 0, stop: 5, num: {sized(count // 200, min(count // 2, 8))}}}"
    job.write_text(f"sweep: {{problem: exit_time, beta: {betas}, lambda: {lambdas}, h: [1/4, 1/8]}}\n{extra}")
    return job


def main(folder: Path, repeats: int) -> None:
    tflap = partial(peak_memory, "-m", "tflap_hpc")
    actions, parts = {}, {}
    counts = sized((2000, 20000), (4, 8))
    for count in counts:
        job, output = small_cases(folder, count), folder / f"{count}.h5"

        def solve(job: Path = job, output: Path = output, count: int = count) -> int:
            peak = run_afresh(job, output, "-n", 2, "--no-merge")
            parts[count] = len(list_parts(output))
            return peak

        actions["Solve on 2 ranks", count] = solve
        actions["Merge", count] = partial(tflap, "collect", output)
        actions["Resume, with nothing left", count] = partial(tflap, "run", "-q", job, "-o", output)
        actions["Open, select and read one", count] = partial(peak_memory, "-c", _OPEN, output)
        actions["Report", count] = partial(tflap, "report", output)
    times, peaks = medians(actions, repeats)
    header("Step", "2,000 cases", "20,000 cases", "Time ratio")
    for step in dict.fromkeys(step for step, _ in actions):
        cells = (f"{times[step, n]:.2f} s, {peaks[step, n] / 2**20:.0f} MiB" for n in counts)
        row(step, *cells, f"{times[step, counts[1]] / times[step, counts[0]]:.1f}x")
    row("Part files", *parts.values(), "")
    for name, suffix in (("Result file", "h5"), ("Report file", "html")):
        row(name, *(f"{(folder / f'{n}.{suffix}').stat().st_size / 2**20:.1f} MiB" for n in counts), "")
