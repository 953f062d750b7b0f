"""A copy of a job that later edits cannot reach."""

import shutil
from pathlib import Path

from ..problems.arrays import ArraySource
from .document import Node, dump
from .overrides import with_value
from .reader import Job


def freeze(job: Job, folder: Path) -> Path:
    """Write the job, with its overrides, name, output path and data files, into `folder`."""
    settings = [(["name"], job.name), (["output"], str(job.output.absolute()))]
    for index, problem in enumerate(job.problems):
        if isinstance(problem.source, ArraySource):
            copy = Path(f"data-{index}", problem.source.path.name)
            (folder / copy.parent).mkdir()
            shutil.copyfile(problem.source.path, folder / copy)
            settings.append((["problems", problem.name, "source", "file"], str(copy)))
    document = job.document
    for keys, text in settings:
        document = with_value(document, keys, Node(text, str(job.path)))
    path = folder / "job.yaml"
    path.write_text(f"# {job.path.name!a} as submitted\n{dump(document)}", encoding="utf-8")
    return path
