"""A copy of a job that later edits cannot reach."""

import shutil
from pathlib import Path

from ..files.paths import escaped
from ..problems.arrays import ArraySource
from .document import Node, dump
from .overrides import with_value
from .reader import Job


def freeze(job: Job, folder: Path) -> Path:
    """Write the job, with its overrides, name, output path and data files, into `folder`."""
    settings = [(["name"], job.name), (["output"], escaped(job.output.absolute()))]
    if job.slurm.log_dir:
        settings.append((["slurm", "log_dir"], escaped(job.log_folder)))
    for index, problem in enumerate(job.problems):
        for key, array in problem.functions().items():
            if isinstance(array, ArraySource):
                copy = Path(f"data-{index}-{key}", array.path.name)
                (folder / copy.parent).mkdir()
                shutil.copyfile(array.path, folder / copy)
                settings.append((["problems", problem.name, key, "file"], escaped(copy)))
    document = job.document
    for keys, text in settings:
        document = with_value(document, keys, Node(_as_text(text), str(job.path)))
    path = folder / "job.yaml"
    path.write_text(f"# {job.path.name!a} as submitted\n{dump(document)}", encoding="utf-8")
    return path


def _as_text(name: str) -> str:
    """Bytes of a file name that the locale could not read are taken as UTF-8, as `native` writes them."""
    return name.encode(errors="surrogateescape").decode(errors="replace")
