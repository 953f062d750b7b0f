"""The names of a solution and of its quantities, as titles and tables show them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..problems.formulas.expression import Expression
from ..problems.formulas.operations import CONDITIONS
from ..problems.given import Given
from ..text import Word, exact, exact_point
from .functionals.catalogue import kind_named, name_of
from .interface import Facts, Series
from .quantities import Key

Labels = Mapping[str, str]  # the user's labels, under x, y, u, t, and the names of parameters and quantities
NO_LABELS: Labels = {}
OF_PROBLEM = "u of "  # begins the key of the label for one problem's solution


class Meaning(Word):
    """What u stands for. Result files store these values."""

    EXIT_TIME = "mean exit time"
    LANDING = "landing probability"
    SURVIVAL = "survival probability"
    DENSITY = "density"
    QUASI_STATIONARY = "quasi-stationary density"
    STATIONARY = "stationary density"
    MODE = "first mode"
    OTHER = "u"


def meaning_of(facts: Facts, source: str, initial: str, has_a_target: bool) -> Meaning:
    """Tell what u is from the text of the source and of the initial value.

    A target is exterior data that is a condition.
    """
    layers, is_killed = facts.equation.layers, any(term.order == 0 for term in facts.terms)
    if facts.equation.is_of_a_density:
        return Meaning.STATIONARY
    if layers and not layers.is_in_time:
        return Meaning.QUASI_STATIONARY if facts.is_forward else Meaning.MODE
    if layers and facts.is_forward:
        return Meaning.DENSITY
    if layers:
        return Meaning.SURVIVAL if (source, initial) == ("0", "1") and not facts.exterior else Meaning.OTHER
    if source == "0" and has_a_target:
        return Meaning.LANDING
    return Meaning.EXIT_TIME if source == "1" and not (facts.exterior or is_killed) else Meaning.OTHER


def meaning_of_series(series: Series) -> Meaning:
    problem, g = series.problem, series.problem.exterior
    is_a_target = isinstance(g, Expression) and isinstance(g.tree, tuple) and g.tree[0] in CONDITIONS
    if problem.reaction and not problem.terms.is_forward:
        return Meaning.OTHER
    source, initial = (_as_a_number(problem.sources()[key]) for key in ("source", "initial"))
    return meaning_of(series.facts(), source, initial, is_a_target)


def _as_a_number(stated: Any) -> str:
    """The text of a source that is a constant, or else nothing."""
    value = stated.values if isinstance(stated, Given) else stated.tree if isinstance(stated, Expression) else None
    return exact(float(value)) if isinstance(value, int | float) else ""


def as_title(name: str) -> str:
    """Capitalise one of our own names. A user's label stays as it is."""
    if name == Meaning.OTHER:
        return "Solution"
    return name.capitalize() if name in tuple(Meaning) else name


def level_title(name: str, levels: Sequence[float]) -> str:
    return f"Contour of {name} = {exact(levels[0])}" if len(levels) == 1 else f"Contours of {name}"


def quantity_in_words(key: Key, u: str = "u", labels: Labels = NO_LABELS, dimension: int = 2) -> str:
    """The name of a quantity, without its time. The key must have the number that it is shown with."""
    kind, name = kind_named(key.quantity), name_of(key.quantity, key.number)
    if name in labels:
        return labels[name]
    if key.point and key.quantity == "probe":
        return f"u({exact_point(*key.point).strip('()')})" if u == "u" else f"{u} at {exact_point(*key.point)}"
    word = labels.get(key.quantity, key.quantity) if key.point or not kind.words else ""
    if key.point:
        return f"{word} at {exact_point(*key.point)}"
    if kind.words:
        u = re.sub(r" [(\[][^()]*[)\]]$", "", u) if kind.is_a_sum else u  # an integral has another unit
        axes, size = {axis: labels.get(axis, axis) for axis in "xy"}, "area" if dimension == 2 else "length"
        return kind.words.format(u=u, argument=key.argument, area=size, **axes)
    return f"{word} {key.number}" if kind.is_numbered else word
