"""Progress on stderr: a bar on a terminal, plain lines in a log."""

import sys
import time
from contextlib import suppress
from typing import Any

from ..equations.answer import Status
from ..equations.interface import Case
from ..job.row import in_words, row_of
from ..text import spell_seconds
from .outcome import FELL_SHORT

_FAILURES_SHOWN, _WARNINGS_SHOWN = 10, 3


def say(message: str) -> None:
    with suppress(OSError):  # a full log disk or a closed pipe must not cost the run
        print(message, file=sys.stderr, flush=True)


class Progress:
    """The progress of a run. `columns` is the width of the terminal, or 0 for a log."""

    def __init__(self, cases: int, cost: float, columns: int, quiet: bool, unit: str = "cases") -> None:
        self.done = self.solved = self._failed = self._warned = 0
        self._unit = unit
        self._cases, self._cost, self._spent, self._quiet = cases, cost, 0.0, quiet
        self._start = self._shown = time.monotonic()
        self._reported = 0
        self._bar: Any = None
        if columns and not quiet:
            from rich import progress
            from rich.console import Console

            parts = progress.BarColumn(None), progress.TextColumn("{task.description}")
            console = Console(stderr=True, force_terminal=True, width=columns)
            self._bar = progress.Progress(*parts, console=console, auto_refresh=False, transient=True, expand=True)
            self._task = self._bar.add_task(self._line(), total=cost)

    def __enter__(self) -> "Progress":
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            with suppress(OSError):
                self._bar.stop()
        elif self.done != self._reported and not self._quiet:
            say(self._line())

    def finished(self, case: Case, cost: float, status: str, message: str) -> None:
        if status == Status.PENDING:
            return
        self.done += 1
        self._spent += cost
        if status != Status.CONVERGED:
            self._failed += 1
            if self._failed <= _FAILURES_SHOWN and not self._quiet:
                say(f"{status}: {in_words(row_of(case), with_h=not case.series.accuracy)}: {message}")
        elif message:
            self._warned += 1
            if self._warned <= _WARNINGS_SHOWN:
                say(f"warning: {in_words(row_of(case), with_h=not case.series.accuracy)}: {message}")

    def refresh(self) -> None:
        now = time.monotonic()
        if self._bar and now - self._shown > 0.1:
            with suppress(OSError):
                self._bar.update(self._task, completed=self._spent, description=self._line(), refresh=True)
            self._shown = now
        pause = min(60, max(2, (now - self._start) / 10))  # lines thin out, so that a log stays short
        if not (self._bar or self._quiet) and self.done != self._reported and now - self._shown > pause:
            say(self._line())
            self._shown, self._reported = now, self.done

    def _line(self) -> str:
        elapsed = time.monotonic() - self._start
        line = f"{self.done:,}/{self._cases:,} {self._unit} in {spell_seconds(elapsed)}"
        if self._failed:
            line += f", {self._failed:,} {'failed' if self._unit == 'cases' else FELL_SHORT}"
        if self._spent and self.done < self._cases:
            line += f", about {spell_seconds(elapsed * (self._cost / self._spent - 1))} left"
        return line
