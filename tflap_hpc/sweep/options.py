"""The options of a run that its job file does not give."""

from typing import NamedTuple


class RunOptions(NamedTuple):
    shard: tuple[int, int] = (0, 1)  # this share, counted from 0, and the number of shares
    merge: bool = True
    threads: int = 0  # 0 follows cpus_per_task
    quiet: bool = False
    columns: int = 0  # the width of the terminal, or 0 for a log
