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
    BRACKETED = "bracketed"  # thin, but what that can change has been bounded
    THIN = "thin"


class Kind(Word):
    """What has the detail, if it is not a term of the operator. The values are stored in result files."""

    GAP = "gap"
    PART = "part"
    SOURCE = "source"
    INITIAL = "initial"
    EXTERIOR = "exterior"
    FLOW = "flow"  # the numerical diffusion of a drift
    LAYER = "layer"  # in u itself


_OF_THE_SHAPE: dict[str, str] = {
    Kind.GAP: "a hole, crack or notch of the shape is thinner than the mesh",
    Kind.PART: "a part of the shape is thinner than the mesh",
}
_IN_WORDS = _OF_THE_SHAPE | {
    Kind.FLOW: "the drift is so fast that the mesh's numerical diffusion outweighs the noise",
    Kind.LAYER: "u has a layer that is thinner than the mesh",
}
_DATA: dict[str, str] = {Kind.INITIAL: "initial value", Kind.EXTERIOR: "exterior data"}


class Feature(NamedTuple):
    kind: str  # a Kind, or a term's key
    place: complex  # x + iy
    h: float  # a mesh width that would resolve it; NaN if none would

    @property
    def is_of_the_shape(self) -> bool:
        return self.kind in _OF_THE_SHAPE

    def stretched(self, aspect: float) -> "Feature":
        """From the plane in which cells are square to the user's."""
        return self._replace(place=complex(self.place.real, self.place.imag * aspect))

    def in_words(self, h: float, aspect: float = 1.0) -> str:
        """With its place to the digits of a mesh of width h."""
        of_the_data = f"the {_DATA.get(self.kind, self.kind)} has detail that is finer than the mesh"
        return f"{_IN_WORDS.get(self.kind, of_the_data)}: near {spell_place(self.place, h, aspect)}"


def spell_place(place: complex, h: float, aspect: float = 1.0) -> str:
    """To the digits of a mesh of width h."""
    x, y = (round(c, math.ceil(-math.log10(width))) + 0 for c, width in ((place.real, h), (place.imag, h * aspect)))
    return f"({x:.15g}, {y:.15g})"
