"""The kinds of figure, and which suit a file."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..errors import TflapError, suggest
from . import curves, fields, overview, values
from .canvas import Choices, Unsuited
from .results import Results

KINDS: dict[str, Callable[[Results, Choices], Figure]] = {
    "convergence": curves.convergence,
    "values": values.values,
    "modes": fields.modes,
    "snapshots": fields.snapshots,
    "solution": fields.solution,
    "surface": fields.surface,
    "section": curves.section,
    "residuals": curves.residuals,
    "heatmap": overview.heatmap,
    "timeline": overview.timeline,
}


def figures(results: Results, kinds: Sequence[str], choices: Choices) -> Iterator[tuple[str, Figure]]:
    """The named kinds or, with none named, those that suit the file."""
    for kind in kinds:
        if kind not in KINDS:
            raise TflapError(f"unknown kind of figure {kind!r}; {suggest(kind, KINDS)}")
    for kind in kinds or _suited(results, choices):
        try:
            yield kind, KINDS[kind](results, choices)
        except Unsuited as error:
            if kinds:
                raise TflapError(f"{results.path}: cannot draw {kind}: {error}") from None


def _suited(results: Results, choices: Choices) -> list[str]:
    if choices.column or choices.x or choices.y or choices.at:
        return ["section" if choices.at else "heatmap"]
    left_out = set()
    if not np.isnan(results.summary["error_l2"]).any() and not results.summary["has_shape"].any():
        left_out |= {"surface", "section"}  # of a known solution, they would all look alike
    if (results.summary["equation"] != "steady").all():
        left_out |= {"solution", "surface", "section"}  # modes and snapshots show more
    elif not (results.probes or (results.summary["scheme"] == "fitted").any()):
        left_out.add("values")
    if sum(size >= 4 for name, size in overview.axis_sizes(results).items() if name != "h") < 2:
        left_out.add("heatmap")
    if len(results) < 2:
        left_out.add("timeline")
    return [kind for kind in KINDS if kind not in left_out]
