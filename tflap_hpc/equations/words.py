"""What a solution and its quantities are called, for a reader."""

import re
from collections.abc import Mapping, Sequence

from ..text import Word, exact, exact_point
from .functionals.catalogue import kind_named, name_of
from .interface import Facts
from .quantities import Key

Labels = Mapping[str, str]  # the user's, by x, y, u, t, and the names of parameters and quantities
NO_LABELS: Labels = {}
OF_PROBLEM = "u of "  # begins the key of the label for one problem's solution


class Meaning(Word):
    """Of u."""

    EXIT_TIME = "mean exit time"
    LANDING = "landing probability"
    SURVIVAL = "survival probability"
    DENSITY = "density"
    QUASI_STATIONARY = "quasi-stationary density"
    MODE = "first mode"
    OTHER = "u"


def meaning_of(facts: Facts, source: str, initial: str, has_a_target: bool) -> Meaning:
    """From the text of the source and of the initial value. A target is exterior data that is a condition."""
    layers, is_killed = facts.equation.layers, any(term.order == 0 for term in facts.terms)
    if layers and not layers.is_in_time:
        return Meaning.QUASI_STATIONARY if facts.is_forward else Meaning.MODE
    if layers and facts.is_forward:
        return Meaning.DENSITY
    if layers:
        return Meaning.SURVIVAL if (source, initial) == ("0", "1") and not facts.exterior else Meaning.OTHER
    if source == "0" and has_a_target:
        return Meaning.LANDING
    return Meaning.EXIT_TIME if source == "1" and not (facts.exterior or is_killed) else Meaning.OTHER


def as_title(name: str) -> str:
    """A user's label stays as it is."""
    if name == Meaning.OTHER:
        return "Solution"
    return name.capitalize() if name in tuple(Meaning) else name


def level_title(name: str, levels: Sequence[float]) -> str:
    return f"Contour of {name} = {exact(levels[0])}" if len(levels) == 1 else f"Contours of {name}"


def quantity_in_words(key: Key, u: str = "u", labels: Labels = NO_LABELS) -> str:
    """Without its time. The key's number is the one that it is shown with."""
    kind, name = kind_named(key.quantity), name_of(key.quantity, key.number)
    if name in labels:
        return labels[name]
    if key.point and key.quantity == "probe":
        return f"{u}{'' if u == 'u' else ' at '}{exact_point(*key.point)}"
    word = labels.get(key.quantity, key.quantity) if key.point or not kind.words else ""
    if key.point:
        return f"{word} at {exact_point(*key.point)}"
    if kind.words:
        u = re.sub(r" [(\[][^()]*[)\]]$", "", u) if kind.is_a_sum else u  # an integral has another unit
        return kind.words.format(u=u, x=labels.get("x", "x"), y=labels.get("y", "y"), argument=key.argument)
    return f"{word} {key.number}" if kind.is_numbered else word
