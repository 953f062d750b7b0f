"""How to run a job, apart from what the job file says."""

from typing import NamedTuple


class Options(NamedTuple):
    shard: tuple[int, int] = (0, 1)  # this share, counted from 0, and the number of shares
    merge: bool = True
    threads: int = 0  # 0 follows cpus_per_task
    quiet: bool = False
    columns: int = 0  # of the terminal; 0 for a log
