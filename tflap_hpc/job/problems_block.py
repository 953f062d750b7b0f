"""The `problems` block: users' own sources, exact solutions and domains."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..equations.checks import check_time_count, checked_count, checked_time
from ..numerics.grid import SQUARE, Box
from ..problems.arrays.samples import Options
from ..problems.arrays.source import PLACEMENTS, ArraySource, Data
from ..problems.clipping import clipping
from ..problems.expression import Expression, symbol
from ..problems.polygon import Polygon
from ..problems.problem import BUILT_IN, VARIABLES, ZERO, Problem
from .axes import Axis
from .case import fingerprint
from .document import Node
from .fields import Field, canonical
from .parameters import read_parameters, unbound

Locate = Callable[[str], Path]
Load = Callable[[str, Options], Data]
Tell = Callable[[str], None]

_ARRAY_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".nc", ".mat", ".txt", ".csv", ".tsv", ".dat", ".gz")
_KEYS = ("source", "exact", "domain", "inside", "exterior", "eigenvalues", "initial", "times", "parameters")
_DOMAIN_KEYS = ("x", "y", "inside", "polygon")


class Family(NamedTuple):
    """A problem as the job states it, for any values of its parameters."""

    problem: Problem  # at their defaults
    id: str
    with_values: Callable[[dict[str, float]], Problem]


def read_problems(field: Field, locate: Locate, tell: Tell) -> dict[str, Family]:
    """The built-in problems and the job's own, by canonical name. `locate` finds a data file."""
    families = {key: _fixed(problem) for key, problem in BUILT_IN.items()}
    load = cache(lambda name, options: Data.read(locate(name).absolute(), options))
    spellings: dict[str, str] = {}
    for name, entry in field.entries().items():
        name = Field(Node(name, entry.node.place), entry.key).line()
        if canonical(name) in families:
            raise entry.error(f"there is already a problem named '{families[canonical(name)].problem.name}'; rename it")
        if len(name) > 100:
            raise field.error(f"the name {name[:30]!r}... is longer than 100 characters; shorten it")
        families[canonical(name)] = _family(name, entry, load, spellings, tell)
    return families


def _fixed(problem: Problem) -> Family:
    return Family(problem, fingerprint("p", *problem.identity()), lambda _: problem)


def _family(name: str, field: Field, load: Load, spellings: dict[str, str], tell: Tell) -> Family:
    declared = field.mapping(_KEYS).get("parameters")
    defaults = read_parameters(declared, spellings) if declared else {}

    warnings: list[str] = []

    def with_values(values: dict[str, float]) -> Problem:
        bound = replace(field, parameters=tuple(sorted((defaults | values).items())))
        problem = _problem(name, bound, load)
        if isinstance(problem.inside, Expression) and not warnings:
            domain = bound.mapping(_KEYS).get("domain")
            given = domain.mapping(_DOMAIN_KEYS) if domain else {}
            if warning := clipping(problem.inside, "".join(axis for axis in "xy" if axis not in given), problem.box):
                warnings.append(warning)
                own = "".join(f", {key} = {value:.15g}" for key, value in bound.parameters)
                tell(f"warning: {name}{own}: {warning}")
        return problem

    problem = with_values({})
    if not defaults:
        return _fixed(problem)
    symbols = tuple(sorted(map(symbol, defaults)))
    data = [array.identity() for array in problem.functions().values() if isinstance(array, ArraySource)]
    return Family(problem, fingerprint("p", name, symbols, unbound(field, symbols), data), with_values)


def _problem(name: str, field: Field, load: Load) -> Problem:
    keys = field.mapping(_KEYS)
    domain = keys["domain"].mapping(_DOMAIN_KEYS) if "domain" in keys else {}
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
    place = Problem(name, box=box, inside=_condition(shape) if shape else polygon)
    equation, extras = _equation(keys, load, place)
    is_homogeneous = "exterior" in keys or equation != "steady"
    if "source" not in keys and not is_homogeneous:
        if "exact" not in keys:
            raise field.error("needs a source or an exact solution; add, for example, `source: 1`")
        if shape or polygon:
            raise field.error("a source can be manufactured only on a rectangle; add `source` beside `exact`")
    return replace(
        place,
        source=_source(keys["source"], load, place) if "source" in keys else ZERO if is_homogeneous else None,
        exact=keys["exact"].expression(VARIABLES) if "exact" in keys else None,
        exterior=keys["exterior"].expression(VARIABLES) if "exterior" in keys else None,
        equation=equation,
        extras=extras,
        parameters=field.parameters,
    )


def _equation(keys: dict[str, Field], load: Load, place: Problem) -> tuple[str, tuple[tuple[str, Any], ...]]:
    """The kind that the keys ask for, and its own values."""

    def refuse(own: str, *others: str) -> None:
        for key in others:
            if key in keys:
                raise keys[key].error(f"does not go with `{own}`; remove it, or make that a problem of its own")

    if "eigenvalues" in keys:
        refuse("eigenvalues", "source", "exact", "exterior", "initial", "times")
        count = keys["eigenvalues"].integer()
        with keys["eigenvalues"].blamed():
            return "eigen", (("eigenvalues", checked_count(count)),)
    for key, partner, example in (("initial", "times", "[0.1, 0.5, 2]"), ("times", "initial", "1")):
        if key in keys and partner not in keys:
            raise keys[key].error(f"needs `{partner}` beside it; add, for example, `{partner}: {example}`")
    if "initial" in keys:
        refuse("initial", "exact")
        return "evolution", (("initial", _source(keys["initial"], load, place)), ("times", _times(keys["times"])))
    return "steady", ()


def _times(field: Field) -> tuple[float, ...]:
    axis = Axis(field)
    with field.blamed():
        check_time_count(axis.count)
    times = set()
    for time, item in axis.numbers():
        with item.blamed():
            times.add(checked_time(time))
    return tuple(sorted(times))


def _source(field: Field, load: Load, domain: Problem) -> Expression | ArraySource:
    if not field.is_mapping:
        if field.text().lower().endswith(_ARRAY_SUFFIXES):
            raise field.error(f"to read a file, write {{file: {field.text()[:80]}}}")
        return field.expression(VARIABLES)
    readers: dict[str, Callable[[Field], Any]] = {
        "dataset": Field.line,
        **dict.fromkeys(("transpose", "coordinates", "header", "labels"), Field.flag),
        "layout": lambda entry: entry.choice(("matrix", "table")),
        "decimal": lambda entry: entry.choice(("point", "comma")),
    }
    keys = field.mapping(("file", "grid", *readers), required=("file",))
    name, options = (
        keys["file"].line(),
        Options(**{key: read(keys[key]) for key, read in readers.items() if key in keys}),
    )
    placement = keys["grid"].choice(PLACEMENTS) if "grid" in keys else "boundary"
    with keys["file"].blamed():
        return ArraySource.of(load(name, options), placement, domain.box, domain.holds if domain.inside else None)


def _polygon(field: Field) -> Polygon:
    points = [item.pair("[0, 1] in `polygon: [[0, 0], [1, 0], [0, 1]]`") for item in field.items()]
    with field.blamed():
        return Polygon.through(points)


def _box(domain: dict[str, Field], defaults: Box) -> Box:
    sides = []
    for key, default in zip("xy", defaults, strict=True):
        low, high = domain[key].pair("[-1, 1]") if key in domain else default
        if not 0 < high - low < 1e100:
            raise domain[key].error(f"[{low:.15g}, {high:.15g}] is not an interval; put the lower end first")
        sides.append((low, high))
    return sides[0], sides[1]


def _condition(field: Field) -> Expression:
    condition = field.expression(("x", "y"))
    if not condition.is_condition:
        raise field.error("must be a condition on x and y; write it like x^2 + y^2 < 1")
    return condition
