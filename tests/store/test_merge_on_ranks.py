import mmap
import os
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from driving import OUT, SMALL, TFLAP, assert_same_numbers, hooked, in_a_private_mount, job_file, shell, tflap
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tflap_hpc import run_job
from tflap_hpc.store.parts import extents
from tflap_hpc.store.parts.archive import list_parts
from tflap_hpc.store.parts.folders import parts_folder

JOB = SMALL.replace("1/16", "1/16, 1/64") + "probes: [[0.1, 0]]"
PUT = "tflap_hpc.store.parts.extents:Filler.put"


@pytest.fixture
def waiting():
    """A file with the coarser meshes, and parts with the rest and a new probe."""
    run_job(job_file(JOB), overrides=["sweep.h=[1/4, 1/16]", "probes=[]"])
    run_job("job.yaml", merge=False)
    return OUT.read_bytes()


def assert_complete():
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5"))
    assert not parts_folder(OUT).exists()


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(position=st.integers(0, 20000), size=st.integers(1, 20000))
def test_a_rank_writes_only_pages_that_are_wholly_its_own(position, size):
    data = np.random.default_rng(size).integers(1, 255, size, np.uint8)
    path = Path("draft")
    path.write_bytes(bytes(10 * 4096))
    with extents.filling(path, 4096) as filler:
        filler.put(data, position)
    pages = np.fromfile(path, np.uint8).reshape(10, 4096)
    assert (pages.any(axis=1) == pages.all(axis=1)).all()
    assert sum(len(end) for _, end in filler.ends) < 2 * 4096
    whole = bytearray(pages)
    for start, end in filler.ends:
        whole[start : start + len(end)] = end
    assert whole == bytes(position) + data.tobytes() + bytes(len(whole) - position - size)


def test_the_old_file_is_copied_in_ranges_and_without_the_kernels_help(waiting, monkeypatch):
    monkeypatch.setattr("tflap_hpc.store.merge._RANGE", 3 * mmap.PAGESIZE)
    monkeypatch.delattr(os, "copy_file_range", raising=False)
    tflap("collect", OUT)
    assert_complete()


@pytest.mark.mpi
def test_collect_starts_ranks(waiting):
    assert shell(*TFLAP, "collect", "-n", 2).stdout.count("merged 8 case(s)") == 1
    assert_complete()


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("command", ["collect", "run"])
def test_every_rank_copies_arrays(waiting, command):
    note = "os.write(1, f'copy on {os.environ[\"PMI_RANK\"]}\\n'.encode())"
    said = shell("mpiexec", "-n", 3, *hooked(None, PUT, note), command).stdout
    assert set(re.findall(r"copy on (\d)", said)) == {"0", "1", "2"} and said.count("16 of 16") == 1
    assert_complete()


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("rank", [0, 1])
def test_a_rank_that_is_killed_while_it_copies_harms_nothing(waiting, rank):
    dying = hooked(rank, PUT, "arguments[0].has_written and os.kill(os.getpid(), 9)")
    assert shell("mpiexec", "-n", 2, *dying, "collect", status=None).returncode
    assert OUT.read_bytes() == waiting
    shell(*TFLAP, "collect", "-n", 2)
    assert_complete()


@pytest.mark.slow
@pytest.mark.mpi
def test_damage_that_another_rank_finds_drops_only_that_part(waiting):
    part = max(list_parts(OUT), key=lambda path: path.stat().st_size)
    data = bytearray(part.read_bytes())
    data[len(data) // 2] ^= 1
    part.write_bytes(data)
    assert shell(*TFLAP, "collect", "-n", 3, status=75).stderr.count("is damaged") == 1
    assert 0 < run_job("job.yaml").solved < 8
    assert_complete()


@pytest.mark.slow
@pytest.mark.mpi
def test_a_disk_that_fills_while_the_ranks_copy_harms_nothing(waiting):
    collect = shlex.join([*TFLAP, "collect", "disk/job.h5", "-n", "2"])
    done = in_a_private_mount(
        "size=9200k",
        "head -c 8000k /dev/zero > disk/ballast; "
        f"cp -r results/* disk; {collect}; echo status $?; cmp disk/job.h5 {OUT} && ls disk/job.h5.parts && "
        f"rm disk/ballast && {collect} && rm -r results/* && cp -r disk/* results",
    )
    assert "No space left on device" in done.stderr and "status 2" in done.stdout and done.returncode == 0
    assert not re.search(r"(?m)^merge$", done.stdout)
    assert_complete()
