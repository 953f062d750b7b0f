"""The axes of a sweep: what tells one case from another, and how each is written."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ...errors import TflapError, suggest
from ...job.entry import canonical
from ...job.row import Row, cell, is_refined, preconditioner_setting
from ...numerics.kernels.constants import NORMALIZATIONS
from ...numerics.mesh.grid import spell_h
from ...text import exact, in_a_line, spell_digits, told_apart
from .naming import labels_of


class SweepAxis(NamedTuple):
    name: str
    symbol: str
    column: str  # the column that tells its values apart; for γ, that of the rule which gave it
    is_ordered: bool
    label: Callable[[Row], str]  # gives a row's value in words, or nothing where the axis does not apply
    is_always_named: bool = True

    def order(self, row: Row) -> Any:
        """The key that sorts rows along this axis."""
        value = self.value(row)
        return -math.inf if value != value else value

    def value(self, row: Row) -> Any:
        value = cell(row, self.column)
        return preconditioner_setting(value) if self.column == "preconditioner" else value

    def spelled(self, values: Iterable[Any], digits: int = 0) -> dict[Any, str]:
        """Write each value in words.

        Numbers are as they were typed, or have at least so many digits. NaN is left out.
        """
        known = [value for value in values if value == value]
        if self.name == "h":
            return {h: spell_h(h) for h in known}
        numbers = [value for value in known if not isinstance(value, str)]
        words = told_apart(numbers, digits) if digits else {number: exact(number) for number in numbers}
        return {value: words.get(value, value) for value in known}

    def is_named(self, rows: Sequence[Row], in_a_table: bool) -> bool:
        """Whether a title states it, though it does not vary.

        A title for `fitted` leaves out what a reader assumes, and a figure's leaves out the job's name for a problem.
        """
        if self.name == "problem":
            return in_a_table
        if self.name == "accuracy_asked" or (rows[0]["scheme"] == "fitted" and self._is_assumed(rows[0])):
            return False
        return self.is_always_named or (self.name == "normalization" and rows[0]["normalization"] != NORMALIZATIONS[0])

    def _is_assumed(self, row: Row) -> bool:
        return self.name == "scheme" or (self.name == "lambda" and not row["lambda"])

    def size(self, rows: Iterable[Row]) -> int:
        """The number of distinct values among these rows."""
        return len({self.order(row) for row in rows} - {"", -math.inf})


def _number(name: str, symbol: str) -> SweepAxis:
    def label(row: Row) -> str:
        return "" if math.isnan(cell(row, name)) else f"{symbol} = {exact(cell(row, name))}"

    return SweepAxis(name, symbol, name, True, label)


def _gamma_label(row: Row) -> str:
    gamma, beta = labels_of(row).get("gamma", "γ"), labels_of(row).get("beta", "β")
    return row["gamma_rule"] and f"{gamma} = {row['gamma_rule'].replace('beta', beta)}"


def _accuracy_label(row: Row) -> str:
    return f"{spell_digits(row['accuracy_asked'])} asked for" if is_refined(row) else ""


def _setting(name: str, words: str, is_ordered: bool = False) -> SweepAxis:
    return SweepAxis(name, name, name, is_ordered, lambda row: words.format(cell(row, name)), False)


_BUILT_IN = (
    SweepAxis("problem", "problem", "problem", False, lambda row: row["problem"]),
    SweepAxis("scheme", "scheme", "scheme", False, lambda row: row["scheme"]),
    SweepAxis("gamma", "γ", "gamma_rule", True, _gamma_label),
    _number("beta", "β"),
    _number("lambda", "λ"),
    _setting("normalization", "{} constant"),
    _setting("rtol", "rtol {:.15g}", True),
    _setting("max_iterations", "at most {} iterations", True),
    _setting("preconditioner", "preconditioner {}"),
    SweepAxis("accuracy_asked", "accuracy", "accuracy_asked", True, _accuracy_label),
    _setting("problem_id", "definition {}"),
    SweepAxis("h", "h", "h", True, lambda row: f"h = {spell_h(row['h'])}"),
)


def axes_of(rows: Iterable[Row]) -> list[SweepAxis]:
    """The axes of some rows: the built-in ones, with the user's parameters after the problem."""
    rows = list(rows)
    names, own = sorted({name for row in rows for name in row["parameters"]}), labels_of(rows[0]) if rows else {}
    axes = [_BUILT_IN[0], *(_number(name, own.get(name, name)) for name in names), *_BUILT_IN[1:]]
    renamed = {name: _number(name, own[name]) for name in ("beta", "lambda") if name in own}
    renamed |= {
        axis.name: axis._replace(symbol=own["gamma"]) for axis in axes if axis.name == "gamma" and "gamma" in own
    }
    return [renamed.get(axis.name, axis) for axis in axes]


def axis_named(rows: Iterable[Row], word: str, also: Sequence[str] = ()) -> SweepAxis:
    axes = {canonical(axis.name): axis for axis in axes_of(rows) if axis.name != "problem_id"}
    name = canonical(word).removeprefix("parameter_").rstrip("_")
    if name not in axes:
        raise TflapError(f"{word!r} is not an axis of this sweep; {suggest(name, [*axes, *also])}")
    return axes[name]


def varying(axes: Iterable[SweepAxis], rows: Sequence[Row]) -> list[SweepAxis]:
    """The axes along which the rows differ. A problem's id counts only where one name has several definitions."""

    def varies(axis: SweepAxis) -> bool:
        if axis.name == "accuracy_asked":  # one value tells refined series from the others
            return len({axis.order(row) for row in rows}) > 1
        if axis.name == "problem_id":
            return axis.size(rows) > len({row["problem"] for row in rows})
        return axis.size(rows) > 1

    return list(filter(varies, axes))


def labels(axes: Iterable[SweepAxis], row: Row, *more: str) -> str:
    """The labels of a row on the axes that apply to it, in one line."""
    return in_a_line(*(axis.label(row) for axis in axes), *more)


def shared_labels(axes: Sequence[SweepAxis], rows: Sequence[Row], in_a_table: bool = False) -> str:
    """The part of a title that states the axes which do not vary."""
    differing = varying(axes, rows)
    return labels([axis for axis in axes if axis not in differing and axis.is_named(rows, in_a_table)], rows[0])


def mesh_label(row: Row) -> str:
    """The mesh of a series' finest case, for a title.

    A refined case has none, since it stands for the solution itself.
    """
    return "" if is_refined(row) else f"h = {spell_h(row['h'])}"
