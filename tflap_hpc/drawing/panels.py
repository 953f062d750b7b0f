"""The panels that show one solved case: its solution, a further field, its modes or its snapshots."""

import numpy as np

from ..equations.functionals.catalogue import name_of
from ..equations.quantities import EIGENVALUE, FREQUENCY
from ..equations.words import Meaning
from ..text import told_apart, with_uncertainty
from .gallery import Panel, Strip
from .plane import Frame
from .view import View

MOST_NODES = 512  # the most that are drawn along a side
_MOST_LAYERS = 6


def shown_layer(view: View) -> tuple[str, int | None, str]:
    """The array and the layer that stand for u, and a word on which: the last time that is left, or the first mode."""
    stack = view.facts.equation.layers
    if not stack:
        return "u", None, ""
    if stack.is_in_time:
        return stack.array, view.layers[-1], _times(view, 6)[view.layers[-1]]
    return stack.array, view.layers[0], f"{stack.word} {view.layers[0]}"


def field_panel(view: View, title: str, field: str, nodes: int = MOST_NODES) -> Panel:
    """The panel of u, or of a further array, which is 0 outside the domain."""
    array, layer, _ = shown_layer(view) if field == "u" else (field, None, "")
    frame = Frame.of(view)
    is_of_u = field == "u" and (
        view.facts.equation.layers is None or view.facts.equation.layers.is_in_time or not layer
    )
    return Panel(title, view.raster(nodes, array, layer), frame if is_of_u else frame._replace(levels=()))


def layer_strip(view: View, title: str) -> Strip:
    """A strip of the first modes, or of times that are spread over the history."""
    stack, frame = view.facts.equation.layers, Frame.of(view)
    assert stack
    captions, panels = layer_captions(view), []
    changes = stack.is_in_time and (view.facts.has_drift or view.facts.exterior)  # these may vary in time
    for k, words in captions.items():
        own = frame if stack.is_in_time else frame._replace(probes=(), levels=() if k else frame.levels)
        own = Frame.of(view, k) if changes else own
        panels.append(Panel(words, view.raster(384, stack.array, k), own))
    is_named = stack.is_in_time or (list(captions) == [0] and view.name != Meaning.MODE)
    has_contours = len(panels) == 1
    return Strip(title, panels, view.name if is_named else stack.word, has_contours, stack.is_in_time)


def layer_captions(view: View) -> dict[int, str]:
    """The layers to show, with their captions."""
    assert view.facts.equation.layers
    if view.facts.equation.layers.is_in_time:
        return {k: _times(view, 3)[k] for k in _spread_in_time(view)}
    return {k: _mode_caption(view, k) for k in view.layers[:_MOST_LAYERS]}


def _times(view: View, digits: int) -> list[str]:
    assert view.facts.equation.layers
    times = view.array(view.facts.equation.layers.along).tolist()
    words = told_apart(times, digits)
    return [f"{view.labels.get('t', 't')} = {words[t]}" for t in times]


def _spread_in_time(view: View) -> list[int]:
    """Choose the times to show. More of them are early, when u changes fastest."""
    left = len(view.layers)
    if left <= _MOST_LAYERS:
        return list(view.layers)
    ranks = np.arange(_MOST_LAYERS)
    places = ranks + np.round((left - _MOST_LAYERS) * (ranks / ranks[-1]) ** 2).astype(int)
    return [view.layers[k] for k in places]


def _mode_caption(view: View, k: int) -> str:
    """The caption of a mode, with the limit of its eigenvalue, or else the value on the mesh."""
    own = view.facts.equation.own_quantity

    def in_words(quantity: str) -> str:
        name, word = name_of(quantity, k), view.labels.get(quantity, quantity)
        limit = view.limits.get(name)
        if limit and limit.uncertainty >= 0:
            return f"{word} {k} = {with_uncertainty(limit.value, limit.uncertainty)}"
        return f"{word} {k} = {view.values[name]:.4g} on this mesh"

    has_a_frequency = own == EIGENVALUE.name and view.values.get(name_of(FREQUENCY.name, k), 0) > 0
    return in_words(own) + (f", {in_words(FREQUENCY.name)}" if has_a_frequency else "")
