"""A selection of the cases of a result file, with its filters."""

import math
import weakref
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...equations.answer import Status
from ...equations.catalogue import keys_of, with_layers
from ...equations.functionals.catalogue import functionals_behind, numbers_of
from ...equations.functionals.wanted import Wanted
from ...equations.interface import Case
from ...equations.quantities import Reading, point_in
from ...equations.revisions import CLIPPED, REVISION
from ...errors import TflapError
from ...files.paths import escaped
from ...job.reader import Job, load_job
from ...job.row import AXES, Row, cell, grid_of, in_words, is_converged, is_outdated, is_refined, row_of
from ...numerics.mesh.grid import Point
from ...problems.formulas import scalars
from ...refinement.verdict import Standing
from ...store.file.reading import ResultFile, open_file
from ...store.parts.archive import list_parts
from ...store.schema import BLANK, COLUMNS, PROBE_COLUMNS, Columns
from ...text import Displayed, exact
from . import frames
from .axes import axes_of, varying
from .case import CaseResult
from .columns import OF_QUANTITIES, column_name, is_quantity, quantity_column
from .display import overview
from .filters import Filter, Inapplicable, matches, parse_filters
from .naming import LABELS

_Self = TypeVar("_Self", bound="Selection")
_MOST_WARNINGS = 3


class Selection(Displayed):
    """Some cases of a result file, as tables, figures and exports take them. Users get the subclass `Results`."""

    def __init__(self, file: ResultFile, summary: Columns, pending: Columns, resources: ExitStack) -> None:
        self.file, self._resources = file, resources
        self.path, self.probes, self.parameters = file.path, file.probes(), file.parameters
        self.summary, self.pending = summary, pending
        self.wanted, self.labels = file.wanted, file.labels
        self._of_quantities: list[Filter] = []
        self._jobs: dict[str, dict[str, Case]] = {}  # the cases of each run's job, or under "" of the one given

    @classmethod
    def of_file(cls: type[_Self], path: Path) -> _Self:
        with ExitStack() as resources:
            file = resources.enter_context(open_file(path))
            found = cls(file, file.summary(), file.pending(), resources.pop_all())
        weakref.finalize(file, found._resources.close)  # HDF5 would crash if it closed the file after Python has ended
        return found

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it by the path of its file, which a copy opens again with the same selection."""
        kept = "summary", "pending", "probes", "wanted", "labels", "_of_quantities", "_jobs"
        return _reopened, (type(self), self.file.absolute, {name: getattr(self, name) for name in kept})

    def __len__(self) -> int:
        return len(self.summary["case_id"])

    def __iter__(self) -> Iterator[CaseResult]:
        return map(self.case, self.rows)

    def __getitem__(self, key: int | str) -> Any:
        if not isinstance(key, str):
            return self.case(self.rows[key])
        if key in self._by_id:
            return self.case(self._by_id[key])
        name = key if key in self.summary else column_name(key, self.parameters)
        if name in self.summary:
            return self.summary[name]
        return quantity_column(name, self.summary["case_id"], self.quantities)

    def _facts(self) -> tuple[str, dict[str, str]]:
        return f"{len(self):,} cases of {self.path}", overview(self.rows, len(self.pending["case_id"]), self.missing())

    @cached_property
    def rows(self) -> list[Row]:
        return self._rows(self.summary)

    @cached_property
    def pending_rows(self) -> list[Row]:
        return [{**row, "status": Status.PENDING} for row in self._rows(self.pending)]

    def _rows(self, table: Columns) -> list[Row]:
        rows: list[Any] = self.file.case_rows(table)
        for row in rows if self.labels else ():
            row[LABELS] = self.labels
        return rows

    @cached_property
    def _by_id(self) -> dict[str, Row]:
        return {row["case_id"]: row for row in self.rows}

    @cached_property
    def quantities(self) -> Columns:
        """The columns of /quantities, for these cases."""
        return self._quantities_of(self.summary["case_id"])

    def _quantities_of(self, case_ids: Iterable[str]) -> Columns:
        table = self.file.quantities_of(case_ids)
        keep = np.ones(len(table["index"]), bool)
        if "" in self._jobs:  # only what it asks for, counted as it counts that
            lines = zip(*(table[name].tolist() for name in ("quantity", "index", "x", "y", "argument")), strict=True)
            table["index"] = np.array([self._number_in_the_job(*line) for line in lines], np.int64)
            keep = table["index"] >= 0
        for each in self._of_quantities:
            keep &= matches(table[each.column], each, None)
        return {name: column[keep] for name, column in table.items()}

    def _number_in_the_job(self, quantity: str, index: int, x: float, y: float, argument: str) -> int:
        """The number that the job gives to this quantity, or -1 if it does not ask for it."""
        if not all(each in self.wanted.functionals for each in functionals_behind([(quantity, argument)])):
            return -1
        if argument:
            return numbers_of(self.wanted.functionals)[quantity, argument]
        return self._probe_numbers.get(point, -1) if (point := point_in(x, y)) else index

    @cached_property
    def _probe_numbers(self) -> dict[Point, int]:
        return {point: index for index, point in enumerate(self.probes)}

    @property
    def choosing(self) -> set[str]:
        """The columns among `quantity`, `index` and `time` that the filters use."""
        return {each.column for each in self._of_quantities}

    @property
    def narrowing(self) -> set[str]:
        """The columns that the filters use to choose within cases, and that cannot be taken to choose whole ones."""
        return self.choosing - {"quantity"}

    def refuse_narrowing(self, what: str, fix: str) -> None:
        if self.narrowing:
            raise Inapplicable(f"--where {min(self.narrowing)} does not apply to {what}; leave it out, or {fix}")

    def check_layers(self, what: str) -> None:
        """Refuse a filter on `time` or `index` if some cases have no times or no modes for it to choose among."""
        for word in sorted(self.narrowing, reverse=True):
            suited = with_layers(word)
            if set(self.summary["equation"]) - set(suited):
                raise Inapplicable(
                    f"--where {word} applies to {what} only for problems with {keys_of(suited)}; leave it out"
                )

    @property
    def runs(self) -> list[dict[str, Any]]:
        """The provenance of each run that added to the file."""
        return self.file.runs()

    def case(self, row: Row) -> CaseResult:
        return CaseResult(self.file, row, self._resources, self._quantities_of, self.narrowing, self.probes)

    def stated_case(self, row: Row) -> Case:
        """A row's case with its whole problem, from the job that was given, or else from the text that its run kept."""
        key = "" if "" in self._jobs else row["run_id"]
        if key not in self._jobs:
            run = next((run for run in self.runs if run["run_id"] == key), None)
            job = run and load_job(escaped(Path(run["job_file"])), run["overrides"], text=run["job_text"])
            self._jobs[key] = _by_ids(job) if job else {}
        case = self._jobs[key].get(row["series_id"] if is_refined(row) else row["case_id"])
        if case is None:
            raise TflapError("its data has changed")
        return Case(case.series, grid_of(row), row["case_id"])

    def select(self: _Self, **values: Any) -> _Self:
        """The cases with these values, like beta=0.5, lam=[0, 0.5], h="1/64" or gamma="1 + beta/2"."""
        return self._keep([Filter(self._resolve(name)[0], "=", value) for name, value in values.items()])

    def where(self: _Self, *conditions: str) -> _Self:
        """The cases that meet conditions like "beta=0.5" or "h<=1/32". Matching none is an error."""
        chosen = self
        for each in (
            part
            for text in scalars.named("where", scalars.texts, conditions)
            for part in parse_filters(text, self._resolve)
        ):
            name, narrower = each.column, chosen._keep([each])
            if not (len(narrower) or len(narrower.pending["case_id"])):
                values = np.unique(chosen.quantities[name] if name in OF_QUANTITIES else chosen[name]).tolist()
                known = [v if isinstance(v, str) else exact(v) for v in values if v == v]
                listed = ", ".join([*known[:8], "..."] if len(known) > 8 else known)
                there = f"can be {listed}" if known else "has no value here"
                raise TflapError(f"{self.path}: no case matches {' and '.join(conditions)}; {name} {there}")
            chosen = narrower
        return chosen

    def one(self, **values: Any) -> CaseResult:
        """The only case with these values."""
        chosen = self.select(**values)
        if len(chosen) != 1:
            names = [axis.name for axis in varying(axes_of(chosen.rows), chosen.rows)]
            names.sort(key=lambda name: AXES.index(name) if name in AXES else len(AXES))
            fix = f"give {', '.join(names)} too" if len(chosen) else "check the values"
            raise TflapError(f"{self.path}: {len(chosen)} cases match {values}, not one; {fix}")
        return chosen[0]

    def of_job(self: _Self, job: Job) -> _Self:
        """The selection of only those cases and probes that a job asks for now."""
        ids = np.where(self.summary["accuracy_asked"] > 0, self.summary["series_id"], self.summary["case_id"]).tolist()
        cases, stored = _by_ids(job), set(ids)
        asked = np.array([each in cases for each in ids], bool)
        places = [self.probes.index(point) for point in job.probes if point in self.probes]
        summary = {name: c[asked][:, places] if c.ndim == 2 else c[asked] for name, c in self.summary.items()}
        absent = [row_of(case) for key, case in cases.items() if key not in stored]
        own = {name: [row["parameters"].get(name, np.nan) for row in absent] for name in self.parameters}
        pending = {
            name: np.array(own[name] if name in own else [cell(row, name) for row in absent], column.dtype)
            for name, column in self.pending.items()
        }
        view = self._with(summary, pending)
        view.probes, view._jobs = [self.probes[place] for place in places], {"": cases}
        view.wanted, view.labels = Wanted(view.probes, job.functionals), job.labels
        return view

    def with_column(self: _Self, word: str) -> tuple[_Self, str]:
        """Return these cases with a quantity as a further column, and the name that it has there."""
        name = column_name(word, self.parameters)
        is_new = is_quantity(name, self.parameters)
        return self._with({**self.summary, name: self[name]}, self.pending) if is_new else self, name

    def standings(self) -> Counter[str]:
        """Count the series that are to reach an accuracy, by their `accuracy_status`."""
        return Counter(filter(None, dict(zip(self["series_id"], self["accuracy_status"], strict=True)).values()))

    def missing(self) -> list[str]:
        """Notes on what the file lacks, or holds in an outdated form."""
        notes = self.file.losses()
        if count := len(self.pending["case_id"]):
            notes.append(f"{count:,} of {count + len(self):,} cases are not in the file yet; run the job again")
        measured = dict.fromkeys(self.wanted.quantities(), Reading(math.nan))  # its rows are without their own
        rows = (row for row in self.rows if row["method_revision"] < REVISION and row["accuracy_note"] != CLIPPED)
        if count := sum(is_outdated({**row, "quantities": measured}) for row in rows):
            notes.append(
                f"{count:,} case(s) are from an earlier release, and their limits from its earlier rule, "
                "whose error bars may not hold; run the job again to renew them"
            )
        standings = self.standings()
        if going := standings.pop(Standing.GOING.value, 0):
            notes.append(f"{going:,} series have not yet reached their accuracy; run the job again")
        if short := standings.total() - standings[Standing.MET.value]:
            notes.append(f"{short:,} series fell short of their accuracy; `tflap status` says why")
        if list_parts(self.path):
            notes.append("more results wait beside the file; `tflap collect` merges them")
        return notes

    def warnings(self) -> list[str]:
        """The first few remarks on converged cases, such as of a layer that is not resolved on the finest mesh."""
        finest = {row["series_id"]: row for row in self.rows if is_converged(row)}
        return [f"{in_words(row)}: {row['message']}" for row in finest.values() if row["message"]][:_MOST_WARNINGS]

    def to_pandas(self) -> Any:
        """The summary as a DataFrame, one row a case."""
        return frames.library("pandas").DataFrame(frames.flattened(self.summary, self.probes))

    def to_xarray(self) -> Any:
        """The summary as a Dataset, with each axis that varies as a dimension."""
        return frames.to_xarray(self.summary, self.probes, self.parameters)

    def _resolve(self, word: str) -> tuple[str, bool]:
        name = column_name(word, self.parameters, OF_QUANTITIES)
        return name, name == "quantity" or COLUMNS.get(name) is str

    def _with(self: _Self, summary: Columns, pending: Columns) -> _Self:
        other = type(self)(self.file, summary, pending, self._resources)
        other.probes, other._of_quantities, other._jobs = self.probes, self._of_quantities, self._jobs
        other.wanted, other.labels = self.wanted, self.labels
        return other

    def _keep(self: _Self, conditions: list[Filter]) -> _Self:
        """Apply filters. A pending case matches nothing in a column that only a solve fills."""
        chosen = self._with(self.summary, self.pending)
        chosen._of_quantities = [*self._of_quantities, *(c for c in conditions if c.column in OF_QUANTITIES)]
        stored, waiting = np.ones(len(self), bool), np.ones(len(self.pending["case_id"]), bool)
        for each in conditions:
            name = each.column
            if name in OF_QUANTITIES:
                having = set(chosen.quantities["case_id"].tolist())
                stored &= np.array([case_id in having for case_id in self["case_id"].tolist()], bool)
            else:
                is_read = is_quantity(name, self.parameters)
                column = quantity_column(name, self["case_id"], chosen.quantities) if is_read else self[name]
                stored &= matches(column, each, self["beta"])
            waiting &= name in self.pending and matches(self.pending[name], each, self.pending["beta"])
        tables = ((self.summary, stored), (self.pending, waiting))
        chosen = chosen._with(*({name: column[keep] for name, column in table.items()} for table, keep in tables))
        if any(each.column == "time" for each in conditions) and self.probes:
            chosen.summary.update(_probe_columns(chosen))
        return chosen


def _by_ids(job: Job) -> dict[str, Case]:
    """A job's cases by id. A refined series is asked for as a whole, and stands under the id of the series."""
    return {case.series.id if case.series.accuracy else case.id: case for case in job.cases}


def _probe_columns(results: Selection) -> Columns:
    """The summary's columns for the probes, at the last of the chosen times."""
    table, rows = results.quantities, {case_id: k for k, case_id in enumerate(results.summary["case_id"].tolist())}
    is_probe = table["quantity"] == "probe"
    places = [rows[case_id] for case_id in table["case_id"][is_probe].tolist()], table["index"][is_probe]
    columns = {name: results.summary[name].copy() for name in PROBE_COLUMNS}
    for name, column in columns.items():
        column[...] = BLANK[PROBE_COLUMNS[name]]
        column[places] = table[name.removeprefix("probe_")][is_probe]
    return columns


def _reopened(kind: type[Selection], path: Path, state: dict[str, Any]) -> Selection:
    results = kind.of_file(path)
    vars(results).update(state)
    return results
