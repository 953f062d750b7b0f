"""What all figures share: panels, colours and saving, with no display."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib import colormaps
from matplotlib.figure import Figure

from ..errors import TflapError
from .series import Series, spread

# Okabe and Ito's colour-blind-safe palette, less the yellow. Markers and dashes differ too.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvPX"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (1, 3)))
MOST_LINES = len(_COLOURS)
MOST_PANELS = 12
COLOUR_MAP = colormaps["viridis"]


class Choices(NamedTuple):
    """What the user asked of a figure; empty means the natural choice."""

    measure: str = ""
    column: str = ""
    x: str = ""
    y: str = ""
    at: str = ""


class Unsuited(TflapError):
    """The file has nothing for this kind of figure."""


def line_style(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index], "marker": _MARKERS[index], "markersize": 4.5, "linewidth": 1.3}


def plain(text: str, width: int = 46) -> str:
    """Wrapped, and never read as mathematics."""
    lines = textwrap.wrap(text.replace(" = ", "\u00a0=\u00a0"), width, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("$", r"\$")


def panels(groups: Sequence[tuple[str, list[Series]]]) -> tuple[Figure, list[tuple[Any, list[Series]]]]:
    """A figure with a titled panel for each group, or for an even choice of them."""
    shown = spread(groups, MOST_PANELS)
    columns = len(shown) if len(shown) < 4 else 2 if len(shown) == 4 else 3 if len(shown) in (5, 6, 9) else 4
    rows = math.ceil(len(shown) / columns)
    figure = Figure((max(6, 4.6 * columns), 3.8 * rows + 0.2), layout="constrained")
    made = []
    for index, (title, group) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, index)
        axes.set_title(plain(title), fontsize=10)
        made.append((axes, group))
    note_omissions(figure, len(shown), len(groups))
    return figure, made


def note_omissions(figure: Figure, shown: int, total: int) -> None:
    if shown < total:
        figure.suptitle(f"{shown} of {total:,} panels; choose others with --where", fontsize=9, color="0.35")


def rendered(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=dpi, bbox_inches="tight")
    return stream.getvalue()
