"""The functionals by their keys, and every kind of quantity by its name."""

from collections import Counter
from collections.abc import Iterable

from ..quantities import EIGENVALUE, FREQUENCY, INTEGRAL, PROBE, QuantityKind
from .interface import Functional
from .level import Level
from .moment import Moment
from .peak import Peak
from .region import Region
from .variance import Variance

FUNCTIONALS: dict[str, type[Functional]] = {kind.key: kind for kind in (Variance, Peak, Level, Region, Moment)}
_OF_EVERY_SOLVE = {kind.name: kind for kind in (PROBE, INTEGRAL, EIGENVALUE, FREQUENCY)}


def kinds_by_name() -> dict[str, QuantityKind]:
    return _OF_EVERY_SOLVE | {kind.name: kind for each in FUNCTIONALS.values() for kind in each.kinds}


def kind_named(quantity: str) -> QuantityKind:
    """The kind of a quantity. One that no catalogue lists is an equation's own, and gets the defaults."""
    return _OF_EVERY_SOLVE.get(quantity) or kinds_by_name().get(quantity) or QuantityKind(quantity)


def name_of(quantity: str, number: int) -> str:
    """The name of a quantity in filters, labels and `limits`."""
    return f"{quantity}_{number}" if kind_named(quantity).is_numbered else quantity


def functionals_behind(quantities: Iterable[tuple[str, str]]) -> list[Functional]:
    """The functionals that give these quantities, each once and in order. A quantity is its kind and its argument."""
    classes = {kind.name: each for each in FUNCTIONALS.values() for kind in each.kinds}
    return list(dict.fromkeys(classes[name](argument) for name, argument in quantities if name in classes))


def numbers_of(functionals: Iterable[Functional]) -> dict[tuple[str, str], int]:
    """Number the quantities that have an argument, within each kind. The keys are the kind and the argument."""
    counts: Counter[str] = Counter()
    numbers: dict[tuple[str, str], int] = {}
    for each in dict.fromkeys(functionals):
        numbers |= {(kind.name, each.argument): counts[each.key] for kind in each.kinds if each.argument}
        counts[each.key] += 1
    return numbers
