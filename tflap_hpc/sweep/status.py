"""`status` and `collect`, for a job file or a result file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ..errors import TflapError
from ..files.lookup import version
from ..files.paths import expanded
from ..files.signatures import is_hdf5
from ..job.reader import Job, load_job
from ..planning.task import Task, tasks_of, unfinished
from ..ranks.crew import Crew
from ..store.folders import parts_folder, resolved
from ..store.inventory import Inventory, take_inventory
from ..store.merge import merge
from .outcome import Outcome
from .progress import say
from .series import derive


def locate(path: Path, overrides: Iterable[str] = (), output: Path | None = None) -> tuple[Job | None, Path]:
    """The job, if `path` is one, and the result file."""
    notes: list[str] = []
    given, path = path, expanded(path, notes.append)
    if path.suffix == ".parts" and path.is_dir():
        return None, path.with_suffix("")
    if path.suffix.lower() in (".h5", ".hdf5") or parts_folder(path).is_dir() or is_hdf5(path):
        for note in notes:
            say(note)
        if not (version(resolved(path)) or parts_folder(path).is_dir()):
            raise TflapError(f"{path}: no such result file; check the path, or give the job file")
        return None, path
    job = load_job(given, overrides, output)
    for note in job.notes:
        say(f"{job.path}: {note}")
    return job, job.output


def status(job: Job | None, output: Path) -> Outcome:
    """Changes nothing, so it is safe beside a run."""
    inventory = take_inventory(output, say)
    if job:
        return outcome_of(job, tasks_of(job), inventory)
    return Outcome.tally(output, [*inventory.rows.values(), *(None for _ in inventory.pending())], inventory.unmerged)


def outcome_of(job: Job, tasks: Sequence[Task], inventory: Inventory) -> Outcome:
    again = {task.case.id for task in unfinished(job, tasks, inventory.rows)}
    found = (inventory.rows.get(task.case.id) for task in tasks)
    rows = (row if row and (row["status"] == "failed" or row["case_id"] not in again) else None for row in found)
    return Outcome.tally(job.output, rows, inventory.unmerged)


def collect(job: Job | None, output: Path, crew: Crew) -> tuple[int, Outcome]:
    """How many cases the merge added, and where the job then stands."""
    return merge(output, derive, say, crew), status(job, output)
