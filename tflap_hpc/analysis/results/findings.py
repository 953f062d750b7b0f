"""The quantities of each series at their best: extrapolated, or else on the finest converged mesh."""

import math
from typing import Any, NamedTuple

from ...equations.catalogue import equation_named
from ...equations.quantities import FREQUENCY, Key, point_in
from ...equations.words import quantity_in_words
from ...job.row import Row, is_converged
from ...numerics.mesh.grid import Point
from .naming import labelled_u, labels_of
from .selection import Selection

_FIELDS = ("quantity", "index", "x", "y", "time", "value", "extrapolated", "uncertainty", "note", "argument")


class Finding(NamedTuple):
    """One quantity of one case, with its limit if it has one."""

    row: Row
    quantity: str
    number: int
    x: float
    y: float
    time: float
    value: float
    extrapolated: float
    uncertainty: float
    note: str
    argument: str

    @property
    def best(self) -> float:
        return self.value if math.isnan(self.extrapolated) else self.extrapolated

    @property
    def is_own(self) -> bool:
        """Whether it is what its problem is solved for, and not read off a solution."""
        return self.quantity in (FREQUENCY.name, equation_named(self.row["equation"]).own_quantity)

    @property
    def is_measured(self) -> bool:
        """Whether `measure` asked for it."""
        return not self.is_own and self.quantity not in ("probe", "integral")

    @property
    def name(self) -> str:
        """The heading of the quantity in a table, whose title already says what u is."""
        u = labelled_u(self.row) if self.quantity == "probe" else "u"
        return labels_of(self.row).get("integral", "integral") if self.quantity == "integral" else self.in_words(u)

    def in_words(self, u: str) -> str:
        key = Key(self.quantity, self.number, self.point, None, self.argument)
        return quantity_in_words(key, u, labels_of(self.row), self.row["dimension"])

    @property
    def point(self) -> Point | None:
        return point_in(self.x, self.y)

    @property
    def subject(self) -> tuple[Any, ...]:
        """A key that is the same for this quantity on every mesh of the series."""
        return self.row["series_id"], self.quantity, self.number, repr(self.time)

    @property
    def place(self) -> tuple[int, str, int]:
        """A sort key that puts a problem's own quantities first."""
        return {"probe": 1, "integral": 3}.get(self.quantity, 0 if self.is_own else 2), self.quantity, self.number


def findings(results: Selection, every_mesh: bool = False) -> list[Finding]:
    """List the quantities, each from the finest case that has it.

    For an earlier job's probe, that need not be the last.
    """
    rows = {row["case_id"]: row for row in results.rows if is_converged(row)}
    lines = zip(*(results.quantities[name].tolist() for name in ("case_id", *_FIELDS)), strict=True)
    found = [Finding(rows[case_id], *rest) for case_id, *rest in lines if case_id in rows]
    if every_mesh:
        return found
    widths: dict[tuple[Any, ...], float] = {}
    for each in found:
        widths[each.subject] = min(each.row["h"], widths.get(each.subject, math.inf))
    return [each for each in found if each.row["h"] == widths[each.subject]]
