"""The files here have holes or no data, so that they are large only in name."""

import gzip
import sys

import h5py
import numpy as np
import pytest
from driving import TFLAP, job_file, shell, tflap

from tflap_hpc.problems.arrays import formats


def job(name):
    return job_file(f"problems: {{p: {{source: {{file: {name}}}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}")


def test_an_array_over_the_limit_is_refused_by_its_shape():
    with h5py.File("f.h5", "w") as file:
        file.create_dataset("f", (10**6, 10**6), float, chunks=(8, 8))
    assert "limit of 268,435,456" in tflap("run", job("f.h5"), status=2).stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs `ulimit -v`")
@pytest.mark.parametrize(("kilobytes", "status", "words"), [(4e6, 0, "13,000 × 13,000 in"), (2e6, 2, "is free")])
def test_a_large_array_is_read_under_a_cap_or_refused_by_size(kilobytes, status, words):
    np.lib.format.open_memmap("f.npy", "w+", float, (13000, 13000))
    capped = ["sh", "-c", f'ulimit -v {kilobytes:.0f} && exec "$@"', "sh"]
    assert words in shell(*capped, *TFLAP, "run", job("f.npy"), status=status).said


@pytest.mark.parametrize(("name", "pack"), [("f.gz", gzip.compress), ("f.txt", bytes)])
def test_text_and_gzip_have_a_limit_in_bytes(monkeypatch, name, pack):
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", 2**20)
    job_file(pack(b"1.5 2\n" * 2**18), name)
    assert "limit" in tflap("run", job(name), status=2).stderr
