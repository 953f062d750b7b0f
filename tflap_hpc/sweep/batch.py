"""A rank's work on one batch: it does the tasks, and writes their cases as parts."""

import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from ..equations.answer import Status
from ..equations.functionals.wanted import Wanted
from ..job.row import in_words, row_of
from ..numerics.interrupt import Interrupted, interruptible, reporting
from ..planning.task import Task
from ..ranks import signals
from ..ranks.node import spread_out
from ..ranks.pool import asked_to_stop
from ..refinement.verdict import Standing, shortfall
from .outcome import FELL_SHORT
from .progress import say
from .record import solve_case
from .refining import refine
from .remeasuring import remeasured
from .saving import RunSettings, Unsaved

_SAVE_EVERY = 2.0  # seconds between saves, so that a batch that was predicted badly does not hold finished work long
_LOOK_EVERY = 0.05  # seconds between checks for a request to stop
_REPORT_EVERY = 15.0  # seconds between the first lines on a long course in time
_FITTING = "tflap_hpc.equations.discrete.fitting"  # loaded first, so that no case's seconds include that


class Report(NamedTuple):
    """The report that goes back through MPI. The results themselves go by the file system."""

    outcomes: list[tuple[str, str]]  # status and message of the tasks that were finished, in order
    signal: str
    solved: int  # the number of cases
    again: list[Task]  # series that go on once they have more memory


def run_batch(settings: RunSettings, tasks: Sequence[Task]) -> Report:
    looked = time.monotonic()

    def should_stop() -> bool:
        nonlocal looked
        if signals.last_received():
            return True
        if time.monotonic() - looked < _LOOK_EVERY:
            return False
        looked = time.monotonic()
        return asked_to_stop()  # some launchers pass a signal to one rank only

    spread_out(settings.threads)
    if any(task.case.series.scheme.is_fitted for task in tasks):
        import_module(_FITTING)
    outcomes: list[tuple[str, str]] = []
    unsaved, again = Unsaved(settings), []
    wanted = settings.wanted.joined(Wanted((), settings.earlier))

    def tell(line: str) -> None:
        say(f"{in_words(row_of(task.case), with_h=False)} {line}")

    with interruptible(should_stop), reporting(None if settings.quiet else tell, _REPORT_EVERY), suppress(Interrupted):
        for task in tasks:
            unsaved.save(after=_SAVE_EVERY)
            if task.is_solved and task.known and (gained := remeasured(task.known[0], wanted, settings.output)):
                unsaved.add_quantities(gained)
                outcomes.append((Status.CONVERGED, ""))
            elif not task.case.series.accuracy:
                unsaved.add(record := solve_case(task, wanted, settings.kept, settings.threads))
                outcomes.append((record.row["status"], record.row["message"]))
            elif isinstance(ended := refine(task, settings, unsaved), Task):
                again.append(ended)
                outcomes.append((Status.PENDING, ""))
            elif ended.standing is Standing.MET:
                outcomes.append((Status.CONVERGED, ended.note))
            else:
                outcomes.append((FELL_SHORT, shortfall(task.case.series.accuracy, ended.reached, ended.note)))
    unsaved.save()
    return Report(outcomes, signals.last_received(), unsaved.solved, again)
