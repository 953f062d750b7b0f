"""What only rank 0 can do, in sweeps of the smallest cases, and the whole protocol on 128 ranks.

The first two rows give RANK_0_CASE, RANK_0_GROUP, SHARED_CASE and SHARED_GROUP of planning/scaling.py.
"""

from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np

from tflap_hpc.ranks.mpi import mpiexec

from .measure import header, row
from .merge import NO_ARRAYS, TFLAP, emptied, timed, traced
from .scale import small_cases
from .size import few, sized

_OF_A_RUN = ("seconds_", "started", "finished", "rank", "host", "run_id")


def tables(path: Path) -> dict[str, np.ndarray]:
    with h5py.File(path) as file:
        return {
            f"{table}/{name}": data[()] for table in ("summary", "quantities") for name, data in file[table].items()
        }


def many_ranks(folder: Path, ranks: int) -> None:
    run = [*TFLAP, "run", "-q", small_cases(folder, 10000, NO_ARRAYS + "probes: [[0.1, 0]]"), "-o"]
    timed([*run, folder / "one.h5"])
    timed([mpiexec(), "-n", ranks, *run, folder / "many.h5"])
    one, many = tables(folder / "one.h5"), tables(folder / "many.h5")
    compared = [name for name in one if not name.split("/")[1].startswith(_OF_A_RUN)]
    same = sum(one[name].tobytes() == many[name].tobytes() for name in compared)
    busy = len(set(many["summary/rank"]))
    print(
        f"\n10,000 cases on {ranks} ranks: {busy} solved some, and {same} of {len(compared)} columns equal one rank's"
    )


def costs(folder: Path, how: str, count: int, store: str) -> tuple[float, float, float]:
    """Microseconds a case on rank 0 alone and on any rank, and rank 0's peak memory in MiB."""
    ranks = traced(2, how, small_cases(folder, count, store), emptied(folder))
    shared = sum(rank["shared"] for rank in ranks)
    return 1e6 * ranks[0]["alone"] / count, 1e6 * shared / count, ranks[0]["memory"] / 2**20


def main(folder: Path, repeats: int) -> None:
    header("Cases", "Store", "Rank 0 alone, a case", "Shared besides solving, a case", "Rank 0's peak memory")
    real = [("run", 20000, ""), ("run", 20000, NO_ARRAYS)]
    small, large, largest = (("hollow", count, NO_ARRAYS) for count in (20000, 200000, 500000))
    # A machine's speed drifts, so the two sizes that are compared take turns and get the same time.
    turn = few([small] * 5 + [large] + [small] * 5)
    found = defaultdict(list)
    for trial in (*real, *turn * repeats, largest):
        found[trial].append(costs(folder, *trial))
    for (how, count, store), runs in found.items():
        alone, shared, memory = np.mean(runs, axis=0)
        cases = f"{count:,}" + (", made up" if how == "hollow" else "")
        row(
            cases,
            "`arrays: false`" if store else "solutions",
            f"{alone:.1f} µs",
            f"{shared:.0f} µs",
            f"{memory:.0f} MiB",
        )
    many_ranks(folder, sized(128, 3))
