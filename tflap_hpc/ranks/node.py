"""The memory and cores that a run may use."""

import math
import os
import socket
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import psutil

from ..resources import address_space, available_memory, environment_count


def node_name() -> str:
    return os.environ.get("SLURMD_NODENAME") or socket.gethostname()


class Host(NamedTuple):
    """A node as one rank sees it."""

    name: str
    memory: float  # bytes free for the whole job on this node
    cores: frozenset[int]  # those that this rank may run on
    address_space: float = math.inf  # bytes that this one process may still take

    @classmethod
    def here(cls) -> "Host":
        return cls(node_name(), available_memory(), _usable_cores(), address_space())


class Room(NamedTuple):
    """The least that any node offers to the cases running on it at once, and that any rank offers to one."""

    memory: float
    ranks_per_node: int
    address_space: float = math.inf

    @classmethod
    def of(cls, hosts: Sequence[Host], per_rank: float) -> "Room":
        """Work it out from all the ranks' hosts. `per_rank` is the memory that an idle rank holds."""
        ranks = Counter(host.name for host in hosts)
        memory = min(host.memory - ranks[host.name] * per_rank for host in hosts)
        return cls(memory, max(ranks.values()), min(host.address_space for host in hosts))

    @property
    def share(self) -> float:
        """The bytes that every rank of a node can have at once."""
        return math.floor(self.memory / self.ranks_per_node)

    @property
    def largest(self) -> float:
        """The bytes that a case can have."""
        return min(self.memory, self.address_space)


def _usable_cores() -> frozenset[int]:
    """Open MPI binds a rank to one core unless told otherwise; then those that its launcher was given count."""
    if not hasattr(os, "sched_getaffinity"):
        return frozenset(range(os.cpu_count() or 1))
    process: psutil.Process | None = psutil.Process()
    with suppress(psutil.Error, OSError):
        while process and "OMPI_COMM_WORLD_RANK" in process.environ():
            process = process.parent()
        return frozenset(os.sched_getaffinity(process.pid if process else 0))
    return frozenset(os.sched_getaffinity(0))


def spread_out(threads: int) -> None:
    """Undo a launcher's binding that would put this thread, and those that it starts, on too few cores."""
    if threads > 1 and hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) < threads:
        with suppress(OSError):
            os.sched_setaffinity(0, _usable_cores())


def threads_per_rank(hosts: Sequence[Host], cpus_per_task: int) -> int:
    """The threads for each rank: Slurm's grant, or else the job's wish as far as a node has the cores for it."""
    own = min(len(host.cores) for host in hosts)
    if granted := environment_count("SLURM_CPUS_PER_TASK"):
        return min(granted, own)
    nodes = defaultdict(list)
    for host in hosts:
        nodes[host.name].append(host.cores)
    share = min(len(frozenset().union(*ranks)) // len(ranks) for ranks in nodes.values())
    return max(1, min(cpus_per_task, own, share))
