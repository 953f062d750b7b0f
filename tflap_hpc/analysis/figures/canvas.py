"""The panels, the line styles and the saving that all figures of a result file share."""

import io
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...drawing.figure import PrintFigure
from ...drawing.style import COLOUR_MAP, note_omissions, plain
from ...drawing.view import Look
from ...errors import TflapError
from ...job.row import how_to_keep, is_converged
from ...process import without_warnings
from ..results.grouping import Rows, all_series, spread
from ..results.naming import titled, under_subject
from ..results.selection import Selection

# Okabe and Ito's colour-blind-safe palette, less the yellow. Markers and dashes differ too.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvPX"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3)))
MOST_LINES = len(_COLOURS)
MOST_PANELS = 12


class Choices(NamedTuple):
    """The user's choices for a figure. An empty one means whatever suits the data."""

    measure: str = ""
    column: str = ""
    x: str = ""
    y: str = ""
    at: str = ""
    title: str = ""
    aspect: str | float = ""
    scale: str = ""
    range: Sequence[float] = ()
    xlim: Sequence[float] = ()
    ylim: Sequence[float] = ()

    @property
    def look(self) -> Look:
        return Look(*(getattr(self, name) for name in Look._fields)).checked()


class Unsuited(TflapError):
    """The file has nothing for this kind of figure."""


def line_style(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index], "marker": _MARKERS[index], "markersize": 4.5, "linewidth": 1.3}


def curve_styles(traits: Sequence[Sequence[Any]]) -> list[dict[str, Any]]:
    """Choose a style for each curve, from the traits that tell the curves apart.

    The trait with the most values gives the colour, which runs from dark to light if it is a number. The others give
    the marker and the dashes.
    """
    columns = [sorted(set(column)) for column in zip(*traits, strict=True)]
    if not columns:
        return [line_style(0) for _ in traits]
    main = max(range(len(columns)), key=lambda k: len(columns[k]))
    values = columns[main]
    colours: Sequence[Any] = _COLOURS
    if len(values) > len(_COLOURS) or (len(values) > 1 and not isinstance(values[0], str)):
        colours = COLOUR_MAP(np.linspace(0, 0.85 if len(values) > 2 else 0.6, len(values))).tolist()
    rests = sorted({(*own[:main], *own[main + 1 :]) for own in traits})
    styles = []
    for own in traits:
        first, second = values.index(own[main]), rests.index((*own[:main], *own[main + 1 :]))
        marks = line_style((second if len(rests) > 1 else first) % MOST_LINES)
        styles.append(marks | {"color": colours[first], "linestyle": DASHES[second % MOST_LINES]})
    return styles


def legend_beside(figure: Figure) -> None:
    """Put legends beside the curves: one for the figure if its panels agree, and otherwise one for each."""
    entries: list[Any] = [panel.get_legend_handles_labels() for panel in figure.axes]
    looks = [
        [(label, str(line.get_color()), line.get_marker()) for line, label in zip(*own, strict=True)] for own in entries
    ]
    longest = max(looks, key=len)
    if all(set(look) <= set(longest) for look in looks):
        if longest:
            figure.legend(*entries[looks.index(longest)], fontsize=8, loc="outside right center")
        return
    for panel, (lines, labels) in zip(figure.axes, entries, strict=True):
        if lines:
            panel.legend(lines, labels, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))


def panels(groups: Sequence[tuple[str, list[Rows]]], subject: str = "") -> tuple[Figure, list[tuple[Any, list[Rows]]]]:
    """A figure with a titled panel for each group, or for an even choice of them. By default it is of u."""
    shown = spread(groups, MOST_PANELS)
    columns = len(shown) if len(shown) < 4 else 2 if len(shown) == 4 else 3 if len(shown) in (5, 6, 9) else 4
    rows = math.ceil(len(shown) / columns)
    figure = PrintFigure.of_size(max(6, 4.6 * columns), 3.8 * rows + 0.2)
    made = []
    for index, (title, group) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, index)
        words = under_subject(subject or titled((members[0] for members in group), ""), title, group[0][0])
        axes.set_title(plain(words), fontsize=10)
        made.append((axes, group))
    note_omissions(figure, len(shown), len(groups))
    return figure, made


def rendered(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    stream = io.BytesIO()
    with without_warnings():  # of glyphs that no font has, which were reported when it was drawn
        figure.savefig(stream, format=kind, dpi=dpi, bbox_inches="tight")
    return stream.getvalue()


def finest_solutions(results: Selection) -> list[Rows]:
    """The series, each cut down to its finest converged case with a stored solution."""
    rows = [row for row in results.rows if is_converged(row) and row["has_solution"]]
    if not rows:
        raise Unsuited(f"no converged solution is stored; {how_to_keep(results.rows)}")
    return [members[-1:] for members in all_series(rows)]
