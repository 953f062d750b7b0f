"""What takes a whole series: differences between meshes, rates, and the limits of its quantities."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from ..equations.interface import equation
from ..equations.limits import Trend
from ..equations.quantities import Key
from ..equations.reporting import feature_in
from ..job.row import Row, SeriesCells, as_row, cells, is_outdated, kept, probed_points
from ..numerics.convergence.limit import Limit
from ..numerics.convergence.norms import difference_norms
from ..numerics.convergence.rates import difference_rate, rate
from ..numerics.grid import Point
from ..store.schema import MEASURES, Derived, StoredLimit

Read = Callable[[str, str], np.ndarray]

_RATES = tuple(f"rate_{measure}" for measure in MEASURES)
_NOISY = 4  # the finest meshes, whose residuals may reach a limit


def derive(rows: Sequence[Row], probes: Sequence[Point], read: Read) -> dict[str, Derived]:
    """For each case of one series, given from coarse to fine.

    `read(case_id, name)` gives a stored array. It is called only for values that are not yet known.
    """
    read = lru_cache(maxsize=3)(read)
    rows = [as_row({**row, **dict.fromkeys(_RATES, math.nan)}) for row in rows]
    series: list[Row] = []
    for row in rows:
        if row["status"] == "converged":
            if series:
                _difference(series[-1], row, read)
            series.append(row)
        known = probed_points(row)
        points = [point for point in probes if point not in known]
        if row["has_solution"] and (points or all(key.point for key in row["quantities"])):
            found = equation(row["equation"]).read_off(kept(row, partial(read, row["case_id"])), points)
            row["quantities"] = found | row["quantities"]
    for coarse, fine in pairwise(series):
        _rates(coarse, fine)
    derived = {row["case_id"]: Derived(_series_cells(row), row["quantities"], {}) for row in rows}
    for last in series[-1:]:
        limit = equation(last["equation"]).limit
        derived[last["case_id"]].limits.update({key: _stored(limit(_trend(series, key))) for key in last["quantities"]})
    return derived


def _series_cells(row: Row) -> SeriesCells:
    return as_row({key: row.get(key, math.nan) for key in SeriesCells.__annotations__})


def _difference(coarse: Row, fine: Row, read: Read) -> None:
    if coarse["method_revision"] != fine["method_revision"]:
        fine.update({"difference_linf": math.nan, "difference_l2": math.nan, "difference_h": math.nan})
    elif fine.get("difference_h") != coarse["h"] and coarse["has_solution"] and fine["has_solution"]:
        coarse_u = read(coarse["case_id"], "u")
        linf, l2 = difference_norms(read(fine["case_id"], "u"), coarse_u, fine["h"])
        fine.update({"difference_linf": linf, "difference_l2": l2, "difference_h": coarse["h"]})


def _rates(coarse: Row, fine: Row) -> None:
    for measure in MEASURES:
        before, after = cells(coarse).get(measure, math.nan), cells(fine).get(measure, math.nan)
        if not measure.startswith("difference"):
            cells(fine)[f"rate_{measure}"] = rate(before, after, coarse["h"], fine["h"])
        elif fine.get("difference_h") == coarse["h"] and before > 0:
            h = coarse["difference_h"], coarse["h"], fine["h"]
            if measure == "difference_l2":  # undo the weight of the fine h on the coarse mesh's nodes
                before, after = before * h[0] / h[1], after * h[1] / h[2]
            cells(fine)[f"rate_{measure}"] = difference_rate(before, after, h)


def _stored(limit: Limit) -> StoredLimit:
    return StoredLimit(*limit[:3], limit.refusal.value if limit.refusal else "", limit.needed_h)


def _trend(series: list[Row], key: Key) -> Trend:
    having = [row for row in series if key in row["quantities"]]
    series = [row for row in having if row["method_revision"] == having[-1]["method_revision"]]
    last, residual = series[-1], max(row["residual"] for row in series[-_NOISY:])
    return Trend(
        key,
        h=[row["h"] for row in series],
        readings=[row["quantities"][key] for row in series],
        residual=residual,
        scheme=last["scheme"],
        beta=last["beta"],
        lam=last["lambda"],
        gamma=last["gamma"],
        box=((last["x_min"], last["x_max"]), (last["y_min"], last["y_max"])),
        has_shape=bool(last["has_shape"]),
        has_jumps=bool(last["has_jumps"]),
        is_irregular=last["exterior"] == "jumps",
        boundaries=[row.get("boundary", "") for row in series],
        feature=feature_in(last),
        u_max=abs(last["u_max"]),
        area=last["unknowns"] * last["h"] ** 2,
        is_outdated=is_outdated(last),
        left_out=len(having) - len(series),
    )
