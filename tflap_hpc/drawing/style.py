"""The colours and the text that all figures share."""

import re
import textwrap
from collections.abc import Callable
from typing import Any

from matplotlib import colormaps
from matplotlib.figure import Figure

from .figure import add_fonts_for_its_text, without_latex

COLOUR_MAP = colormaps["viridis"]
SIGNED_MAP = colormaps["RdBu_r"]
_GLUE = "\u00a0"
_BETWEEN_PHRASES = re.compile(r"(?<=[:,]) (?![^()]*\))| (?=at \()|\n")  # not within brackets, but before a point
_SIZE = 11


def plain(text: str, width: int = 46) -> str:
    """Prepare text for a figure: wrapped between its phrases where possible, and never read as mathematics."""
    phrases = _BETWEEN_PHRASES.split(text.replace(" = ", f"{_GLUE}={_GLUE}"))
    glued = " ".join(phrase.replace(" ", _GLUE) if len(phrase) <= width else phrase for phrase in phrases)
    lines = textwrap.wrap(glued, width, max_lines=3, placeholder="…", break_on_hyphens=False)
    text = "\n".join(lines).replace(_GLUE, " ").replace("$", r"\$")
    return "\u200b" + text if text.startswith("_") else text  # a legend would drop it


def put_title(place: Any, text: str, inches: float) -> None:
    """Put a title on a figure, or on a part of one, that is so many inches wide."""
    place.suptitle(plain(text, round(11.5 * inches)), fontsize=_SIZE)


def note_omissions(figure: Figure, shown: int, total: int) -> None:
    if shown < total:
        figure.supxlabel(f"{shown} of {total:,} panels; choose others with --where", fontsize=9, color="0.35")


def finished(draw: Callable[[], Figure], title: str = "") -> Figure:
    """The figure that a function draws, with the user's title and with the fonts that its text needs."""
    with without_latex():
        figure = _retitled(draw(), title)
        add_fonts_for_its_text(figure)
    return figure


def _retitled(figure: Figure, title: str) -> Figure:
    """Put the user's title in place of the only one. If the parts of a figure have their own, it goes above them."""
    if title:
        titled = [axes for axes in figure.axes if axes.get_title()]
        if len(titled) == 1 and not figure.subfigs and not figure.get_suptitle():
            titled[0].set_title("")
        put_title(figure.subfigs[0] if len(figure.subfigs) == 1 else figure, title, figure.get_figwidth())
    return figure
