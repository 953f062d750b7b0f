"""Figures of solutions over the plane: maps and surfaces, modes and snapshots."""

import numpy as np
from matplotlib.figure import Figure

from ...equations.catalogue import keys_of, with_layers
from ...job.row import Row, facts_of
from ...text import in_a_line, told_apart
from ..results.axes import axes_of, mesh_label
from ..results.case import CaseResult
from ..results.grouping import groups_across, spread
from ..results.selection import Results
from .canvas import Choices, Unsuited, finest_solutions, note_omissions
from .gallery import MOST_COLUMNS, MOST_ROWS, Panel, Strip, gallery

_MOST_LAYERS = 6


def solutions(nodes: int, solid: bool, results: Results, _: Choices) -> Figure:
    def panel(row: Row) -> Panel:
        case = results.case(row)
        array, layer, label = case.shown()
        raster = case.thinned(nodes, array, layer)
        top = raster[2].max() if results.narrowing else row["u_max"]
        words = across.label(row), label, mesh_label(row), f"max {top:.3g}"
        return Panel(in_a_line(*words), row, raster, results.probes, drift=_drift_of(case))

    series = finest_solutions(results)
    results.check_layers("a solution")
    rows = [members[0] for members in series]
    own = [axis for axis in axes_of(rows) if axis.name == "beta" or axis.name in results.parameters]
    across = max(own[::-1], key=lambda axis: axis.size(rows))  # β, unless a parameter has more values
    groups = [
        (title, sorted(group, key=lambda s: across.order(s[0])))
        for title, group in spread(groups_across(series, across.name), MOST_ROWS)
    ]
    strips = [Strip(title, [panel(s[0]) for s in spread(group, MOST_COLUMNS)]) for title, group in groups]
    return gallery(strips, len(series), solid=solid, is_signed="index" in results.narrowing)


def layers(chosen_by: str, kind: str, results: Results, _: Choices) -> Figure:
    """A strip for each series: its first modes, or times spread over its history."""
    suited, is_in_time = with_layers(chosen_by), chosen_by == "time"
    series = [members for members in finest_solutions(results) if members[0]["equation"] in suited]
    if not series:
        raise Unsuited(f"no problem has {keys_of(suited)}")
    results.select(equation=list(suited)).check_layers(kind)
    strips = []
    for title, ((row,),) in spread(groups_across(series), MOST_ROWS):
        case = results.case(row)
        array, left = case.shown().array, case.layers
        along = case.array(suited[row["equation"]].along).tolist()
        if is_in_time:
            shown, probes = spread(left, _MOST_LAYERS), results.probes
            titles = [f"t = {told_apart(along, 3)[along[k]]}" for k in shown]
        else:
            shown, probes = left[:_MOST_LAYERS], []
            titles = [f"{k}: {along[k]:.6g}" for k in shown]
        panels = [
            Panel(words, row, case.thinned(384, array, k), probes, drift=_drift_of(case))
            for k, words in zip(shown, titles, strict=True)
        ]
        more = f"; {len(shown)} of {len(left)} are shown" if len(shown) < len(left) else ""
        strips.append(Strip(f"{title}, {mesh_label(row)}{more}", panels))
    figure = gallery(strips, 0, is_signed=not is_in_time)
    note_omissions(figure, len(strips), len(series))
    return figure


def _drift_of(case: CaseResult) -> np.ndarray | None:
    """The walker's own, which `forward` does not reverse."""
    return facts_of(case.row)._replace(is_forward=False).velocity(case.array)
