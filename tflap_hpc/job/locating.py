"""The resolution of a command's argument, which may be a job file or a result file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ..errors import TflapError
from ..files.lookup import version
from ..files.paths import expanded
from ..files.signatures import is_hdf5
from .reader import Job, load_job


def locate(
    given: Path, overrides: Sequence[str], output: Path | None, tell: Callable[[str], None], may_be_new: bool = False
) -> tuple[Job | None, Path]:
    """Return the job, if that is what was given, and the path of the result file."""
    notes: list[str] = []
    path = expanded(given, notes.append)
    if path.suffix == ".parts" and path.is_dir():
        path = path.with_suffix("")
    has_parts = version(Path(f"{path.resolve()}.parts")) is not None
    if not (has_parts or is_hdf5(path) or path.suffix.lower() in (".h5", ".hdf5")):
        job = load_job(given, overrides, output)
        for note in job.notes:
            tell(f"{job.path}: {note}")
        return job, job.output
    for note in notes:
        tell(note)
    if not (has_parts or version(path) or may_be_new):
        raise TflapError(f"{path}: no such result file; check the path, or give the job file")
    if overrides or output:
        raise TflapError(f"{path} is a result file, and {'--set' if overrides else '-o'} is for a job; leave it out")
    return None, path
