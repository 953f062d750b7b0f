"""The outcome of a job: how many of its cases and series are done, and why any are not."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from ..equations.answer import Status
from ..job.row import Row, in_words, is_converged, why_short
from ..refinement.verdict import Standing
from ..store.records.stored import StoredCases
from ..store.schema import in_order

STOPPED = 75  # EX_TEMPFAIL

FELL_SHORT = "fell short"
_FAILURES_KEPT = 10


class SeriesTally(NamedTuple):
    """Counts of the series that are to reach an accuracy."""

    met: int = 0
    short: int = 0
    left: int = 0
    reached: float = 0.0  # the accuracy of the least accurate among those that met theirs


@dataclass(frozen=True)
class Outcome:
    """The state of a job, as `run_job` returns it. It can stand for the path of its result file.

    Attributes
    ----------
    output
        The result file.
    converged, not_converged, failed, left
        Counts of the job's cases, from this run or earlier ones.
    failures
        The first few, each with its reason.
    unmerged
        Cases that are finished, but still in parts.
    solved, seconds
        The cases that this run solved, and its time.
    stopped
        Why this run ended early, if it did.
    series
        Of those that are to reach an accuracy, how many have `met` it, fell `short` or are `left`.
    exit_status
        That of `tflap run`.

    Examples
    --------
    >>> from tflap_hpc import open_results, run_job
    >>> outcome = run_job("configs/quickstart.yaml", "coarse.h5", overrides=["sweep.h=1/4"], quiet=True)
    >>> outcome.converged == len(open_results(outcome)), outcome.left
    (True, 0)
    """

    output: Path
    converged: int
    not_converged: int
    failed: int
    left: int
    failures: tuple[str, ...]
    unmerged: int = 0
    solved: int = 0
    seconds: float = 0.0
    stopped: str = ""
    series: SeriesTally = field(default_factory=SeriesTally)

    @classmethod
    def tally(cls, output: Path, statuses: Mapping[str, str], stored_cases: StoredCases) -> "Outcome":
        """Count the cases, from the status of each by its id."""
        counts = Counter(statuses.values())
        left, failed, not_converged, converged = (counts[status.value] for status in Status)
        waiting = sum(statuses.get(case_id, Status.PENDING) != Status.PENDING for case_id in stored_cases.unmerged)
        rows = (row for row in stored_cases.rows.values() if row["status"] == statuses.get(row["case_id"]))
        first = in_order(row for row in rows if not is_converged(row))[:_FAILURES_KEPT]
        failures = tuple(f"{row['status']}: {in_words(row)}: {row['message']}" for row in first)
        return cls(output, converged, not_converged, failed, left, failures, waiting)

    def with_series(self, rows: Sequence[Row]) -> "Outcome":
        """Add the series, from one row with the verdict of each. A series that is still going counts as a case left."""
        met = [row["accuracy_reached"] for row in rows if row["accuracy_status"] == Standing.MET]
        short = [row for row in rows if row["accuracy_status"] not in (Standing.MET, Standing.GOING)]
        series = SeriesTally(len(met), len(short), len(rows) - len(met) - len(short), max(met, default=0))
        failures = (*self.failures, *(f"{FELL_SHORT}: {why_short(row)}" for row in short[:_FAILURES_KEPT]))
        return replace(self, series=series, left=self.left + series.left, failures=failures[:_FAILURES_KEPT])

    def with_failures(self, failures: list[str]) -> "Outcome":
        return replace(self, failed=self.failed + len(failures), failures=(*self.failures, *failures)[:_FAILURES_KEPT])

    @property
    def total(self) -> int:
        return self.converged + self.not_converged + self.failed + self.left

    @property
    def exit_status(self) -> int:
        return STOPPED if self.left or self.stopped else int(self.converged < self.total or self.series.short > 0)

    def __fspath__(self) -> str:
        return str(self.output)
