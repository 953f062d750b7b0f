"""One case of a result file, from Python."""

from collections.abc import Callable, Container, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...drawing.view import Look, Raster, View, raster_of, thinning_step
from ...equations.answer import Status
from ...equations.catalogue import EQUATIONS, equation_named
from ...equations.functionals.catalogue import FUNCTIONALS
from ...equations.interface import Layers
from ...equations.limits.named import by_name
from ...errors import TflapError, suggest, warn
from ...job.row import Row, cell, fields_of, grid_of, how_to_keep, in_words, stored_answer
from ...numerics.convergence.limit import Budget, Limit, Refusal
from ...numerics.mesh.grid import Point
from ...numerics.solutions.solution import Sampler
from ...store.file.case_arrays import own_arrays
from ...store.file.reading import ResultFile, open_file
from ...store.file.slices import as_dicts
from ...store.schema import BUDGET_COLUMNS, Columns
from ...text import as_html, told_apart
from .columns import column_name, is_quantity, quantity_column, refusal_behind
from .filters import Inapplicable
from .naming import labels_of, name_of_u

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Shown(NamedTuple):
    """The array that stands for u in a figure or an export, with its layer and a label for that."""

    array: str
    layer: int | None
    label: str


class CaseResult:
    """One case of a result file. Every summary column is an attribute, with `lam` for lambda.

    `case["integral"]` and `case["probe_0"]` give a limit if this case has one, and otherwise the value on its mesh.

    Attributes
    ----------
    limits
        The Limit of each quantity. Only the finest case of a series has them.
    u, x, y, inside, integral
        The solution on this mesh, its nodes, whether each is in the domain, and its integral.
    residuals, eigenvalues, modes, mode_residuals, times, history, variance
        Its further arrays, if it has them. Like u, they are read when they are asked for.

    Examples
    --------
    >>> from tflap_hpc import open_results
    >>> case = open_results("quickstart.h5").one(beta=1.5, h="1/64")
    >>> case.u.shape, case.at(0, 0) == case.u_max
    ((127, 127), True)
    """

    def __init__(
        self,
        file: ResultFile,
        row: Row,
        resources: ExitStack,
        quantities_of: Callable[[list[str]], Columns],
        narrowing: Container[str] = (),
        probes: Sequence[Point] = (),
    ) -> None:
        self._narrowing, self._probes = narrowing, probes
        self._file, self.row, self._quantities_of = file, row, quantities_of
        self._resources = resources  # the file stays open while a case is held, unless it is closed

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it by the path of its file, which a copy opens again."""
        return _reopened, (self._file.absolute, self.row, self.quantities, self._narrowing, self._probes)

    def __getitem__(self, name: str) -> Any:
        name = name if name in self.row else column_name(name, self._file.parameters)
        if name not in self.row and is_quantity(name, self._file.parameters):
            table = self.quantities
            if note := refusal_behind(name, table):
                warn(f"{name} is the value on this mesh, and no limit; {note}")
            return float(quantity_column(name, np.array([self.case_id]), table)[0])
        return cell(self.row, name)

    def __getattr__(self, name: str) -> Any:
        key, row = "lambda" if name == "lam" else name, self.__dict__.get("row", {})
        if key in row:
            return cell(row, key)
        fields = (kind.field for kind in FUNCTIONALS.values() if kind.field)
        stacks = (kind.layers[:2] for kind in EQUATIONS.values() if kind.layers)
        if name in ("residuals", "mode_residuals", *fields, *(array for pair in stacks for array in pair)):
            return self.array(name)
        raise AttributeError(f"a case has no {name!r}")

    def __repr__(self) -> str:
        return f"<case {in_words(self.row)} {self.status}>"

    @property
    def stack(self) -> Layers | None:
        """The description of the several solutions that it holds, such as modes or times, or None."""
        return equation_named(self.equation).layers

    def _repr_html_(self) -> str:
        facts = {"problem": self.definition, "status": self.status, "u_max": f"{self.u_max:.8g}"}
        return as_html(in_words(self.row), facts | ({"message": self.message} if self.message else {}))

    @property
    def inside(self) -> np.ndarray:
        """Whether each node is in the domain."""
        stored = self._stored("inside")
        if stored is None and self.has_shape and not self.has_solution:
            stored = self.array("inside")  # which says why it is not there
        return np.ones(grid_of(self.row).shape, bool) if stored is None else stored != 0

    @property
    def u(self) -> np.ndarray:
        """The solution, with u[i, j] at the interior node (x[i], y[j]), or on an interval u[i] at x[i]."""
        return self.array("u")

    @property
    def x(self) -> np.ndarray:
        return grid_of(self.row).x

    @property
    def y(self) -> np.ndarray:
        return grid_of(self.row).y

    @property
    def weights(self) -> np.ndarray:
        """The area or the length that each node stands for, shaped like u."""
        return grid_of(self.row).weights

    def at(self, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """Evaluate u at a point, or at arrays of points. Outside the domain it is 0, or the exterior data."""
        u, sampler = self._sampled
        return sampler.at(u, x, y)

    @cached_property
    def _sampled(self) -> tuple[np.ndarray, Sampler]:
        return self.u, stored_answer(self.row, self.array).sampler()

    @property
    def quantities(self) -> Columns:
        """The rows of /quantities that belong to this case."""
        return self._quantities_of([self.case_id])

    @property
    def limits(self) -> dict[str, Limit]:
        """The limits as h → 0, by names like probe_0 and integral. Only the finest case of a series has them."""
        found = []
        for line in as_dicts(self.quantities):
            refusal = Refusal(line["refusal"]) if line["refusal"] else None
            limit = Limit(line["extrapolated"], line["uncertainty"], line["note"], refusal, line["needed_h"])
            limit = limit.with_budget(Budget(*(line[column] for column in BUDGET_COLUMNS)))
            found.append((line["quantity"], line["index"], limit))
        return by_name(found, self._has_times)

    @property
    def integral(self) -> float:
        """The integral of u on this mesh, at the last chosen time if it has times. `case["integral"]` is the limit."""
        table = self._file.quantities_of([self.case_id])
        found = table["value"][table["quantity"] == "integral"]
        found = found[self.layers] if len(found) > 1 else found
        return float(found[-1] if len(found) else self.h**2 * self.u.sum())  # format version 1 kept none

    @property
    def layers(self) -> list[int]:
        """The places in `history` or `modes` that filters on `time` or `index` leave."""
        if not self.stack:
            return []
        along, table = self.array(self.stack.along), self.quantities
        if self.stack.chosen_by not in self._narrowing:
            return list(range(len(along)))
        if self.stack.is_in_time:
            return np.flatnonzero(np.isin(along, table["time"])).tolist()
        return sorted(set(table["index"][table["quantity"] == equation_named(self.equation).own_quantity].tolist()))

    def shown(self) -> Shown:
        """The array that stands for u in a figure or an export: the last time that is left, or the first mode."""
        stack, left = self.stack, self.layers
        if not stack:
            return Shown("u", None, "")
        if stack.is_in_time:
            times = self.array(stack.along).tolist()
            return Shown(
                stack.array, left[-1], f"{labels_of(self.row).get('t', 't')} = {told_apart(times)[times[left[-1]]]}"
            )
        if not left:
            own = equation_named(self.equation).own_quantity
            raise Inapplicable(f"the filters leave no {own}, and so no {stack.word}; leave out --where quantity")
        return Shown(stack.array, left[0], f"{stack.word} {left[0]}")

    def plot(self, kind: str = "", **look: Any) -> "Figure":
        """A matplotlib Figure of this case. The kinds, and the options, are as for a solution."""
        from ...drawing.single import figure_of  # matplotlib loads only now

        for name in look.keys() - Look._fields:
            raise TflapError(f"the argument {name!r} does not apply here; {suggest(name, Look._fields)}")
        return figure_of(self.view(), kind, Look(**look), fields_of(self.row))

    def view(self) -> View:
        """The data from which it is drawn."""
        self.shown()  # which refuses filters that leave nothing
        lines, stored = as_dicts(self.quantities), stored_answer(self.row, self.array)
        on_the_mesh = ((line["quantity"], line["index"], Limit(line["value"])) for line in lines)
        values = {name: each.value for name, each in by_name(on_the_mesh, self._has_times).items()}
        levels = dict(sorted((line["index"], float(line["argument"])) for line in lines if line["quantity"] == "area"))
        sources = self.array, self.thinned, stored.sampler, self.limits, values, self.layers, self._probes
        return View(
            stored.facts, stored.grid, name_of_u(self.row), *sources, list(levels.values()), labels_of(self.row)
        )

    @property
    def _has_times(self) -> bool:
        return bool(self.stack and self.stack.is_in_time)

    def thinned(self, most: int, name: str = "u", layer: int | None = None) -> Raster:
        """Return x, y and u, masked outside a shape, on about `most` nodes a side or fewer.

        `name` picks another array. On an interval, y is None.
        """
        grid = grid_of(self.row)
        step = thinning_step(grid, most)
        inside = self._stored("inside", step)
        u = np.ma.MaskedArray(self.array(name, step, layer), False if inside is None else inside == 0)
        return raster_of(grid, step, u)

    def array(self, name: str, step: int = 1, layer: int | None = None) -> np.ndarray:
        array = self._stored(name, step, layer)
        if array is None:
            why = f"it failed: {self.message}" if self.status == Status.FAILED else how_to_keep([self.row])
            if self.has_arrays and name in own_arrays(self.row).small and self.status != Status.FAILED:
                why = "it was deleted from the file"
            elif self.has_solution and name in (kind.field for kind in FUNCTIONALS.values()):
                why = f"run the job with `measure: {{{name}: true}}`"
            elif self.has_solution:
                why = f"it is of the {self.equation} equation"
            raise TflapError(f"{self._file.path}: {self!r} has no stored {name}; {why}")
        return array

    def _stored(self, name: str, step: int = 1, layer: int | None = None) -> np.ndarray | None:
        if self.has_arrays and (array := self._file.array(self.case_id, name, step, layer)) is not None:
            return array
        if not (self.stack and name == self.stack.along) or self.status == Status.FAILED:
            return None
        table = self._file.quantities_of([self.case_id])  # which has the times or the eigenvalues too
        if self.stack.is_in_time:
            return np.unique(table["time"])
        return table["value"][table["quantity"] == equation_named(self.equation).own_quantity]


def _reopened(
    path: Path, row: Row, quantities: Columns, narrowing: Container[str], probes: Sequence[Point] = ()
) -> CaseResult:
    with ExitStack() as resources:
        file = resources.enter_context(open_file(path))
        return CaseResult(file, row, resources.pop_all(), lambda _: quantities, narrowing, probes)
