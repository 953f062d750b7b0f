"""Figures of solutions over the plane: maps and surfaces, modes and snapshots, paths and levels."""

from collections.abc import Sequence
from contextlib import suppress

from matplotlib.figure import Figure

from ...drawing import flows
from ...drawing.gallery import MOST_COLUMNS, MOST_ROWS, Panel, Strip, gallery
from ...drawing.panels import MOST_NODES, field_panel, layer_strip, shown_layer
from ...drawing.style import note_omissions
from ...drawing.view import View
from ...equations.catalogue import keys_of, with_layers
from ...equations.discrete.fitting import outline_of
from ...equations.words import as_title, level_title
from ...errors import TflapError
from ...job.row import Row, fields_of
from ...text import in_a_line, with_a_colon
from ..results.axes import SweepAxis, axes_of, labels, mesh_label, shared_labels, varying
from ..results.grouping import Rows, groups_across, spread
from ..results.naming import under_subject
from ..results.selection import Selection
from .canvas import MOST_LINES, Choices, Unsuited, finest_solutions

_MOST_FLOWS = 6


def solutions(field: str, solid: bool, results: Selection, choices: Choices) -> Figure:
    """Draw u or a further array for each series, as maps or as surfaces."""

    def panel(row: Row) -> Panel:
        view = _view(results, row).for_zoom(choices.look)
        title = in_a_line(across.label(row), shown_layer(view)[2], mesh_label(row))
        return _outlined(field_panel(view, title, field, 64 if solid else MOST_NODES), results, row)

    series = [members for members in finest_solutions(results) if field in ("u", *fields_of(members[0]))]
    if not series:
        raise Unsuited(f"no case has it; run the job with `measure: {{{field}: true}}`")
    results.check_layers("a solution")
    across, strips = _across(series), []
    for title, group in spread(_along(series, across), MOST_ROWS):
        view = _view(results, group[0][0])
        name = view.name if field == "u" else view.labels.get(field, field)
        subject = as_title(name) if field == "u" or field in view.labels else name.capitalize()
        strips.append(
            Strip(under_subject(subject, title, group[0][0]), [panel(s[0]) for s in spread(group, MOST_COLUMNS)], name)
        )
    return gallery(strips, len(series), choices.look, solid)


def layers(chosen_by: str, kind: str, results: Selection, choices: Choices) -> Figure:
    """Draw the modes or the snapshots, with a strip for each series."""
    suited = with_layers(chosen_by)
    series = [members for members in finest_solutions(results) if members[0]["equation"] in suited]
    if not series:
        raise Unsuited(f"no problem has {keys_of(suited)}")
    results.select(equation=list(suited)).check_layers(kind)
    strips = []
    for title, ((row,),) in spread(groups_across(series), MOST_ROWS):
        view = _view(results, row)
        strip = layer_strip(view.for_zoom(choices.look), "")
        subject = as_title(view.name) if strip.name == view.name else kind.capitalize()
        panels = [_outlined(panel, results, row) for panel in strip.panels]
        strips.append(
            strip._replace(title=under_subject(subject, in_a_line(title, mesh_label(row)), row), panels=panels)
        )
    figure = gallery(strips, 0, choices.look)
    note_omissions(figure, len(strips), len(series))
    return figure


def path(results: Selection, choices: Choices) -> Figure:
    rows = [row for (row,) in finest_solutions(results) if row["equation"] in with_layers("time")]
    rows = [row for row in rows if flows.has_a_path(_view(results, row))]
    if not rows:
        raise Unsuited(_lack(results, "a problem with several `times`, and `measure: {peak: true}`"))
    axes = [axis for axis in axes_of(rows) if axis.name != "h"]
    views = [(labels(varying(axes, rows), row), _view(results, row)) for row in spread(rows, _MOST_FLOWS)]
    figure = flows.paths(with_a_colon(flows.path_title(views[0][1]), shared_labels(axes, rows)), views, choices.look)
    note_omissions(figure, len(views), len(rows))
    return figure


def levels(results: Selection, choices: Choices) -> Figure:
    def zoomed(row: Row) -> View:
        return _view(results, row).for_zoom(choices.look)

    series = [members for members in finest_solutions(results) if _view(results, members[0]).levels]
    if not series:
        raise Unsuited(_lack(results, "`measure: {levels: [0.5]}`, or other levels"))
    results.check_layers("levels")
    across, rows = _across(series), [row for (row,) in series]
    groups, others = _along(series, across), [axis for axis in axes_of(rows) if axis.name not in ("h", across.name)]
    shown = [
        (labels(varying(others, rows), group[0][0]), [(across.label(row), zoomed(row)) for (row,) in some])
        for _, group in spread(groups, _MOST_FLOWS)
        if (some := spread(group, MOST_LINES))
    ]
    first, names = shown[0][1][0][1], {members[0][1].name for _, members in shown}
    subject = level_title(first.name if len(names) == 1 else "u", first.levels)
    figure = flows.levels(
        with_a_colon(subject, in_a_line(shared_labels(others, rows), shown_layer(first)[2])), shown, choices.look
    )
    note_omissions(figure, len(shown), len(groups))
    return figure


def _lack(results: Selection, needed: str) -> str:
    if "quantity" in results.choosing:
        return f"it needs {needed}, which --where quantity must not leave out"
    return f"it needs {needed}"


def _view(results: Selection, row: Row) -> View:
    return results.case(row).view()


def _across(series: Sequence[Rows]) -> SweepAxis:
    """The axis along which panels stand side by side. That is β, unless a parameter has more values."""
    rows = [members[0] for members in series]
    own = [axis for axis in axes_of(rows) if axis.name == "beta" or any(axis.name in row["parameters"] for row in rows)]
    return max(own[::-1], key=lambda axis: axis.size(rows))


def _along(series: Sequence[Rows], axis: SweepAxis) -> list[tuple[str, list[Rows]]]:
    groups = groups_across(series, axis.name)
    return [(title, sorted(group, key=lambda members: axis.order(members[0]))) for title, group in groups]


def _outlined(panel: Panel, results: Selection, row: Row) -> Panel:
    """Add the outline, which only `fitted` stores. For another scheme it comes from the job, if that can be read."""
    if panel.frame.outline is None and row["has_shape"]:
        with suppress(TflapError):
            case = results.stated_case(row)
            chords = outline_of(case.problem, case.grid).stretched(case.grid.aspect).chords
            return panel._replace(frame=panel.frame._replace(outline=chords))
    return panel
