"""The memory that the machine, Slurm and `ulimit` allow this process and its job."""

import gc
import math
import os
import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


def free_for_one_process() -> float:
    return min(available_memory() - psutil.Process().memory_info().rss, address_space())


def available_memory() -> float:
    """The tightest of the machine's free memory, Slurm's allocation and control groups."""
    limits = [float(psutil.virtual_memory().available + psutil.Process().memory_info().rss), *_cgroup_limits()]
    per_cpu = environment_count("SLURM_MEM_PER_CPU") * environment_count("SLURM_CPUS_ON_NODE")
    if megabytes := environment_count("SLURM_MEM_PER_NODE") or per_cpu:
        limits.append(megabytes * 2.0**20)
    return min(limits)


def address_space() -> float:
    """The bytes that `ulimit -v` leaves."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit - psutil.Process().memory_info().vms


def _cgroup_limits() -> list[float]:
    limits = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers in ("", "memory"):
                name = "memory.limit_in_bytes" if controllers else "memory.max"
                for folder in (Path(group), *Path(group).parents):
                    with suppress(OSError, ValueError):  # absent, or "max"
                        limits.append(float(Path(f"/sys/fs/cgroup/{controllers}{folder}", name).read_text()))
    return limits


def environment_count(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


@contextmanager
def without_cycle_search() -> Iterator[None]:
    """Pause the garbage collector, which would search many small objects for cycles over and over."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
