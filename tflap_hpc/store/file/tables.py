"""The tables of a result file as they are found. A user may have added columns to them, or deleted some."""

import re
from itertools import count
from typing import Any, NamedTuple

import h5py

from ..schema import BLANK, COLUMNS, OWN, PARAMETERS, PROBE_COLUMNS, QUANTITY_COLUMNS, added_since

KINDS: dict[str, dict[str, type]] = {
    "summary": COLUMNS | PROBE_COLUMNS,
    "pending": PARAMETERS,
    "probes": {"x": float, "y": float},
    "quantities": QUANTITY_COLUMNS,
}
# The columns that tell a table's rows apart.
KEYS = {"probes": ("x", "y"), "quantities": ("case_id", "quantity", "index", "x", "y", "time")}
KEYS |= dict.fromkeys(("summary", "pending"), ("case_id",))

# These only report, or every merge works them out again. Without any other, a limit or an id could be wrong.
_DISPENSABLE = re.compile(
    r"(seconds|error|truncation|difference|rate|probe)_\w+|started|finished|rank|host|run_id|message|iterations"
    r"|definition|accuracy_note|extrapolated|uncertainty\w*|note|refusal|needed_h"
)
_NUMPY_KINDS: dict[type, str] = {str: "SO", int: "iub", float: "fiu"}


class Layout(NamedTuple):
    """The facts about a file that tell which of its columns are tflap's."""

    format_version: int
    parameters: list[str]


class FoundTable(NamedTuple):
    datasets: dict[str, h5py.Dataset]  # tflap's own columns
    size: int
    blanks: dict[str, Any]  # the value of each column that it lacks
    fault: str = ""  # why its rows cannot be used; it then has no datasets


def holds(parent: h5py.Group, name: str, kind: type) -> bool:
    """Whether a group has a member of this kind under a name, and not through a soft link or in another file."""
    return isinstance(parent.get(name, getlink=True), h5py.HardLink) and parent.get(name, getclass=True) is kind


def group_at(parent: h5py.Group, name: str) -> h5py.Group | None:
    return parent[name] if holds(parent, name, h5py.Group) else None


def names_in(group: h5py.Group | None) -> list[str]:
    """The names in a group that are UTF-8. Anything with another name is the user's, and is left alone."""
    return [name for name in group or () if isinstance(name, str)]


def found_table(file: h5py.File, name: str, layout: Layout) -> FoundTable:
    version, parameters = layout
    group, later = group_at(file, name), added_since(version)
    kinds = KINDS[name] | dict.fromkeys([OWN + each for each in parameters if name in ("summary", "pending")], float)
    blanks = {column: later.get(column, BLANK[kind]) for column, kind in kinds.items()}
    if group is None:
        return FoundTable({}, 0, blanks, f"/{name} is missing")
    found = {column: group.get(column) for column in kinds if column not in later}
    key = found[KEYS[name][0]]
    size = len(key) if isinstance(key, h5py.Dataset) and key.ndim else 0
    datasets = {column: each for column, each in found.items() if _fits(each, column, kinds[column], size)}
    for column in found:
        if column not in datasets and not _DISPENSABLE.fullmatch(column):
            fault = "is missing" if found[column] is None else "does not fit the other columns"
            return FoundTable({}, 0, blanks, f"/{name}/{column} {fault}")
    return FoundTable(datasets, size, blanks)


def _fits(dataset: Any, column: str, kind: type, size: int) -> bool:
    if not isinstance(dataset, h5py.Dataset) or dataset.ndim != (2 if column in PROBE_COLUMNS else 1):
        return False
    return len(dataset) == size and dataset.dtype.kind in _NUMPY_KINDS[kind]


def found_runs(file: h5py.File) -> dict[int, h5py.Group]:
    """The groups of the runs, by their numbers and in order."""
    runs = group_at(file, "runs")
    numbered = {int(name): group_at(runs, name) for name in names_in(runs) if name.isascii() and name.isdecimal()}
    return {number: run for number, run in sorted(numbered.items()) if run and "run_id" in run.attrs}


def found_parameters(file: h5py.File) -> list[str]:
    """The parameters of the jobs. A column that a user added under such a name is in one table only, and in no job."""
    summary, pending = (set(names_in(group_at(file, name))) for name in ("summary", "pending"))

    def is_in_a_job(name: str) -> bool:
        texts = (str(run.attrs.get(key, "")) for run in found_runs(file).values() for key in ("job_text", "overrides"))
        return any(re.search(rf"\b{re.escape(name)}['\"]?\s*[:=]", text) for text in texts)

    names = sorted(column.removeprefix(OWN) for column in summary | pending if column.startswith(OWN))
    return [name for name in names if OWN + name in summary & pending or is_in_a_job(name)]


def found_version(file: h5py.File) -> int | None:
    """Tell the format version from the columns, if the file's attributes were deleted. None means no result file."""
    columns = set(names_in(group_at(file, "summary")))
    if not {"case_id", "series_id", "problem_id"} <= columns:
        return None
    return next(version for version in count(1) if columns.isdisjoint(added_since(version)))
