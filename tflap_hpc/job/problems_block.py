"""The `problems` block: users' own sources, exact solutions and domains."""

from collections.abc import Callable
from pathlib import Path

from ..numerics.grid import SQUARE, Box
from ..problems.arrays import PLACEMENTS, ArraySource
from ..problems.expression import Expression
from ..problems.polygon import Polygon
from ..problems.problem import BUILT_IN, VARIABLES, Problem
from .document import Node
from .fields import Field, canonical

Locate = Callable[[str], Path]


def read_problems(field: Field, locate: Locate) -> dict[str, Problem]:
    """The built-in problems and the job's own, by canonical name. `locate` finds a data file."""
    problems = dict(BUILT_IN)
    for name, entry in field.entries().items():
        name = Field(Node(name, entry.node.place), entry.key).line()
        if canonical(name) in problems:
            raise entry.error(f"there is already a problem named '{problems[canonical(name)].name}'; rename it")
        if len(name) > 100:
            raise field.error(f"the name {name[:30]!r}... is longer than 100 characters; shorten it")
        problems[canonical(name)] = _problem(name, entry, locate)
    return problems


def _problem(name: str, field: Field, locate: Locate) -> Problem:
    keys = field.mapping(("source", "exact", "domain", "inside"))
    domain = keys["domain"].mapping(("x", "y", "inside", "polygon")) if "domain" in keys else {}
    if "inside" in keys and "inside" in domain:
        raise keys["inside"].error("is also given under domain; keep only one")
    shape = domain.get("inside") or keys.get("inside")
    polygon = _polygon(domain["polygon"]) if "polygon" in domain else None
    box = _box(domain, polygon.whole_box() if polygon else SQUARE)
    if polygon:
        if shape:
            raise shape.error("the domain has a polygon too; keep only one")
        with domain["polygon"].blamed():
            polygon.check_within(box)
    if "source" not in keys:
        if "exact" not in keys:
            raise field.error("needs a source or an exact solution; add, for example, `source: 1`")
        if shape or polygon:
            raise field.error("a source can be manufactured only on a rectangle; add `source` beside `exact`")
    return Problem(
        name,
        source=_source(keys["source"], locate) if "source" in keys else None,
        exact=keys["exact"].expression(VARIABLES) if "exact" in keys else None,
        box=box,
        inside=_condition(shape) if shape else polygon,
    )


def _source(field: Field, locate: Locate) -> Expression | ArraySource:
    if not field.is_mapping:
        if field.text().lower().endswith((".npy", ".h5", ".hdf5", ".txt", ".csv", ".dat")):
            raise field.error(f"to read a file, write {{file: {field.text()[:80]}}}")
        return field.expression(VARIABLES)
    keys = field.mapping(("file", "dataset", "grid"), required=("file",))
    path = locate(keys["file"].line()).absolute()
    dataset = keys["dataset"].line() if "dataset" in keys else ""
    placement = keys["grid"].choice(PLACEMENTS) if "grid" in keys else "boundary"
    with keys["file"].blamed():
        return ArraySource.from_file(path, dataset, placement)


def _polygon(field: Field) -> Polygon:
    points = [item.pair("[0, 1] in `polygon: [[0, 0], [1, 0], [0, 1]]`") for item in field.items()]
    with field.blamed():
        return Polygon.through(points)


def _box(domain: dict[str, Field], defaults: Box) -> Box:
    sides = []
    for key, default in zip("xy", defaults, strict=True):
        low, high = domain[key].pair("[-1, 1]") if key in domain else default
        if not 0 < high - low < 1e100:
            raise domain[key].error(f"[{low:g}, {high:g}] is not an interval; put the lower end first")
        sides.append((low, high))
    return sides[0], sides[1]


def _condition(field: Field) -> Expression:
    condition = field.expression(("x", "y"))
    if not condition.is_condition:
        raise field.error("must be a condition on x and y; write it like x^2 + y^2 < 1")
    return condition
