"""The functionals by their keys, and every kind of quantity by its name."""

from collections import Counter
from collections.abc import Iterable

from ..quantities import EIGENVALUE, FREQUENCY, INTEGRAL, PROBE, Kind
from .interface import Functional
from .level import Level
from .peak import Peak
from .region import Region
from .variance import Variance

FUNCTIONALS: dict[str, type[Functional]] = {kind.key: kind for kind in (Variance, Peak, Level, Region)}
_OF_EVERY_SOLVE = {kind.name: kind for kind in (PROBE, INTEGRAL, EIGENVALUE, FREQUENCY)}


def kinds_by_name() -> dict[str, Kind]:
    return _OF_EVERY_SOLVE | {kind.name: kind for each in FUNCTIONALS.values() for kind in each.kinds}


def kind_named(quantity: str) -> Kind:
    """An equation may have one of its own."""
    return _OF_EVERY_SOLVE.get(quantity) or kinds_by_name().get(quantity) or Kind(quantity)


def name_of(quantity: str, number: int) -> str:
    """As filters, labels and `limits` know it."""
    return f"{quantity}_{number}" if kind_named(quantity).is_numbered else quantity


def functionals_behind(quantities: Iterable[tuple[str, str]]) -> list[Functional]:
    """From quantities' kinds and arguments, each once and in their order."""
    classes = {kind.name: each for each in FUNCTIONALS.values() for kind in each.kinds}
    return list(dict.fromkeys(classes[name](argument) for name, argument in quantities if name in classes))


def numbers_of(functionals: Iterable[Functional]) -> dict[tuple[str, str], int]:
    """By the kind and the argument of each quantity that has one: its place among those of its kind."""
    counts: Counter[str] = Counter()
    numbers: dict[tuple[str, str], int] = {}
    for each in dict.fromkeys(functionals):
        numbers |= {(kind.name, each.argument): counts[each.key] for kind in each.kinds if each.argument}
        counts[each.key] += 1
    return numbers
