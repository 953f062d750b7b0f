"""The `measure` block: the functionals that a job asks for, and the quantities that its accuracy is for."""

from collections.abc import Callable, Collection, Sequence

from ..equations.functionals.catalogue import FUNCTIONALS
from ..equations.functionals.interface import Functional
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case
from ..equations.quantities import Key
from ..numerics.mesh.grid import Point
from .entry import Entry
from .listing import Listing

MAX_ITEMS = 100


def read_measure(entry: Entry, probes: Sequence[Point], cases: Collection[Case], tell: Callable[[str], None]) -> Wanted:
    """Read the functionals, of which each must apply to one problem at least, and the quantities to refine for."""
    found: dict[Functional, Entry] = {}
    keys = entry.mapping([*FUNCTIONALS, "refine_for"])
    names = keys.pop("refine_for", None)
    for key, child in keys.items():
        found |= _listed(FUNCTIONALS[key], child)
    series = {case.problem.name: case.series for case in cases} if found else {}
    for functional, item in found.items():
        obstacles = {name: functional.obstacle(each.facts()) for name, each in series.items()}
        if all(obstacles.values()):
            raise item.error(next(iter(obstacles.values())))
        for name, obstacle in obstacles.items():
            if obstacle:
                tell(f"{item.key} is left out for {name}: {obstacle.partition(';')[0]}")
    wanted = Wanted(probes, tuple(found))
    return wanted._replace(refine_for=tuple(_to_refine_for(names, wanted, cases, tell))) if names else wanted


def _to_refine_for(entry: Entry, wanted: Wanted, cases: Collection[Case], tell: Callable[[str], None]) -> list[Key]:
    if entry.is_empty or not entry.items():
        return []
    keys = []
    for item in entry.items():
        with item.blamed():
            keys.append(wanted.key_named(item.text(), (case.series for case in cases)))
    refined = {case.problem.name: case.series for case in cases if case.series.accuracy}
    if not refined:
        tell(f"{entry.key} has no effect, since no sweep asks for an accuracy")
    for name, series in refined.items():
        if not set(keys).intersection(wanted.of(series.facts()).by_name([series.equation]).values()):
            tell(f"{entry.key} names no quantity of {name}, so all of its quantities are refined")
    return keys


def _listed(kind: type[Functional], entry: Entry) -> dict[Functional, Entry]:
    if not kind.example:
        return {kind(): entry} if entry.flag() else {}
    if entry.is_empty or not entry.items():
        return {}
    listing = Listing(entry) if kind.takes_numbers else None
    if (listing.count if listing else len(entry.items())) > MAX_ITEMS:
        raise entry.error(f"there are more than {MAX_ITEMS}; give fewer, like {kind.example}")
    found: dict[Functional, Entry] = {}
    for value, item in listing.numbers() if listing else ((each.text(), each) for each in entry.items()):
        with item.blamed():
            functional = kind.of(value)
        if found.setdefault(functional, item) is not item:
            raise item.error(f"{functional.argument[:60]} is listed twice; keep only one")
    return found
