"""A result file, from Python."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TflapError
from ..files.paths import expanded
from ..job.row import Row, cells, grid_of, in_words, kept
from ..numerics.solution import Sampler
from ..store.parts import list_parts
from ..store.reading import ResultFile, as_rows, open_file
from ..store.schema import COLUMNS, Table
from . import frames
from .filters import column_name, matches, parse_condition


class CaseResult:
    """One case. Every summary column is an attribute (`lam` for lambda); arrays are read when asked for."""

    def __init__(self, file: ResultFile, row: Row, resources: ExitStack) -> None:
        self._file, self.row = file, row
        self._resources = resources  # the file stays open while a case is held, unless it is closed

    def __getitem__(self, name: str) -> Any:
        return cells(self.row)[name if name in self.row else column_name(name)]

    def __getattr__(self, name: str) -> Any:
        key = "lambda" if name == "lam" else name
        if key not in self.__dict__.get("row", ()):
            raise AttributeError(f"a case has no {name!r}")
        return cells(self.row)[key]

    def __repr__(self) -> str:
        return f"<case {in_words(self.row)} {self.status}>"

    @property
    def u(self) -> np.ndarray:
        """u[i, j] = u(x[i], y[j]) at the interior nodes."""
        return self._array("u")

    @property
    def x(self) -> np.ndarray:
        return grid_of(self.row).x

    @property
    def y(self) -> np.ndarray:
        return grid_of(self.row).y

    @property
    def residuals(self) -> np.ndarray:
        """The relative residual before the first iteration and after each."""
        return self._array("residuals")

    def at(self, x: ArrayLike, y: ArrayLike) -> Any:
        """u at a point, or at arrays of points. Outside the domain it is 0, or the exterior data."""
        u, sampler = self._sampled
        return sampler.at(u, x, y)

    @cached_property
    def _sampled(self) -> tuple[np.ndarray, Sampler]:
        return self.u, kept(self.row, self._array).sampler()

    @property
    def quantities(self) -> Table:
        """This case's rows of /quantities."""
        return self._file.quantities_of([self.case_id])

    @property
    def integral(self) -> float:
        """Of u over the domain."""
        table = self.quantities
        found = table["value"][table["quantity"] == "integral"]
        return float(found[-1] if len(found) else self.h**2 * self.u.sum())  # format version 1 kept none

    @property
    def eigenvalues(self) -> np.ndarray:
        return self._array("eigenvalues")

    @property
    def modes(self) -> np.ndarray:
        """[k, i, j]"""
        return self._array("modes")

    @property
    def mode_residuals(self) -> np.ndarray:
        return self._array("mode_residuals")

    @property
    def times(self) -> np.ndarray:
        return self._array("times")

    @property
    def history(self) -> np.ndarray:
        """[k, i, j], at times[k]."""
        return self._array("history")

    def thinned(
        self, most: int, name: str = "u", layer: int | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ma.MaskedArray]:
        """x, y and u, or a layer of another array, masked outside a shape, at about `most` nodes a side or fewer."""
        step = min(-(-max(len(self.x), len(self.y)) // most), len(self.x), len(self.y))
        inside = self._file.array(self.case_id, "inside", step)
        u = np.ma.MaskedArray(self._array(name, step, layer), False if inside is None else inside == 0)
        return self.x[step - 1 :: step], self.y[step - 1 :: step], u

    def _array(self, name: str, step: int = 1, layer: int | None = None) -> np.ndarray:
        array = self._file.array(self.case_id, name, step, layer)
        if array is None:
            why = f"it failed: {self.message}" if self.status == "failed" else "rerun with store: {solution: true}"
            if self.has_solution:
                why = f"it is of the {self.equation} equation"
            raise TflapError(f"{self._file.path}: {self!r} has no stored {name}; {why}")
        return array


class Results:
    """The cases of a result file, or a selection of them.

    `results[0]` and `results[case_id]` give a case, `results["beta"]` gives a column. `summary` holds
    all the columns, and `pending` the parameters of cases that the job asks for but are not yet stored.
    """

    def __init__(self, file: ResultFile, summary: Table, pending: Table, resources: ExitStack) -> None:
        self._file, self._resources = file, resources
        self.path, self.probes = file.path, file.probes()
        self.summary, self.pending = summary, pending

    def __enter__(self) -> "Results":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def __len__(self) -> int:
        return len(self.summary["case_id"])

    def __iter__(self) -> Iterator[CaseResult]:
        return map(self.case, self.rows)

    def __getitem__(self, key: int | str) -> Any:
        if not isinstance(key, str):
            return self.case(self.rows[key])
        if key in self._by_id:
            return self.case(self._by_id[key])
        return self.summary[key if key in self.summary else column_name(key)]

    def __repr__(self) -> str:
        return f"<{len(self)} cases of {self.path}>"

    @cached_property
    def rows(self) -> list[Row]:
        return as_rows(self.summary)

    @cached_property
    def _by_id(self) -> dict[str, Row]:
        return {row["case_id"]: row for row in self.rows}

    @cached_property
    def quantities(self) -> Table:
        """The columns of /quantities, for these cases."""
        return self._file.quantities_of(self.summary["case_id"])

    @property
    def runs(self) -> list[dict[str, Any]]:
        """The provenance of each run that added to the file."""
        return self._file.runs()

    def case(self, row: Row) -> CaseResult:
        return CaseResult(self._file, row, self._resources)

    def select(self, **values: Any) -> "Results":
        """The cases with these values, like beta=0.5, lam=[0, 0.5], h="1/64" or gamma="1 + beta/2"."""
        return self._keep([(column_name(name), "=", value) for name, value in values.items()])

    def where(self, *conditions: str) -> "Results":
        """The cases that meet conditions like "beta=0.5" or "h<=1/32". Matching none is an error."""
        chosen = self
        for text in conditions:
            name, *_ = condition = parse_condition(text)
            narrower = chosen._keep([condition])
            if not (len(narrower) or len(narrower.pending["case_id"])):
                known = [f"{v:g}" if COLUMNS[name] is float else str(v) for v in np.unique(chosen.summary[name])]
                there = ", ".join(known[:8]) + (", ..." if len(known) > 8 else "")
                raise TflapError(f"{self.path}: no case matches {' and '.join(conditions)}; {name} can be {there}")
            chosen = narrower
        return chosen

    def one(self, **values: Any) -> CaseResult:
        """The only case with these values."""
        chosen = self.select(**values)
        if len(chosen) != 1:
            varying = ", ".join(frames.varying_axes(chosen.summary))
            fix = f"give {varying} too" if len(chosen) else "check the values"
            raise TflapError(f"{self.path}: {len(chosen)} cases match {values}, not one; {fix}")
        return chosen[0]

    def missing(self) -> list[str]:
        """What the file lacks, in words."""
        notes = []
        if count := len(self.pending["case_id"]):
            notes.append(f"{count:,} of {count + len(self):,} cases are not in the file yet; run the job again")
        if list_parts(self.path):
            notes.append("more results wait beside the file; `tflap collect` merges them")
        return notes

    def to_pandas(self) -> Any:
        """The summary as a DataFrame, one row a case."""
        return frames.to_pandas(self.summary, self.probes)

    def to_xarray(self) -> Any:
        """The summary as a Dataset, with each axis that varies as a dimension."""
        return frames.to_xarray(self.summary, self.probes)

    def _keep(self, conditions: list[tuple[str, str, Any]]) -> "Results":
        tables = []
        for table in (self.summary, self.pending):
            keep = np.ones(len(table["case_id"]), dtype=bool)
            for condition in conditions:
                keep &= matches(table, *condition)
            tables.append({name: column[keep] for name, column in table.items()})
        return Results(self._file, tables[0], tables[1], self._resources)


def open_results(path: str | os.PathLike[str]) -> Results:
    """Open a result file for reading. It needs no MPI, takes no lock and is safe while the job runs."""
    with ExitStack() as resources:
        file = resources.enter_context(open_file(expanded(path)))
        return Results(file, file.summary(), file.pending(), resources.pop_all())
