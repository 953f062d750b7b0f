"""A result file in a few lines, for a terminal or a notebook."""

from collections import Counter
from typing import TYPE_CHECKING

from ..job.row import cells
from ..numerics.grid import spell_h
from ..text import told_apart
from .axes import axes_of

if TYPE_CHECKING:
    from .results import Results

_MOST_VALUES = 6


def outline(results: "Results") -> tuple[str, dict[str, str]]:
    """A heading, and a few words on each axis."""
    counts = Counter(results.summary["status"].tolist()) + Counter(pending=len(results.pending["case_id"]))
    lines = {"status": ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in counts.items())}
    for axis in axes_of(results.rows):
        values = sorted({value for row in results.rows if (value := cells(row)[axis.column]) == value and value != ""})
        if values and (axis.is_always_named or (len(values) > 1 and axis.name != "problem_id")):
            numbers = told_apart(v for v in values if not isinstance(v, str))
            words = [spell_h(v) if axis.name == "h" else numbers.get(v, v) for v in values]
            words = words[::-1] if axis.name == "h" else words
            many = f"{len(words):,} values, {words[0]} to {words[-1]}"
            lines[axis.name] = many if len(words) > _MOST_VALUES else ", ".join(words)
    if notes := results.missing():
        lines["note"] = "; ".join(notes)
    return f"{len(results):,} cases of {results.path}", lines
