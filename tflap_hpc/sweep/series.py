"""Columns that take a whole series: differences between meshes, rates and extrapolated probes."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..job.row import Row, SeriesCells, as_row, cells, grid_of
from ..numerics.convergence.extrapolation import Limit, extrapolate, refusal
from ..numerics.convergence.interpolation import value_at
from ..numerics.convergence.norms import difference_norms
from ..numerics.convergence.rates import difference_rate, rate
from ..numerics.grid import Point
from ..numerics.weights.schemes import scheme_order
from ..store.schema import MEASURES, Derived

_RATES = tuple(f"rate_{measure}" for measure in MEASURES)


def derive(rows: Sequence[Row], probes: Sequence[Point], read: Callable[[str, str], np.ndarray]) -> dict[str, Derived]:
    """For each case of one series, given from coarse to fine.

    `read(case_id, name)` gives a stored array. It is called only for values that are not yet known.
    """
    solution = lru_cache(maxsize=2)(lambda case_id: read(case_id, "u"))
    rows = [as_row({**row, **dict.fromkeys(_RATES, math.nan), "probes": dict(row["probes"])}) for row in rows]
    series: list[Row] = []
    for row in rows:
        if row["status"] == "converged":
            if series:
                _difference(series[-1], row, solution)
            series.append(row)
        for point in probes:
            if point not in row["probes"] and row["has_solution"]:
                row["probes"][point] = value_at(solution(row["case_id"]), grid_of(row), *point)
    for coarse, fine in pairwise(series):
        _rates(coarse, fine)

    def probe(row: Row, point: Point) -> tuple[float, float, float, str]:
        if series and row is series[-1] and point in row["probes"]:
            return row["probes"][point], *_limit([member for member in series if point in member["probes"]], point)
        return row["probes"].get(point, math.nan), math.nan, math.nan, ""

    return {row["case_id"]: Derived(_series_cells(row), [probe(row, p) for p in probes]) for row in rows}


def _series_cells(row: Row) -> SeriesCells:
    return as_row({key: row.get(key, math.nan) for key in SeriesCells.__annotations__})


def _difference(coarse: Row, fine: Row, solution: Callable[[str], np.ndarray]) -> None:
    if fine.get("difference_h") != coarse["h"] and coarse["has_solution"] and fine["has_solution"]:
        coarse_u = solution(coarse["case_id"])
        linf, l2 = difference_norms(solution(fine["case_id"]), coarse_u, fine["h"])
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


def _limit(series: list[Row], point: Point) -> Limit:
    last = series[-1]
    if last["has_shape"]:
        return refusal("the error of a staircase boundary is irregular in h")
    if last["has_jumps"]:
        return refusal("the source has a condition or a step, whose error is irregular in h")
    gaps = (point[0] - last["x_min"], last["x_max"] - point[0], point[1] - last["y_min"], last["y_max"] - point[1])
    if min(gaps) <= 0:
        return Limit(0.0, 0.0, "outside the domain, where u = 0")
    noise = max(row["residual"] for row in series[-4:]) * abs(last["u_max"])
    order = scheme_order(last["scheme"], last["beta"], last["lambda"], last["gamma"])
    h, values = [row["h"] for row in series], [row["probes"][point] for row in series]
    return extrapolate(h, values, beta=last["beta"], lam=last["lambda"], order=order, gap=min(gaps), noise=noise)
