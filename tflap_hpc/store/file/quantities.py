"""The conversion between the quantities of rows and the table /quantities, with the summary's `probe_` columns."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...equations.functionals.catalogue import numbers_of
from ...equations.functionals.wanted import Wanted
from ...equations.quantities import Key, Quantities, Reading, as_cells, point_in
from ...job.row import Row
from ...numerics.convergence.limit import Limit
from ...numerics.mesh.grid import Point
from ..schema import BLANK, DTYPES, PROBE_COLUMNS, QUANTITY_COLUMNS, Columns, Derived, added_since

_NO_LIMIT = Limit()
_ADDED_LATER = [added_since(2)[name] for name in QUANTITY_COLUMNS if name in added_since(2)]


def as_tables(
    rows: Sequence[Row], derived: Mapping[str, Derived], wanted: Wanted
) -> tuple[Columns, Columns, np.ndarray]:
    """The quantities, the probe columns of the summary, which hold a case's last time, and each case's count."""
    probes = wanted.probes
    places: dict[Any, int] = {point: index for index, point in enumerate(probes)} | numbers_of(wanted.functionals)
    columns = {
        name: np.full((len(rows), len(probes)), BLANK[kind], DTYPES[kind]) for name, kind in PROBE_COLUMNS.items()
    }
    lines: list[tuple[Any, ...]] = []
    counts = np.zeros(len(rows), np.intp)
    for number, row in enumerate(rows):
        _, quantities, limits = derived[row["case_id"]]
        # A part that could not be read may have held the only list with some probe, level or region.
        numbered = [
            (key, places[listed] if listed else key.number)
            for key in quantities
            if not (listed := key.point or (key.argument and (key.quantity, key.argument))) or listed in places
        ]
        numbered.sort(key=lambda pair: (pair[0].quantity == "integral", pair[0].quantity, pair[1], pair[0].time))
        counts[number] = len(numbered)
        for key, index in numbered:
            (value, distance, unseen, *later, lead, rival, mean_u), limit = quantities[key], limits.get(key, _NO_LIMIT)
            time = math.nan if key.time is None else key.time
            place = row["case_id"], key.quantity, index, *as_cells(key.point), time
            refusal = str(limit.refusal or ""), limit.needed_h
            newer = *later, *limit.budget, lead, rival, key.argument, mean_u
            lines.append((*place, value, *limit[:3], distance, unseen, *refusal, *newer))
            if key.quantity == "probe":
                for column, cell in zip(columns.values(), (value, *limit[:3]), strict=True):
                    column[number, index] = cell
    return _table(lines), columns if probes else {}, counts


def _table(lines: list[tuple[Any, ...]]) -> Columns:
    columns = enumerate(QUANTITY_COLUMNS.items())
    return {name: np.array([line[k] for line in lines], DTYPES[kind]) for k, (name, kind) in columns}


def from_probe_columns(summary: Columns, probes: Sequence[Point]) -> Columns:
    """The quantities of a file of format version 1."""
    found = np.argwhere(~np.isnan(summary["probe_value"])).tolist() if probes else []
    lines = []
    for i, k in found:
        place = summary["case_id"][i], "probe", k, *probes[k], math.nan
        lines.append((*place, *(summary[name][i, k] for name in PROBE_COLUMNS), math.nan, *_ADDED_LATER))
    return _table(lines)


def by_case(table: Columns) -> dict[str, Quantities]:
    found: dict[str, Quantities] = defaultdict(dict)
    names: tuple[str, ...] = "case_id", "quantity", "index", "x", "y", "time", "argument"
    names += (
        "value",
        "distance",
        "unseen_error",
        "largest_u",
        "solver_error",
        "largest_error",
        "lead",
        "rival",
        "mean_u",
    )
    for line in zip(*(table[name].tolist() for name in names), strict=True):
        case_id, name, index, x, y, time, argument, *reading = line
        point, moment = point_in(x, y), None if math.isnan(time) else time
        found[case_id][Key(name, 0 if point or argument else index, point, moment, argument)] = Reading(*reading)
    return found
