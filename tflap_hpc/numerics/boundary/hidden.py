"""The search for a crack, a hole or a piece of a shape that its traced outline lacks.

Boxes away from the outline on which the condition is undecided are quartered until it is decided, or until a
point in them turns out to be on the wrong side.
"""

import math

import numpy as np

from ..averaging.data import Data, placed
from ..mesh.boxes import Boxes, cells_where
from ..mesh.feature import Feature, FeatureKind
from ..mesh.grid import Grid
from .outline import Outline

# Nothing is sought within so many cells of the outline, since the tip of a wedge is always too fine to trace.
_MARGINS = {FeatureKind.GAP: 0.75, FeatureKind.PART: 6.0}
_MOST_BOXES = 2**13  # at most so many boxes of each size are kept, chosen at random
_HALVINGS = 60  # so many reach the last bit of a coordinate
_DIRECTIONS = np.exp(1j * np.pi / 8 * np.arange(8))


def hidden_feature(condition: Data, grid: Grid, outline: Outline) -> Feature | None:
    in_cells = condition.in_cells(grid)
    cells = cells_where(lambda boxes: in_cells.roughness(boxes) > 0, grid.cells)
    boxes = placed(cells.parts(), grid)
    boxes = boxes.take(condition.roughness(boxes) > 0)
    boxes = boxes.take(~outline.is_within(boxes.middles, _MARGINS[FeatureKind.GAP] * grid.h))
    if not boxes.size:
        return None
    depth = outline.nearest(boxes.middles).distance / grid.h
    for kind, chosen in ((FeatureKind.GAP, depth > 0), (FeatureKind.PART, depth < -_MARGINS[FeatureKind.PART])):
        if feature := _search(condition, boxes.take(chosen), kind, grid.h):
            return feature
    return None


def _search(condition: Data, boxes: Boxes, kind: FeatureKind, h: float) -> Feature | None:
    sought = float(kind is FeatureKind.PART)
    random = np.random.default_rng(0)
    for _ in range(_HALVINGS):
        if not boxes.size:
            break
        for point in boxes.middles[condition.at(boxes.middles) == sought][:4]:
            widths = _widths(condition, point, sought, h)
            if widths.max() > 0:  # a single point has no effect
                return Feature(kind, complex(point), float(widths.min() / 2) or math.nan)
        boxes = boxes.parts()
        boxes = boxes.take(condition.roughness(boxes) > 0)
        if boxes.size > _MOST_BOXES:
            boxes = boxes.take(np.sort(random.permutation(boxes.size)[:_MOST_BOXES]))
    return None


def _widths(condition: Data, point: complex, sought: float, h: float) -> np.ndarray:
    """The widths of the feature at a point along several directions. A single point has the width 0."""
    steps = np.geomspace(max(1e-12 * h, 1e-14 * abs(point)), h, 200)
    directions = np.round(np.array([_DIRECTIONS, -_DIRECTIONS]), 12)
    stays = np.logical_and.accumulate(condition.at(point + directions[..., None] * steps) == sought, axis=-1)
    return (stays * steps).max(axis=-1).sum(axis=0)
