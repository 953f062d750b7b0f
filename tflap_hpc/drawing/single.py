"""The figures of one solved case, for the method `plot`."""

from matplotlib.figure import Figure

from ..equations.functionals.catalogue import FUNCTIONALS
from ..equations.words import as_title, level_title
from ..errors import TflapError
from ..problems.formulas.scalars import named, text
from ..text import in_a_line
from . import flows, lines
from .figure import PrintFigure
from .gallery import Strip, gallery
from .panels import field_panel, layer_strip, shown_layer
from .style import finished, plain
from .view import Look, View


def figure_of(view: View, kind: str, look: Look, fields: list[str]) -> Figure:
    """Draw a kind of figure, by default the first that suits the case. `fields` names its further arrays."""
    stack, look = view.facts.equation.layers, look.checked()
    kinds = [("snapshots" if stack.is_in_time else "modes")] if stack else []
    if view.grid.dimension == 1:
        kinds += [*["history"] * lines.has_a_history(view), "solution", *fields]
    else:
        kinds += ["solution", "surface", *fields, *["path"] * flows.has_a_path(view), *["levels"] * bool(view.levels)]
    if named("kind", text, kind) not in ("", *kinds):
        asked = next((f"; it needs `{key}`" for key in FUNCTIONALS if key == {"path": "peak"}.get(kind, kind)), "")
        asked = " on an interval" if view.grid.dimension == 1 and kind in ("surface", "path", "levels") else asked
        raise TflapError(f"cannot draw {kind!r} of this solution{asked}; give one of {', '.join(kinds)}")
    draw = _on_an_interval if view.grid.dimension == 1 else _drawn
    return finished(lambda: draw(view, kind or kinds[0], look), look.title)


def _on_an_interval(view: View, kind: str, look: Look) -> Figure:
    figure = PrintFigure.of_size(*{"modes": (8, 3.8), "snapshots": (6.4, 3.8)}.get(kind, (5.6, 3.8)))
    axes, title = figure.add_subplot(), as_title(view.name)
    if kind == "history":
        lines.put_history(axes, view, look)
    elif kind in ("snapshots", "modes"):
        lines.put_layers(axes, view.for_zoom(look))
        title = "Modes" if kind == "modes" and view.name != axes.get_ylabel() else title
    else:
        name = view.name if kind == "solution" else view.labels.get(kind, kind)
        lines.put_field(axes, view.for_zoom(look), "u" if kind == "solution" else kind, linewidth=1.4)
        lines.put_frame(axes, view, name, kind == "solution")
        title = in_a_line(title, shown_layer(view)[2]) if kind == "solution" else name.capitalize()
    if kind != "history":
        lines.put_look(axes, look)
    axes.set_title(plain(title), fontsize=11)
    return figure


def _drawn(view: View, kind: str, look: Look) -> Figure:
    view, title, when = view.for_zoom(look), as_title(view.name), shown_layer(view)[2]
    if kind == "path":
        return flows.paths(flows.path_title(view), [("", view)], look)
    if kind == "levels":
        return flows.levels(in_a_line(level_title(view.name, view.levels), when), [("", [("", view)])], look)
    if kind in ("snapshots", "modes"):
        strip = layer_strip(view, title)
        return gallery([strip._replace(title=title if strip.name == view.name else "Modes")], 0, look)
    if kind in ("solution", "surface"):
        panel = field_panel(view, when, "u", *[64] * (kind == "surface"))
        return gallery([Strip(title, [panel], view.name)], 0, look, solid=kind == "surface")
    name = view.labels.get(kind, kind)
    return gallery(
        [Strip(name if kind in view.labels else name.capitalize(), [field_panel(view, "", kind)], name)], 0, look
    )
