"""The figures of one solved case, for the method `plot`."""

from matplotlib.figure import Figure

from ..equations.functionals.catalogue import FUNCTIONALS
from ..equations.words import as_title, level_title
from ..errors import TflapError
from ..problems.formulas.scalars import named, text
from ..text import in_a_line
from . import flows
from .gallery import Strip, gallery
from .panels import field_panel, layer_strip, shown_layer
from .style import finished
from .view import Look, View


def figure_of(view: View, kind: str, look: Look, fields: list[str]) -> Figure:
    """Draw a kind of figure, by default the first that suits the case. `fields` names its further arrays."""
    stack, look = view.facts.equation.layers, look.checked()
    kinds = [("snapshots" if stack.is_in_time else "modes")] if stack else []
    kinds += ["solution", "surface", *fields, *["path"] * flows.has_a_path(view), *["levels"] * bool(view.levels)]
    if named("kind", text, kind) not in ("", *kinds):
        asked = next((f"; it needs `{key}`" for key in FUNCTIONALS if key == {"path": "peak"}.get(kind, kind)), "")
        raise TflapError(f"cannot draw {kind!r} of this solution{asked}; give one of {', '.join(kinds)}")
    return finished(lambda: _drawn(view.for_zoom(look), kind or kinds[0], look), look.title)


def _drawn(view: View, kind: str, look: Look) -> Figure:
    title, when = as_title(view.name), shown_layer(view)[2]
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
