"""The `problems` block: users' own sources, exact solutions and domains."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..equations.catalogue import EQUATIONS
from ..equations.interface import Counted, Equation, Listed, Switch
from ..equations.steady import Steady
from ..numerics.mesh.axis import Interval
from ..numerics.mesh.grid import Box, checked_aspect
from ..problems.arrays.samples import FileKeys
from ..problems.arrays.source import PLACEMENTS, ArrayData, ArraySource, default_placement
from ..problems.formulas.expression import Expression, symbol
from ..problems.formulas.extent import extent
from ..problems.outlines import DECIMAL_MARKS, outline_from, read_outline
from ..problems.polygon import Polygon
from ..problems.problem import BUILT_IN, IN_A_REACTION, IN_TIME, VARIABLES, ZERO, Problem
from ..problems.reaction import Formula
from ..problems.rectangle import rectangle_for
from ..problems.sides import walls_of, window_of
from ..problems.vector.drawing import Drawing, OutlineKeys
from .document import Node
from .entry import Entry, canonical
from .identity import fingerprint, identity, problem_id
from .listing import Listing
from .parameters import read_parameters, unbound, with_definitions
from .terms_block import read_terms, term_keys

Locate = Callable[[str], Path]
Tell = Callable[[str], None]

_ARRAY_SUFFIXES = (".npy", ".npz", ".h5", ".hdf5", ".nc", ".mat", ".txt", ".csv", ".tsv", ".dat", ".gz", ".vtk")
_DOMAIN_KEYS = ("x", "y", "interval", "inside", "polygon", "aspect", "walls", "window")


class Posed(NamedTuple):
    """A problem with its equation, for one set of values of its parameters."""

    problem: Problem
    equation: Equation
    free: str = ""  # the axes whose sides were left to their default
    implied_source: Entry | None = None  # the key `exact`, if `exterior` beside it has made the source 0


class Family(NamedTuple):
    """A problem as the job states it, for any values of its parameters."""

    problem: Problem  # the problem at the defaults of its parameters
    id: str
    with_values: Callable[[dict[str, float]], Posed]
    used: frozenset[Any] = frozenset()  # the symbols of its parameters that stand in its formulas or its numbers


class _Files(NamedTuple):
    """Cached readers, so that each file is read once, however many values the parameters take."""

    array: Callable[[str, FileKeys], ArrayData]
    outline: Callable[[str, OutlineKeys], Drawing]


def read_problems(entry: Entry, locate: Locate, tell: Tell) -> dict[str, Family]:
    """The built-in problems and the job's own, by canonical name. `locate` finds a data file."""
    families = {key: _fixed(Posed(problem, Steady())) for key, problem in BUILT_IN.items()}
    load = _Files(
        cache(lambda name, options: ArrayData.read(locate(name).absolute(), options)),
        cache(lambda name, keys: read_outline(locate(name), keys)),
    )
    spellings: dict[str, str] = {}
    for name, child in entry.entries().items():
        name = Entry(Node(name, child.node.place), child.key).line()
        if canonical(name) in families:
            raise child.error(f"there is already a problem named '{families[canonical(name)].problem.name}'; rename it")
        if len(name) > 100:
            raise entry.error(f"the name {name[:30]!r}... is longer than 100 characters; shorten it")
        families[canonical(name)] = _family(name, child, load, spellings, tell)
    return families


def _keys(entry: Entry) -> dict[str, Entry]:
    posing = (key for kind in EQUATIONS.values() for key in kind.posed_by)
    data = "source", "exact", "domain", "inside", "exterior"
    return entry.mapping((*data, *posing, "guess", *term_keys(), "forward", "parameters", "define"))


def _fixed(posed: Posed) -> Family:
    return Family(posed.problem, problem_id(posed.problem, posed.equation), lambda _: posed)


def _family(name: str, entry: Entry, load: _Files, spellings: dict[str, str], tell: Tell) -> Family:
    declared = _keys(entry).get("parameters")
    defaults = read_parameters(declared, spellings) if declared else {}

    def bound(values: dict[str, float]) -> Entry:
        return with_definitions(replace(entry, parameters=tuple(sorted((defaults | values).items()))))

    def with_values(values: dict[str, float]) -> Posed:
        return _posed(name, bound(values), load)

    posed = with_values({})
    shape, files = posed.problem.inside, list(posed.problem.arrays().values())
    data = identity(files)
    if isinstance(shape, Polygon):
        stated = _domain_keys(_keys(bound({})))["polygon"]
        data += identity([shape]) if stated.is_mapping else []
        for warning in _outline(stated, load).warnings:
            tell(f"warning: {name}: {warning}")
    if not defaults:
        return _fixed(posed)
    symbols = tuple(sorted(map(symbol, defaults)))
    trees = unbound(with_definitions(entry, symbols), symbols)
    used = frozenset(symbols).intersection(_leaves(trees))
    return Family(posed.problem, fingerprint("p", name, symbols, trees, data), with_values, used)


def _leaves(nested: Any) -> Iterator[Any]:
    for item in nested:
        yield from _leaves(item) if isinstance(item, list | tuple) else [item]


def _domain_keys(keys: dict[str, Entry]) -> dict[str, Entry]:
    return keys["domain"].mapping(_DOMAIN_KEYS) if "domain" in keys else {}


def _posed(name: str, entry: Entry, load: _Files) -> Posed:
    keys = _keys(entry)
    keys = {key: entry for key, entry in keys.items() if not _is_switched_off(key, entry)}
    place, equation = _with_walls(_domain(keys, load), _domain_keys(keys)), _equation(keys)
    if "source" in keys:
        source = _source(keys["source"], load, place, IN_TIME)
    elif "exterior" in keys or (equation.posed_by and "exact" not in keys):
        source = ZERO
    elif "exact" in keys:
        source = None
    else:
        raise entry.error("needs a source or an exact solution; add, for example, `source: 1`")
    exact, exterior = (keys[key].expression(IN_TIME) if key in keys else None for key in ("exact", "exterior"))
    initial, guess = (
        Problem("", _source(keys[key], load, place)) if key in keys else None for key in ("initial", "guess")
    )
    if equation.moments and not initial:
        initial = Problem("", exact=exact).exact_at_the_start()
    reaction = _reaction(keys["reaction"]) if "reaction" in keys else None
    terms, aspect = read_terms(keys, place.dimension), _aspect(_domain_keys(keys).get("aspect"))
    if equation.is_of_a_density:
        if "forward" in keys and not terms.is_forward:
            raise keys["forward"].error("a stationary density always solves the forward equation; leave it out")
        terms = replace(terms, is_forward=True)
    with entry.blamed():
        stated = name, source, exact, place.box, place.inside, 0, exterior, initial, entry.parameters, terms, aspect
        problem = Problem(*stated, walls=place.walls, reaction=reaction, guess=guess)
        equation.check(problem)
    problem = replace(problem, defined=tuple(f"{name} = {each.text}" for name, each in entry.defined))
    if misplaced := problem.misplaced_variable():
        raise (keys | _domain_keys(keys))[misplaced[0]].error(misplaced[1])
    can_move = problem.dimension == 2 and not problem.walls
    free = "".join(axis for axis in "xy" if axis not in _domain_keys(keys)) if can_move else ""
    return Posed(problem, equation, free, keys.get("exact") if exterior and "source" not in keys else None)


def _reaction(entry: Entry) -> Formula:
    if any(symbol(name) == "u" for name, _ in entry.defined):
        raise entry.error("u is the solution here, but `define` gives it another meaning; rename that")
    return Formula(entry.expression(IN_A_REACTION))


def _is_switched_off(key: str, entry: Entry) -> bool:
    return any(isinstance(kind.keys.get(key), Switch) for kind in EQUATIONS.values()) and not entry.flag()


def _with_walls(place: Problem, domain: dict[str, Entry]) -> Problem:
    """Add the walls, which infinite ends imply, and put any window in place of those ends."""
    walls, box = walls_of(None, place.box), place.box
    if "walls" in domain:
        stated = _nested(domain["walls"], Entry.text)
        with domain["walls"].blamed():
            walls = walls_of(stated, box)
    if "window" in domain:
        stated = _nested(domain["window"], Entry.number)
        with domain["window"].blamed():
            box = window_of(stated, box)
    return replace(place, box=box, walls=walls)


def _nested(entry: Entry, read: Callable[[Entry], Any]) -> Any:
    if entry.is_mapping:
        return {key: _nested(child, read) for key, child in entry.mapping(("x", "y")).items()}
    return [_nested(item, read) for item in entry.items()] if isinstance(entry.node.value, list) else read(entry)


def _domain(keys: dict[str, Entry], load: _Files) -> Problem:
    """A problem that has this domain, and no data yet."""
    domain = _domain_keys(keys)
    if "inside" in keys and "inside" in domain:
        raise keys["inside"].error("is also given under domain; keep only one")
    condition = domain.get("inside") or keys.get("inside")
    if condition and "polygon" in domain:
        raise condition.error("the domain has a polygon too; keep only one")
    if "interval" in domain:
        for key in sorted(domain.keys() - {"interval", "inside", "walls", "window"}):
            raise domain[key].error("is for the plane, and `interval` for one dimension; keep only one")
        return Problem("", ZERO, box=(_side(domain["interval"]),), inside=_condition(condition) if condition else None)
    sides = [_side(domain[axis]) if axis in domain else None for axis in "xy"]
    if "polygon" not in domain:
        return Problem("", ZERO, box=rectangle_for(None, *sides), inside=_condition(condition) if condition else None)
    polygon = _outline(domain["polygon"], load).polygon
    with domain["polygon"].blamed():
        return Problem("", ZERO, box=rectangle_for(polygon, *sides), inside=polygon)


def _aspect(entry: Entry | None) -> float | None:
    if entry is None:
        return None
    value = entry.number()
    with entry.blamed():
        return checked_aspect(value)


def _side(entry: Entry) -> Interval:
    low, high = entry.pair("[-1, 1]", Entry.end)
    if not low < high or 1e100 < high - low < math.inf:
        raise entry.error(f"[{low:.15g}, {high:.15g}] is not an interval; put the lower end first")
    return low, high


def _equation(keys: dict[str, Entry]) -> Equation:
    """The first equation that any of the keys asks for, or else the steady one."""
    kind = next((kind for kind in EQUATIONS.values() if keys.keys() & kind.posed_by), Steady)
    given = [key for key in kind.posed_by if key in keys]
    for key in kind.posed_by:
        if key not in keys and not (key == "initial" and "exact" in keys):
            raise keys[given[0]].error(f"needs `{key}` beside it; add, for example, `{key}: {kind.posed_by[key]}`")
    for key, entry in keys.items():
        if key == "forward" and key not in kind.takes:
            fix = "give `initial` and `times`, `eigenvalues` or `reaction` beside it, or remove it"
            raise entry.error(f"is for a density; {fix}")
        if key == "guess" and not given:
            raise entry.error("is for a steady state with a reaction; give `reaction` beside it, or remove it")
        if key not in (*kind.posed_by, *kind.takes, *term_keys(), "domain", "inside", "parameters", "define"):
            raise entry.error(f"does not go with `{given[0]}`; remove it, or make that a problem of its own")
    return kind(**{key: _own_value(keys[key], how) for key, how in kind.keys.items()})


def _own_value(entry: Entry, how: Counted | Listed | Switch) -> int | tuple[float, ...]:
    if isinstance(how, Switch):
        return entry.flag()
    if isinstance(how, Counted):
        count = entry.integer()
        with entry.blamed():
            return how.check(count)
    listing = Listing(entry)
    with entry.blamed():
        how.check_count(listing.count)
    return tuple(sorted(set(listing.checked(how.check))))


def _source(
    entry: Entry, load: _Files, domain: Problem, variables: tuple[str, ...] = VARIABLES
) -> Expression | ArraySource:
    if not entry.is_mapping:
        if entry.text().lower().endswith(_ARRAY_SUFFIXES):
            raise entry.error(f"to read a file, write {{file: {entry.text()[:80]}}}")
        return entry.expression(variables)
    if domain.is_unbounded:
        raise entry.error("is an array, which cannot cover an infinite domain; give an expression")
    readers: dict[str, Callable[[Entry], Any]] = {
        "dataset": Entry.line,
        **dict.fromkeys(("transpose", "coordinates", "header", "labels"), Entry.flag),
        "layout": lambda child: child.choice(("matrix", "table")),
        "decimal": lambda child: child.choice(DECIMAL_MARKS),
    }
    for key in ("transpose", "layout") if domain.dimension == 1 else ():
        del readers[key]
    keys = entry.mapping(("file", "grid", *readers), required=("file",))
    name = keys["file"].line()
    options = FileKeys(**{key: read(keys[key]) for key, read in readers.items() if key in keys})
    options = options._replace(dimension=domain.dimension)
    placement = keys["grid"].choice(PLACEMENTS) if "grid" in keys else ""
    with keys["file"].blamed():
        data, needed = load.array(name, options), _around_the_shape(domain)
        placement = placement or default_placement(data, domain.box, needed)
        return ArraySource.of(data, placement, domain.box, domain.holds if domain.inside else None, needed)


def _around_the_shape(domain: Problem) -> Box | None:
    if isinstance(domain.inside, Expression) and domain.dimension == 1:
        return (extent(domain.inside, *domain.box, *domain.box) or domain.box)[:1]
    if isinstance(domain.inside, Expression):
        return extent(domain.inside, *domain.box) or domain.box
    return domain.inside.bounds if isinstance(domain.inside, Polygon) else None


def _outline(entry: Entry, load: _Files) -> Drawing:
    if entry.is_mapping:
        keys = entry.mapping(("file", *OutlineKeys._fields), required=("file",))
        name, (crs, layer) = keys["file"].line(), (keys[key].line() if key in keys else "" for key in ("crs", "layer"))
        decimal = keys["decimal"].choice(DECIMAL_MARKS) if "decimal" in keys else ""
        with keys["file"].blamed():
            return load.outline(name, OutlineKeys(crs, layer, decimal))
    if isinstance(entry.node.value, str):
        raise entry.error(f"expected a list of vertices; to read a file, write {{file: {entry.text()[:80]}}}")
    lists = _nested_points(entry)
    with entry.blamed():
        return outline_from(lists)


def _nested_points(entry: Entry) -> list[Any]:
    def is_a_point(item: Entry) -> bool:
        return not (item.items() and isinstance(item.items()[0].node.value, list))

    example = "[0, 1] in `polygon: [[0, 0], [1, 0], [0, 1]]`"
    return [item.pair(example) if is_a_point(item) else _nested_points(item) for item in entry.items()]


def _condition(entry: Entry) -> Expression:
    condition = entry.expression(("x", "y"))
    if not condition.is_condition:
        raise entry.error("must be a condition on x and y; write it like x^2 + y^2 < 1")
    return condition
