"""Timing by interleaved repeats, and running `tflap` as a user would."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)

LIBRARIES = ["ducc0", "scipy"] if find_spec("ducc0") else ["scipy"]
NO_SYMMETRY = "exp(-20*((x - 0.3)^2 + (y - 0.2)^2))"
CONFIGS = Path(__file__).parents[1] / "configs"


@contextmanager
def using(library: str) -> Iterator[None]:
    os.environ["TFLAP_FFT"] = library
    try:
        yield
    finally:
        del os.environ["TFLAP_FFT"]


def with_library(library: str, action: Callable[[], object]) -> Callable[[], object]:
    def run() -> object:
        with using(library):
            return action()

    return run


def medians(actions: dict[Key, Callable[[], object]], repeats: int) -> tuple[dict[Key, float], dict[Key, object]]:
    """Each action's median time and last result. They take turns, so that drift affects all alike."""
    times: dict[Key, list[float]] = {key: [] for key in actions}
    results = {}
    for _ in range(repeats):
        for key, action in actions.items():
            results.pop(key, None)
            start = time.perf_counter()
            results[key] = action()
            times[key].append(time.perf_counter() - start)
    return {key: statistics.median(values) for key, values in times.items()}, results


# A child inherits its parent's peak memory, so a small process in between does the measuring.
_MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def peak_memory(*command: object) -> int:
    """Run a Python command line and return its peak resident bytes."""
    return int(subprocess.check_output([sys.executable, "-S", "-c", _MEASURED, sys.executable, *map(str, command)]))


def run_afresh(job: Path, output: Path, *options: object) -> int:
    output.unlink(missing_ok=True)
    return peak_memory("-m", "tflap_hpc", "run", "-q", job, "-o", output, *options)


def one_case(path: Path, source: str, h: str, inside: str = "", extra: str = "", scheme: str = "bilinear") -> Path:
    shape = f", inside: '{inside}'" if inside else ""
    path.write_text(
        f"problems: {{own: {{source: '{source}'{shape}}}}}\n"
        f"sweep: {{problem: own, scheme: {scheme}, beta: 1.5, lambda: 0.5, h: {h}}}\n{extra}"
    )
    return path


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))
