"""The axes of a sweep: what tells one case from another, and how each is written."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ..errors import TflapError, suggest
from ..job.fields import canonical
from ..job.row import Row, cells
from ..numerics.grid import spell_h
from ..text import exact


class Axis(NamedTuple):
    name: str
    symbol: str
    column: str  # that tells its values apart; for γ, the rule that gave it
    is_ordered: bool
    label: Callable[[Row], str]  # empty where it does not apply
    is_always_named: bool = True

    def order(self, row: Row) -> Any:
        """Sorts the rows by this axis."""
        value = self.value(row)
        return -math.inf if value != value else value

    def value(self, row: Row) -> Any:
        return cells(row)[self.column] if self.column in row else row["parameters"].get(self.column, math.nan)

    def is_named(self, rows: Sequence[Row]) -> bool:
        """Whether a title states it, though it does not vary."""
        return self.is_always_named or (self.name == "normalization" and rows[0]["normalization"] != "fractional")

    def size(self, rows: Iterable[Row]) -> int:
        return len({self.order(row) for row in rows} - {"", -math.inf})


def _number(name: str, symbol: str) -> Axis:
    def label(row: Row) -> str:
        value = cells(row)[name] if name in row else row["parameters"].get(name, math.nan)
        return "" if math.isnan(value) else f"{symbol} = {exact(value)}"

    return Axis(name, symbol, name, True, label)


def _setting(name: str, words: str, is_ordered: bool = False) -> Axis:
    return Axis(name, name, name, is_ordered, lambda row: words.format(cells(row)[name]), False)


_BUILT_IN = (
    Axis("problem", "problem", "problem", False, lambda row: row["problem"]),
    Axis("scheme", "scheme", "scheme", False, lambda row: row["scheme"]),
    Axis(
        "gamma",
        "γ",
        "gamma_rule",
        True,
        lambda row: row["gamma_rule"] and f"γ = {row['gamma_rule'].replace('beta', 'β')}",
    ),
    _number("beta", "β"),
    _number("lambda", "λ"),
    _setting("normalization", "{} constant"),
    _setting("rtol", "rtol {:.15g}", True),
    _setting("max_iterations", "at most {} iterations", True),
    _setting("preconditioner", "preconditioner {}"),
    _setting("problem_id", "definition {}"),
    Axis("h", "h", "h", True, lambda row: f"h = {spell_h(row['h'])}"),
)


def axes_of(rows: Iterable[Row]) -> list[Axis]:
    """The built-in ones, with the user's parameters after the problem."""
    names = sorted({name for row in rows for name in row["parameters"]})
    return [_BUILT_IN[0], *(_number(name, name) for name in names), *_BUILT_IN[1:]]


def axis_named(rows: Iterable[Row], word: str, also: Sequence[str] = ()) -> Axis:
    axes = {canonical(axis.name): axis for axis in axes_of(rows) if axis.name != "problem_id"}
    name = canonical(word).removeprefix("parameter_").rstrip("_")
    if name not in axes:
        raise TflapError(f"{word!r} is not an axis of this sweep; {suggest(name, [*axes, *also])}")
    return axes[name]


def varying(axes: Iterable[Axis], rows: Sequence[Row]) -> list[Axis]:
    """A problem's id counts only where one name has several definitions, and γ only among schemes that have it."""

    def varies(axis: Axis) -> bool:
        if axis.name == "problem_id":
            return axis.size(rows) > len({row["problem"] for row in rows})
        return axis.size(rows) > 1

    return list(filter(varies, axes))
