"""The quantities of each series at their best: extrapolated, or else on the finest converged mesh."""

import math
from typing import Any, NamedTuple

from ...job.row import Row, is_converged
from ...text import exact_point
from .selection import Results

_FIELDS = ("quantity", "index", "x", "y", "time", "value", "extrapolated", "uncertainty", "note")


class Finding(NamedTuple):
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

    @property
    def best(self) -> float:
        return self.value if math.isnan(self.extrapolated) else self.extrapolated

    @property
    def is_own(self) -> bool:
        """Whether it is what its problem is solved for, and not read off a solution."""
        return self.quantity not in ("probe", "integral")

    @property
    def name(self) -> str:
        if self.quantity == "probe":
            return f"u{exact_point(self.x, self.y)}"
        return f"{self.quantity} {self.number}" if self.is_own else self.quantity

    @property
    def subject(self) -> tuple[Any, ...]:
        """The same on every mesh."""
        return self.row["series_id"], self.quantity, self.number, repr(self.time)

    @property
    def place(self) -> tuple[int, str, int]:
        """Sorts a problem's own quantities first."""
        return {"probe": 1, "integral": 2}.get(self.quantity, 0), self.quantity, self.number


def findings(results: Results, every_mesh: bool = False) -> list[Finding]:
    """Each quantity is taken from the finest case that has it, which for an earlier job's probe may not be the last."""
    rows = {row["case_id"]: row for row in results.rows if is_converged(row)}
    lines = zip(*(results.quantities[name].tolist() for name in ("case_id", *_FIELDS)), strict=True)
    found = [Finding(rows[case_id], *rest) for case_id, *rest in lines if case_id in rows]
    if every_mesh:
        return found
    widths: dict[tuple[Any, ...], float] = {}
    for each in found:
        widths[each.subject] = min(each.row["h"], widths.get(each.subject, math.inf))
    return [each for each in found if each.row["h"] == widths[each.subject]]
