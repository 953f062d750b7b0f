"""One case of a result file, from Python."""

from collections.abc import Callable, Container
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TflapError
from ..job.row import Row, cells, grid_of, in_words, kept
from ..numerics.solution import Sampler
from ..store.reading import ResultFile, open_file
from ..store.schema import Table
from ..text import as_html, told_apart
from .columns import column_name, is_quantity, quantity_column
from .filters import Inapplicable


class Shown(NamedTuple):
    array: str
    layer: int | None
    label: str


class CaseResult:
    """One case. Every summary column is an attribute (`lam` for lambda); arrays are read when asked for."""

    def __init__(
        self,
        file: ResultFile,
        row: Row,
        resources: ExitStack,
        quantities_of: Callable[[list[str]], Table],
        narrowing: Container[str] = (),
    ) -> None:
        self._narrowing = narrowing
        self._file, self.row, self._quantities_of = file, row, quantities_of
        self._resources = resources  # the file stays open while a case is held, unless it is closed

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy opens the file again by its path."""
        return _reopened, (self._file.absolute, self.row, self.quantities, self._narrowing)

    def __getitem__(self, name: str) -> Any:
        name = name if name in self.row else column_name(name, self._file.parameters)
        if name not in self.row and is_quantity(name):
            return float(quantity_column(name, np.array([self.case_id]), self.quantities)[0])
        return cells(self.row)[name]

    def __getattr__(self, name: str) -> Any:
        key = "lambda" if name == "lam" else name
        if key not in self.__dict__.get("row", ()):
            raise AttributeError(f"a case has no {name!r}")
        return cells(self.row)[key]

    def __repr__(self) -> str:
        return f"<case {in_words(self.row)} {self.status}>"

    def _repr_html_(self) -> str:
        facts = {"problem": self.definition, "status": self.status, "u_max": f"{self.u_max:.8g}"}
        return as_html(in_words(self.row), facts | ({"message": self.message} if self.message else {}))

    @property
    def inside(self) -> np.ndarray:
        """Whether each node is in the domain."""
        stored = self._file.array(self.case_id, "inside")
        return np.ones((len(self.x), len(self.y)), bool) if stored is None else stored != 0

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
        return self._quantities_of([self.case_id])

    @property
    def integral(self) -> float:
        """Of u over the domain, on this mesh. With times, at the last of those that the filters leave."""
        table = self._file.quantities_of([self.case_id])
        found = table["value"][table["quantity"] == "integral"]
        found = found[self.layers] if self.equation == "evolution" and len(found) else found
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

    @property
    def layers(self) -> list[int]:
        """The places in `history` or `modes` that filters on `time` or `index` leave."""
        table = self.quantities
        if self.equation == "evolution":
            is_left = np.isin(self.times, table["time"]) | ("time" not in self._narrowing)
            return np.flatnonzero(is_left).tolist()
        if self.equation != "eigen":
            return []
        if "index" not in self._narrowing:
            return list(range(len(self.eigenvalues)))
        return sorted(set(table["index"][table["quantity"] == "eigenvalue"].tolist()))

    def shown(self) -> Shown:
        """What stands for u in a figure or an export: the last time that is left, or the first mode."""
        if self.equation == "evolution":
            time = self.times[self.layers[-1]]
            return Shown("history", self.layers[-1], f"t = {told_apart(self.times.tolist())[time]}")
        if self.equation == "eigen":
            if not self.layers:
                raise Inapplicable("the filters leave no eigenvalue, and so no mode; leave out --where quantity")
            return Shown("modes", self.layers[0], f"mode {self.layers[0]}")
        return Shown("u", None, "")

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


def _reopened(path: Path, row: Row, quantities: Table, narrowing: Container[str]) -> CaseResult:
    with ExitStack() as resources:
        file = resources.enter_context(open_file(path))
        return CaseResult(file, row, resources.pop_all(), lambda _: quantities, narrowing)
