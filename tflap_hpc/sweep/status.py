"""The commands `status` and `collect`, apart from their printing."""

from collections.abc import Sequence
from pathlib import Path

from ..equations.answer import Status
from ..errors import TflapError
from ..job.reader import Job
from ..job.row import is_refined, row_of, with_verdict
from ..planning.series import by_series
from ..planning.task import Task, states_of, tasks_of, unfinished
from ..ranks.pool import RankPool
from ..refinement.verdict import Standing, Verdict
from ..resources import without_cycle_search
from ..store.file.reading import open_file
from ..store.merge import merge
from ..store.parts.archive import list_parts
from ..store.parts.folders import resolved
from ..store.records.stored import StoredCases, read_stored_cases
from ..store.records.workers import ALONE, Workers
from ..store.schema import in_order
from ..store.transfer import send
from .outcome import Outcome
from .progress import say
from .series import derive


def status(job: Job | None, output: Path, workers: Workers = ALONE) -> Outcome:
    """Find where a job stands. It changes nothing, so it is safe beside a run."""
    stored_cases = read_stored_cases(output, say, workers=workers)
    if job:
        return outcome_of(job, tasks_of(job), stored_cases)
    statuses = {case_id: case_state.status for case_id, case_state in stored_cases.states.items()}
    statuses |= dict.fromkeys(stored_cases.pending, Status.PENDING)
    for row in (*stored_cases.unbegun, *stored_cases.rows.values()):
        if is_refined(row) and row.get("status") != Status.CONVERGED:  # its series is counted instead
            del statuses[row["case_id"]]
    verdicts = in_order(members[-1] for members in by_series(stored_cases.rows.values()).values())
    verdicts += [with_verdict(row, row["accuracy_asked"], Verdict(Standing.GOING)) for row in stored_cases.unbegun]
    return Outcome.tally(output, statuses, stored_cases).with_series(verdicts)


@without_cycle_search()
def outcome_of(job: Job, tasks: Sequence[Task], stored_cases: StoredCases) -> Outcome:
    plain = [task for task in tasks if not task.case.series.accuracy]
    statuses = {
        task.case.id: case_state.status for task in plain if (case_state := stored_cases.states.get(task.case.id))
    }
    for task in unfinished(job, plain, stored_cases):
        if statuses.get(task.case.id) != Status.FAILED:
            statuses[task.case.id] = Status.PENDING
    verdicts = []
    for base, state in states_of(job, tasks, stored_cases.rows):
        lacks_its_solution = state.verdict.standing is Standing.MET and not state.is_finished
        verdict = Verdict(Standing.GOING) if lacks_its_solution else state.verdict
        verdicts.append(with_verdict(row_of(base), base.series.accuracy, verdict))
        statuses |= {row["case_id"]: row["status"] for row in state.known}
    return Outcome.tally(job.output, statuses, stored_cases).with_series(verdicts)


def collect(job: Job | None, output: Path, others: Sequence[Path], pool: RankPool) -> tuple[int, Outcome]:
    """Merge the parts and any other result files. Return the number of cases added, and where the job then stands."""
    for other in others:
        if resolved(other) == resolved(output):
            raise TflapError(f"--from {other} is the file that is added to; name another")
        with open_file(other) as source:
            send(source, source.summary()["case_id"], source.wanted, output, say)
        if list_parts(other):
            say(f"{other}: more results wait beside it, and are not added; `tflap collect` it first")
    return merge(output, derive, say, pool), status(job, output, pool)
