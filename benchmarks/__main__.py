"""Prints the tables of docs/ in Markdown. Run it on an idle machine."""

import argparse
import os
import tempfile
from importlib import import_module
from pathlib import Path

from .size import QUICK

# The last one changes how this process allocates.
SUITES = (
    "speed",
    "scale",
    "merge",
    "rank_0",
    "probes",
    "fitted",
    "shapes",
    "questions",
    "drift",
    "noise",
    "line",
    "walls",
    "reactions",
    "trust",
    "trust_drift",
    "trust_noise",
    "trust_measures",
    "trust_wells",
    "trust_line",
    "trust_walls",
    "trust_reactions",
    "hard",
    "accuracy",
    "arrays",
    "release",
    "plan",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; default all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--quick", action="store_true", help="run at a tiny size, only to see that a suite works")
    arguments = parser.parse_args()
    if arguments.quick:
        os.environ[QUICK], arguments.repeats = "1", 1
        print("This is a quick run. Its figures mean nothing, and the sizes in its labels are not those that ran.")
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()}; use {', '.join(SUITES)}")
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    from tflap_hpc.sweep.provenance import versions

    print(", ".join(f"{name} {number}" for name, number in versions().items()))
    for suite in sorted(arguments.suites or SUITES, key=SUITES.index):
        with tempfile.TemporaryDirectory() as folder:
            import_module(f"benchmarks.{suite}").main(Path(folder), arguments.repeats)
