"""The memory and cores that a run may use."""

import os
import resource
import socket
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from .world import environment_count


def node_name() -> str:
    return os.environ.get("SLURMD_NODENAME") or socket.gethostname()


class Host(NamedTuple):
    """What one rank sees of its node."""

    name: str
    memory: float  # bytes free for the whole job on this node
    cores: int  # that this rank may run on

    @classmethod
    def here(cls) -> "Host":
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return cls(node_name(), available_memory(), cores)


class Room(NamedTuple):
    """The least that any node offers to the cases running on it at once."""

    memory: float
    ranks_per_node: int

    @classmethod
    def of(cls, hosts: Sequence[Host], per_rank: float) -> "Room":
        """`per_rank` is what an idle rank holds."""
        ranks = Counter(host.name for host in hosts)
        return cls(min(host.memory - ranks[host.name] * per_rank for host in hosts), max(ranks.values()))


def available_memory() -> float:
    """The tightest of the machine's free memory, Slurm's allocation, control groups and `ulimit -v`."""
    process = psutil.Process().memory_info()
    limits = [float(psutil.virtual_memory().available + process.rss), *_cgroup_limits()]
    per_cpu = environment_count("SLURM_MEM_PER_CPU") * environment_count("SLURM_CPUS_ON_NODE")
    if megabytes := environment_count("SLURM_MEM_PER_NODE") or per_cpu:
        limits.append(megabytes * 2.0**20)
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space - process.vms + process.rss)
    return min(limits)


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


def threads_per_rank(hosts: Sequence[Host], cpus_per_task: int) -> int:
    """Slurm's grant, or the job's wish as far as the ranks of a node have the cores for it."""
    cores = min(host.cores for host in hosts)
    if granted := environment_count("SLURM_CPUS_PER_TASK"):
        return min(granted, cores)
    return max(1, min(cpus_per_task, cores // Room.of(hosts, 0).ranks_per_node))
