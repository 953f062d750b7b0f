"""Columns that take a whole series: differences between meshes, rates and extrapolated probes."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import groupby, pairwise

import numpy as np

from ..numerics.extrapolation import Limit, extrapolate, refusal
from ..numerics.grid import Grid, Point
from ..numerics.interpolation import value_at
from ..numerics.norms import difference_norms
from ..numerics.rates import difference_rate, rate, scheme_order
from .schema import BLANK, MEASURES, PROBE_COLUMNS, Row


def grid_of(row: Row) -> Grid:
    return Grid.with_spacing(row["h"], ((row["x_min"], row["x_max"]), (row["y_min"], row["y_max"])))


def derive(rows: Sequence[Row], probes: Sequence[Point], read: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
    """Fill in the rows, which are in the file's order, and return the probe columns.

    `read(case_id)` gives a stored solution. It is called only for values that are not yet known.
    """
    solution = lru_cache(maxsize=2)(read)
    shape = len(rows), len(probes)
    columns = {
        key: np.full(shape, BLANK[kind], object if kind is str else float) for key, kind in PROBE_COLUMNS.items()
    }
    for _, members in groupby(enumerate(rows), lambda member: member[1]["series_id"]):
        series: list[Row] = []
        finest = 0
        for index, row in members:
            row.update(dict.fromkeys((f"rate_{measure}" for measure in MEASURES), math.nan))
            if row["status"] == "converged":
                if series:
                    _difference(series[-1], row, solution)
                series.append(row)
                finest = index
            for point in probes:
                if point not in row["probes"] and row["has_solution"]:
                    row["probes"][point] = value_at(solution(row["case_id"]), grid_of(row), *point)
            columns["probe_value"][index] = [row["probes"].get(point, math.nan) for point in probes]
        for coarse, fine in pairwise(series):
            _rates(coarse, fine)
        for k, point in enumerate(probes):
            if series and point in series[-1]["probes"]:
                limit = _limit([row for row in series if point in row["probes"]], point)
                for key, value in zip(("extrapolated", "uncertainty", "note"), limit, strict=True):
                    columns[f"probe_{key}"][finest, k] = value
    return columns if probes else {}


def _difference(coarse: Row, fine: Row, solution: Callable[[str], np.ndarray]) -> None:
    if fine.get("difference_h") != coarse["h"] and coarse["has_solution"] and fine["has_solution"]:
        coarse_u = solution(coarse["case_id"])
        linf, l2 = difference_norms(solution(fine["case_id"]), coarse_u, fine["h"])
        fine.update(difference_linf=linf, difference_l2=l2, difference_h=coarse["h"])


def _rates(coarse: Row, fine: Row) -> None:
    for measure in MEASURES:
        before, after = coarse.get(measure, math.nan), fine.get(measure, math.nan)
        if not measure.startswith("difference"):
            fine[f"rate_{measure}"] = rate(before, after, coarse["h"], fine["h"])
        elif fine.get("difference_h") == coarse["h"] and before > 0:
            h = coarse["difference_h"], coarse["h"], fine["h"]
            if measure == "difference_l2":  # undo the weight of the fine h on the coarse mesh's nodes
                before, after = before * h[0] / h[1], after * h[1] / h[2]
            fine[f"rate_{measure}"] = difference_rate(before, after, h)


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
