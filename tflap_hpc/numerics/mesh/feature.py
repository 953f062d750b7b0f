"""The kinds of boundary that a mesh can see, and the details of a problem that are too fine for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...text import Word, spell_tuple

CHORDS_PER_CELL = 8  # a chord of an outline spans at most one square of a mesh that is this much finer


class Boundary(Word):
    """The regularity of a boundary as one mesh sees it, from best to worst. Result files store these values."""

    NONE = "none"  # there are only walls and infinite ends
    SMOOTH = "smooth"
    CORNERS = "corners"
    BETWEEN_NODES = "between nodes"  # an interval ends there, at another fraction of a cell on each mesh
    REENTRANT = "re-entrant"
    BRACKETED = "bracketed"  # it has thin parts, but their effect has been bounded
    THIN = "thin"


class FeatureKind(Word):
    """What an unresolved feature belongs to, unless that is a term of the operator. Result files store these values."""

    GAP = "gap"
    PART = "part"
    SOURCE = "source"
    INITIAL = "initial"
    EXTERIOR = "exterior"
    FLOW = "flow"  # the numerical diffusion of a drift
    LAYER = "layer"  # a layer in u itself
    FRONT = "front"  # a front that a reaction drives, which a coarse mesh would pin to its nodes


_OF_THE_SHAPE: dict[str, str] = {
    FeatureKind.GAP: "a hole, crack or notch of the shape is thinner than the mesh",
    FeatureKind.PART: "a part of the shape is thinner than the mesh",
}
_IN_WORDS = _OF_THE_SHAPE | {
    FeatureKind.FLOW: "the drift is so fast that the mesh's numerical diffusion outweighs the noise",
    FeatureKind.FRONT: "a front of the reaction is thinner than the mesh",
    FeatureKind.LAYER: "u has a layer that is thinner than the mesh",
}
_DATA: dict[str, str] = {FeatureKind.INITIAL: "initial value", FeatureKind.EXTERIOR: "exterior data"}


class Feature(NamedTuple):
    """A detail that the mesh does not resolve."""

    kind: str  # a FeatureKind, or the key of a term
    place: complex  # x + iy
    h: float  # a mesh width that would resolve it, or NaN if none would

    @property
    def is_of_the_shape(self) -> bool:
        return self.kind in _OF_THE_SHAPE

    def stretched(self, aspect: float) -> "Feature":
        """Move it from the plane in which cells are square to the user's coordinates."""
        return self._replace(place=complex(self.place.real, self.place.imag * aspect))

    def in_words(self, widths: Sequence[float]) -> str:
        """Describe it, and give its place to the precision of a cell with these widths."""
        of_the_data = f"the {_DATA.get(self.kind, self.kind)} has detail that is finer than the mesh"
        return (
            f"{_IN_WORDS.get(self.kind, of_the_data)}: near {spell_place((self.place.real, self.place.imag), widths)}"
        )


def spell_place(place: Sequence[float], widths: Sequence[float]) -> str:
    """Write a point to the precision of a cell with these widths."""
    rounded = (round(c, math.ceil(-math.log10(width))) + 0 for c, width in zip(place, widths, strict=False))
    return spell_tuple(f"{c:.15g}" for c in rounded)
