"""The revisions of the method. Raise REVISION whenever a change gives some cases other values or other bounds.

Revision 1 took every source at the nodes, summed exterior data in another way, and bounded no unseen error.
Revision 2 took the solver's error from its residual, and measured the error in time against the initial value. It saw
neither a drift's numerical diffusion nor a wave of two cells, and it misjudged some expressions and tiny islands.
Revision 3 refined some bounded shapes, such as a tilted ellipse, on the default square alone, which clipped them. It
let walkers leak out of wells, and it missed errors from a noise that varies, from an unseen peak and from a wall of no
width. It also used exterior data inside the domain, and judged a region by the largest u.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ..numerics.mesh.grid import SQUARE
from ..problems.formulas.expression import Expression, parse_with
from ..problems.formulas.extent import extent, reach_beyond
from ..problems.problem import VARIABLES

REVISION = 4
CLIPPED = "the default square clipped its shape; running the job again adds a series on the whole shape"

_SHAPE = re.compile(r"\) where (.*?)(?:, with (.*))?$")
_PADDING = re.compile(r" and -1 < [xy] < 1")  # the text that a shape gains when its rectangle is padded to fit a mesh
_MOST_PADDED = 1.25  # padding never takes a side of the default square farther out than this
_HITS_A_WALL = 1.5  # below this β, the values beside a wall of no width converge too slowly
_MISREAD_AREAS = 1.7  # only above this β was the bar of an area narrow enough to miss
_TIGHT_RTOL = 1e-9  # no bar would feel the error of an rtol as small as this
# What revision 2 could misjudge: waves, angles, choices, exponents that vary, and polygons of several rings.
_MISJUDGED = re.compile(r"\b(sin|cos|atan2|arctan2|where)\(|(\^|\*\*) *(\([^)]*\b)?[xy]\b|hole\(s\)")


def standing_revision(cells: Mapping[str, Any]) -> int:
    """The revision that a stored case counts as. That is the present one, if no later change bears on the case."""
    revision: int = cells["method_revision"]
    if revision == 2 and not (lacks_its_errors(cells) or _MISJUDGED.search(cells["definition"])):
        revision = 3
    return REVISION if revision == 3 and not (was_clipped(cells) or _was_misjudged_by_3(cells)) else revision


def _was_misjudged_by_3(cells: Mapping[str, Any]) -> bool:
    beta, measured = max(cells["beta"], cells["beta_y"]), {key.quantity for key in cells.get("quantities", ())}
    has_finite_variance = beta == 2 or cells["lambda"] or cells["diffusion_value"] or cells["diffusion_y_value"]
    faults = (
        cells["has_drift"] and has_finite_variance,
        cells["intensity_varies"] or cells["diffusion_varies"],
        cells["exterior"] == "jumps",
        cells.get("boundary") == "re-entrant" and cells["beta"] < _HITS_A_WALL and shape_in(cells["definition"]),
        "peak" in measured and cells.get("has_unseen"),
        "area" in measured and beta > _MISREAD_AREAS,
        "region" in measured and cells["accuracy_asked"] > 0,
    )
    return any(faults)


def was_clipped(cells: Mapping[str, Any]) -> bool:
    """Whether a case from before revision 4 was refined on the default square, though its shape reaches beyond."""
    if cells["method_revision"] >= 4 or not cells["accuracy_asked"] > 0:
        return False
    sides = cells["x_min"], cells["x_max"], cells["y_min"], cells["y_max"]
    touches_it = any(1 <= abs(side) < _MOST_PADDED for side in sides)
    return touches_it and _reaches_beyond_the_square(cells["definition"], tuple(cells["parameters"].items()), sides)


def shape_in(definition: str) -> str:
    """The text of the condition `inside`, from the column `definition`. It is empty if there is none."""
    return match[1] if (match := _SHAPE.search(definition)) else ""


@lru_cache(maxsize=1024)
def _reaches_beyond_the_square(definition: str, parameters: tuple[Any, ...], sides: tuple[float, ...]) -> bool:
    if not (match := _SHAPE.search(definition)):
        return False
    defined: dict[str, Expression] = {}
    for name, meaning in re.findall(r"(\w+) = (.*?)(?=, \w+ = |$)", match[2] or ""):
        defined[name] = parse_with(meaning, VARIABLES, dict(parameters), defined)
    condition = parse_with(_PADDING.sub("", match[1]), ("x", "y"), dict(parameters), defined)
    free = "".join(axis for axis, ends in (("x", sides[:2]), ("y", sides[2:])) if max(map(abs, ends)) < _MOST_PADDED)
    box = SQUARE[0] if "x" in free else (sides[0], sides[1]), SQUARE[1] if "y" in free else (sides[2], sides[3])
    limits = (None if axis in free else side for axis, side in zip("xy", box, strict=True))
    return not extent(condition, *limits) and bool(reach_beyond(condition, box, free))


def lacks_its_errors(cells: Mapping[str, Any]) -> bool:
    """Whether an outdated case may have an error that only solving it again would show."""
    is_beyond_2 = cells["equation"] == "evolution" or cells["has_drift"] or cells["rtol"] > _TIGHT_RTOL
    return bool(is_beyond_2 or _was_misjudged_by_3(cells))
