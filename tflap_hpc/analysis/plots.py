"""The kinds of figure, and which suit a file."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..errors import TflapError, suggest
from ..problems.problem import BUILT_IN
from . import curves, fields, overview, stated, values
from .canvas import Choices, Unsuited
from .filters import Inapplicable
from .results import Results

KINDS: dict[str, Callable[[Results, Choices], Figure]] = {
    "convergence": curves.convergence,
    "values": values.values,
    "modes": fields.modes,
    "snapshots": fields.snapshots,
    "solution": fields.solution,
    "source": stated.source,
    "error": stated.error,
    "surface": fields.surface,
    "section": curves.section,
    "residuals": curves.residuals,
    "heatmap": overview.heatmap,
    "timeline": overview.timeline,
}
_OF_WHOLE_CASES = ("source", "error", "residuals", "timeline")
_OPTIONS = {
    "convergence": ("measure", "x"),
    "values": ("x",),
    "section": ("at",),
    "heatmap": ("column", "measure", "x", "y"),
}


def figures(results: Results, kinds: Sequence[str], choices: Choices) -> Iterator[tuple[str, Figure]]:
    """The named kinds or, with none named, those that suit the file."""
    for kind in kinds:
        if kind not in KINDS:
            raise TflapError(f"unknown kind of figure {kind!r}; {suggest(kind, KINDS)}")
    chosen = kinds or _suited(results, choices)
    for option, value in choices._asdict().items():
        takers = [kind for kind, options in _OPTIONS.items() if option in options]
        if option == "measure" and choices.column:
            takers.remove("heatmap")
        if value and not set(takers) & set(chosen):
            raise TflapError(f"--{option} does not apply to {' or '.join(chosen)}; it is for {' and '.join(takers)}")
    for kind in chosen:
        try:
            if kind in _OF_WHOLE_CASES:
                results.refuse_narrowing(kind, "draw another kind")
            yield kind, KINDS[kind](results, choices)
        except (Unsuited, Inapplicable) as error:
            if kinds or len(chosen) == 1:
                raise TflapError(f"{results.path}: cannot draw {kind}: {error}") from None


def _suited(results: Results, choices: Choices) -> list[str]:
    if choices.column or choices.x or choices.y or choices.at:
        by_x = {"seconds": "convergence", "time": "values", "t": "values", "index": "values"}.get(
            choices.x.lower(), "heatmap"
        )
        return ["section"] * bool(choices.at) + [by_x] * bool(choices.column or choices.x or choices.y)
    left_out = set()
    own = [row for row in results.rows if row["problem"] not in BUILT_IN]
    if not any(row["has_shape"] or not re.match(r"f = [\d.]+ on", row["definition"]) for row in own):
        left_out.add("source")
    if not own:
        left_out.add("error")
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
