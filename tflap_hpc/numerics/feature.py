"""What a mesh makes of a boundary, and anything in a problem that is finer than the mesh."""

import math
from typing import NamedTuple

from ..text import Word

SPLIT = 8  # a chord of an outline spans at most one square of a mesh this much finer


class Boundary(Word):
    """As a mesh sees it, from best to worst. The values are stored in result files."""

    SMOOTH = "smooth"
    CORNERS = "corners"
    REENTRANT = "re-entrant"
    THIN = "thin"


class Kind(Word):
    """The values are stored in result files."""

    GAP = "gap"
    PART = "part"
    SOURCE = "source"
    INITIAL = "initial"
    EXTERIOR = "exterior"
    DRIFT = "drift"
    POTENTIAL = "potential"

    @property
    def is_of_the_shape(self) -> bool:
        return self in (Kind.GAP, Kind.PART)


_WORDS = {
    Kind.GAP: "a hole, crack or notch of the shape is thinner than the mesh",
    Kind.PART: "a part of the shape is thinner than the mesh",
    Kind.SOURCE: "the source has detail that is finer than the mesh",
    Kind.INITIAL: "the initial value has detail that is finer than the mesh",
    Kind.EXTERIOR: "the exterior data has detail that is finer than the mesh",
    Kind.DRIFT: "the drift has detail that is finer than the mesh",
    Kind.POTENTIAL: "the potential has detail that is finer than the mesh",
}


class Feature(NamedTuple):
    kind: Kind
    place: complex  # x + iy
    h: float  # a mesh width that would resolve it; NaN if none would

    def in_words(self, h: float) -> str:
        """With its place to the digits of a mesh of width h."""
        digits = math.ceil(-math.log10(h))
        x, y = (round(c, digits) + 0 for c in (self.place.real, self.place.imag))
        return f"{_WORDS[self.kind]}: near ({x:.15g}, {y:.15g})"
