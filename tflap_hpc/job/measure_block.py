"""The `measure` block: the functionals that a job asks for."""

from collections.abc import Callable, Iterable

from ..equations.functionals.catalogue import FUNCTIONALS
from ..equations.functionals.interface import Functional
from ..equations.interface import Case
from .entry import Entry
from .listing import Listing

MAX_ITEMS = 100


def read_measure(entry: Entry, cases: Iterable[Case], tell: Callable[[str], None]) -> tuple[Functional, ...]:
    """Each must apply to one problem at least."""
    found: dict[Functional, Entry] = {}
    for key, child in entry.mapping(FUNCTIONALS).items():
        found |= _listed(FUNCTIONALS[key], child)
    series = {case.problem.name: case.series for case in cases} if found else {}
    for functional, item in found.items():
        obstacles = {name: functional.obstacle(each.facts()) for name, each in series.items()}
        if all(obstacles.values()):
            raise item.error(next(iter(obstacles.values())))
        for name, obstacle in obstacles.items():
            if obstacle:
                tell(f"{item.key} is left out for {name}: {obstacle.partition(';')[0]}")
    return tuple(found)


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
