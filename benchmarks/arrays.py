"""Reading an array file of 1,000² and of 3,200² values."""

import gzip
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import scipy.io

from tflap_hpc.problems.arrays.samples import FileKeys
from tflap_hpc.problems.arrays.source import ArrayData

from .measure import header, medians, peak_memory, row
from .size import sized

SIDES = sized((1000, 3200), (20, 64))
_READ = """
import pathlib, sys, h5py, scipy.io
from tflap_hpc.problems.arrays.source import ArrayData, FileKeys
[ArrayData.read(pathlib.Path(name), FileKeys()) for name in sys.argv[1:]]
"""


def _packed(path: Path, values: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file["f"] = (values * 1e4).astype("i2")
        file["f"].attrs["scale_factor"] = 1e-4


def _zipped(path: Path, _: np.ndarray) -> None:
    with path.with_suffix("").open("rb") as plain, gzip.open(path, "wb", 1) as packed:
        shutil.copyfileobj(plain, packed)


WRITERS: dict[str, Callable[[Path, np.ndarray], object]] = {
    "npy": np.save,
    "npz": np.savez,
    "mat": lambda path, values: scipy.io.savemat(path, {"f": values}),
    "nc": _packed,
    "csv": partial(np.savetxt, fmt="%.8g", delimiter=","),
    "csv.gz": _zipped,
}


def main(folder: Path, repeats: int) -> None:
    header("File", "Time a value, 3,200² against 1,000²", "Peak memory at 3,200², in copies")
    arrays = {side: np.random.default_rng(0).random((side, side)) for side in SIDES}
    idle = peak_memory("-c", _READ)
    for suffix, write in WRITERS.items():
        paths = {side: folder / f"{side}.{suffix}" for side in SIDES}
        for side, path in paths.items():
            write(path, arrays[side])
        times, _ = medians({side: partial(ArrayData.read, path, FileKeys()) for side, path in paths.items()}, repeats)
        small, large = (times[side] for side in SIDES)
        ratio = large / small * (SIDES[0] / SIDES[1]) ** 2
        copies = (peak_memory("-c", _READ, paths[SIDES[1]]) - idle) / arrays[SIDES[1]].nbytes
        row(f".{suffix}", f"{ratio:.2f}x ({large:.2g} s and {small:.2g} s)", f"{copies:.1f}")
