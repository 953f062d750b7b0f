"""A copy of a job that later edits cannot reach."""

import shutil
from pathlib import Path

from ..files.paths import escaped, expanded
from ..problems.polygon import Polygon
from ..problems.vector.geojson import as_geojson
from ..problems.vector.layers import files_of
from .document import Node, dump
from .entry import Entry, canonical
from .overrides import with_value
from .reader import Job


def freeze(job: Job, folder: Path) -> Path:
    """Write the job, with its overrides, name, output path and data, into `folder`."""

    def text(words: str) -> Node:
        return Node(_as_text(words), str(job.path))

    settings = [(["name"], text(job.name)), (["output"], text(escaped(job.output.absolute())))]
    if job.slurm.log_dir:
        settings.append((["slurm", "log_dir"], text(escaped(job.log_folder))))
    for index, problem in enumerate(job.problems):
        for key, array in problem.arrays().items():  # as it was read, so that the files it links to are not needed
            copy = Path(f"data-{index}-{key}", f"{array.path.name}.h5")
            (folder / copy.parent).mkdir()
            array.data().save(folder / copy)
            keys = {"file": text(escaped(copy)), "grid": text(array.placement)}
            settings.append((["problems", problem.name, key], Node(keys, str(job.path))))
        if isinstance(problem.inside, Polygon) and (original := _polygon_file(job, problem.name)):
            (folder / f"outline-{index}").mkdir()
            for each in files_of(original):
                shutil.copyfile(each, folder / f"outline-{index}" / each.name)
            # The job reads it as it was projected here, so that the nodes need no GIS library and get the same ids.
            copy = Path(f"outline-{index}.geojson")
            (folder / copy).write_text(as_geojson(problem.inside))
            outline = Node({"file": text(escaped(copy))}, str(job.path))
            settings.append((["problems", problem.name, "domain", "polygon"], outline))
    document = job.document
    for place, node in settings:
        document = with_value(document, place, node)
    path = folder / "job.yaml"
    path.write_text(f"# {job.path.name!a} as submitted\n{dump(document)}", encoding="utf-8")
    return path


def _polygon_file(job: Job, name: str) -> Path | None:
    entry = Entry(job.document)
    for key in ("problems", name, "domain", "polygon"):
        entry = next(child for typed, child in entry.entries().items() if canonical(typed) == canonical(key))
    if not entry.is_mapping:
        return None
    file = next(child for typed, child in entry.entries().items() if canonical(typed) == "file")
    return expanded(file.line(), lambda _: None, job.path.parent)


def _as_text(name: str) -> str:
    """A file name as valid text. Bytes that the locale could not read are taken as UTF-8, as `native` writes them."""
    return name.encode(errors="surrogateescape").decode(errors="replace")
