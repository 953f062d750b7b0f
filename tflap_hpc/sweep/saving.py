"""The settings that all batches of a run share, and the finished work that a rank has not yet written."""

import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..equations.functionals.interface import Functional
from ..equations.functionals.wanted import Wanted
from ..job.keeping import Kept
from ..job.row import Row
from ..ranks import launcher
from ..ranks.node import Room, node_name
from ..store.parts.archive import write_part
from ..store.schema import Amendments, Record


class RunSettings(NamedTuple):
    output: Path
    run_id: str
    wanted: Wanted
    kept: Kept
    threads: int
    room: Room
    ranks: int
    earlier: Sequence[Functional] = ()  # those of earlier jobs, which new cases get too so that their limits improve
    quiet: bool = False

    def stamp(self, row: Row) -> Row:
        row.update({"rank": launcher.rank(), "host": node_name(), "run_id": self.run_id})
        return row


class Unsaved:
    def __init__(self, settings: RunSettings) -> None:
        self._settings, self._since = settings, time.monotonic()
        self._records: list[Record] = []
        self.amendments: Amendments = {}
        self.solved = 0

    def add(self, record: Record) -> None:
        self._records.append(Record(self._settings.stamp(record.row), record.fields))
        self.solved += 1

    def add_quantities(self, record: Record) -> None:
        """Add further quantities of a case that was solved before."""
        self._records.append(record)

    def save(self, after: float = -math.inf) -> None:
        """Write the work as a part, if so many seconds have passed since the last one."""
        if (self._records or self.amendments) and time.monotonic() - self._since > after:
            write_part(self._settings.output, self._records, amendments=self.amendments)
            self._records, self.amendments, self._since = [], {}, time.monotonic()
