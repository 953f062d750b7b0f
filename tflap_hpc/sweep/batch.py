"""What a rank does with a batch: solve its cases and write them as a part."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..job.row import Row
from ..numerics.grid import Point
from ..numerics.interrupt import Interrupted, interruptible
from ..planning.task import Task
from ..ranks import launcher, signals
from ..ranks.crew import asked_to_stop
from ..ranks.node import node_name, spread_out
from ..store.parts import write_part
from ..store.schema import Record
from .record import solve_case

_SAVE_EVERY = 2.0  # seconds; a batch that was predicted badly does not hold finished work for long
_LOOK_EVERY = 0.05


class Orders(NamedTuple):
    """What every batch of a run shares."""

    output: Path
    run_id: str
    probes: tuple[Point, ...]
    store_solution: bool
    threads: int

    def stamp(self, row: Row) -> Row:
        row.update({"rank": launcher.rank(), "host": node_name(), "run_id": self.run_id})
        return row


class Report(NamedTuple):
    """What goes back through MPI; the results themselves do not."""

    outcomes: list[tuple[str, str]]  # status and message of the tasks that were finished, in order
    signal: str


def run_batch(orders: Orders, tasks: Sequence[Task]) -> Report:
    looked = saved = time.monotonic()

    def should_stop() -> bool:
        nonlocal looked
        if signals.last_received():
            return True
        if time.monotonic() - looked < _LOOK_EVERY:
            return False
        looked = time.monotonic()
        return asked_to_stop()  # some launchers pass a signal to one rank only

    spread_out(orders.threads)
    outcomes = []
    records: list[Record] = []
    with interruptible(should_stop):
        for task in tasks:
            if records and time.monotonic() - saved > _SAVE_EVERY:
                write_part(orders.output, records)
                records, saved = [], time.monotonic()
            try:
                row, fields = solve_case(task, orders.probes, orders.store_solution, orders.threads)
            except Interrupted:
                break
            records.append(Record(orders.stamp(row), fields))
            outcomes.append((row["status"], row["message"]))
    if records:
        write_part(orders.output, records)
    return Report(outcomes, signals.last_received())
