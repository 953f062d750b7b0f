"""What is already done, in as little as a run needs to know of it."""

from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..files.lookup import version
from ..job.keeping import Kept
from ..job.row import Row, is_converged, is_outdated, is_refined, kept_of, probed_points
from ..numerics.grid import Point
from ..resources import without_cycle_search
from .folders import resolved
from .inventory import Inventory
from .parts import damage_report, list_parts
from .reading import Replaced, open_file
from .shelving import Shelf, Shelves
from .workers import ALONE, Workers


class Held(NamedTuple):
    """What is stored of a case. Most cases share one of these."""

    status: str
    kept: Kept
    points: frozenset[Point]  # that were probed


@dataclass
class Stock:
    held: dict[str, Held] = field(default_factory=dict)  # by case id
    rows: dict[str, Row] = field(default_factory=dict)  # only those that are refined, outdated or not converged
    unmerged: set[str] = field(default_factory=set)
    pending: list[str] = field(default_factory=list)
    unbegun: list[Row] = field(default_factory=list)  # those of them that stand for a series to be refined
    probes: list[Point] = field(default_factory=list)


def look_through(
    output: Path, warn: Callable[[str], None], verify: Container[str] | None = None, workers: Workers = ALONE
) -> Shelves:
    """Read without changing anything. The row of a case that is simply done may have only a few of its cells."""
    # The parts come first: one that a merge removes meanwhile is then found in the file.
    shelves = Shelves(list_parts(output), workers, verify)
    for path, reason in shelves.damaged.items():
        warn(damage_report(path, reason))
    while version(resolved(output)):
        with suppress(Replaced), open_file(output) as file:
            shelves.add_file(file, warn, briefly=True)
            break
    return shelves


@without_cycle_search()
def take_stock(
    output: Path, warn: Callable[[str], None], verify: Container[str] | None = None, workers: Workers = ALONE
) -> Stock:
    shelves = look_through(output, warn, verify, workers)
    stock = Stock(probes=shelves.probes)
    for some in workers.map(_stock_of, shelves.taken_down()):
        stock.held |= some.held
        stock.rows |= some.rows
        stock.unmerged |= some.unmerged
        stock.pending += some.pending
        stock.unbegun += some.unbegun
    return stock


def _stock_of(shelf: Shelf) -> Stock:
    inventory = Inventory(shelf)
    pending = inventory.pending()
    stock = Stock(unmerged=set(inventory.unmerged), pending=[row["case_id"] for row in pending])
    stock.unbegun = list(filter(is_refined, pending))
    shared: dict[Held, Held] = {}
    for case_id, row in inventory.rows.items():
        held = Held(row["status"], kept_of(row), frozenset(probed_points(row)))
        stock.held[case_id] = shared.setdefault(held, held)
        if is_refined(row) or is_outdated(row) or not is_converged(row):
            stock.rows[case_id] = row
    return stock
