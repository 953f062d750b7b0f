"""The results that take a whole series: differences between meshes, rates, and the limits of its quantities."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..equations.functionals.wanted import Wanted
from ..equations.limits.rules import limits_of
from ..equations.limits.trend import MeshResult
from ..equations.quantities import Key
from ..equations.revisions import CLIPPED, standing_revision, was_clipped
from ..job.row import (
    Row,
    SeriesCells,
    cell,
    facts_of,
    grid_of,
    is_converged,
    is_refined,
    probed_points,
    stored_answer,
)
from ..numerics.convergence.norms import difference_between
from ..numerics.convergence.rates import difference_rate, rate
from ..problems.terms.catalogue import TERMS
from ..refinement.verdict import Standing
from ..store.file.case_arrays import own_arrays
from ..store.schema import MEASURES, AlteredSolution, Derived, superseded

Read = Callable[[str, str], np.ndarray]
_DIFFERENCE = ("difference_linf", "difference_l2", "difference_h")
_VERDICT = ("accuracy_asked", "accuracy_status", "accuracy_note")


def derive(rows: Sequence[Row], wanted: Wanted, read: Read) -> dict[str, Derived]:
    """Work them out for each case of one series, which is given from coarse to fine.

    `read(case_id, name)` gives a stored array. It is called only for values that are not yet known.
    """
    read = lru_cache(maxsize=3)(read)
    found = {row["case_id"]: Derived(_known_cells(row), row["quantities"], {}) for row in rows}

    def array(row: Row, name: str) -> np.ndarray:
        try:
            return _checked(read(row["case_id"], name), row, name)
        except AlteredSolution:
            found[row["case_id"]].cells["has_solution"] = 0
            raise

    converged: list[Row] = []
    for row in rows:  # in one pass, so that each array is read once
        cells, quantities, _ = found[row["case_id"]]
        if is_converged(row):
            for coarse in converged[-1:]:
                with suppress(AlteredSolution):
                    cells.update(_difference(coarse, row, array))
                cells.update(_rates({**coarse, **found[coarse["case_id"]].cells}, {**row, **cells}))
            converged.append(row)
        known = probed_points(row)
        points = [point for point in wanted.probes if point not in known and len(point) == row["dimension"]]
        if row["has_solution"] and (points or all(key.point for key in quantities)):
            with suppress(AlteredSolution):
                more = stored_answer(row, partial(array, row)).read_off(points)
                found[row["case_id"]] = Derived(cells, more | quantities, {})
    _add_limits(converged, found)
    if is_refined(rows[-1]):
        verdict = {key: cell(rows[-1], key) for key in _VERDICT}
        if was_clipped(rows[-1]):
            verdict |= {"accuracy_status": Standing.REFUSED.value, "accuracy_note": CLIPPED}
        for row in rows:
            found[row["case_id"]].cells.update(verdict)
    for row in superseded(rows):
        found[row["case_id"]].cells["has_solution"] = 0
    return found


def _add_limits(converged: Sequence[Row], found: Mapping[str, Derived]) -> None:
    """Put each limit on the finest case that has its quantity. A finer one may lack the probe of an earlier job."""
    results = [MeshResult(row["h"], row, found[row["case_id"]].quantities) for row in converged]
    done: set[Key] = set()
    for count in range(len(converged), 0, -1):
        if left := results[count - 1].quantities.keys() - done:
            last = converged[count - 1]
            limits = limits_of(facts_of(last), results[:count])
            found[last["case_id"]].limits.update({key: limits[key] for key in left})
            done |= left


def _checked(values: np.ndarray, row: Row, name: str) -> np.ndarray:
    is_on_the_mesh = name in own_arrays(row).solution and name != "outline" and name not in TERMS
    if values.dtype.kind not in "fu" or (is_on_the_mesh and values.shape[-row["dimension"] :] != grid_of(row).shape):
        raise AlteredSolution
    return values


def _known_cells(row: Mapping[str, Any]) -> dict[str, float]:
    """The differences that were taken before, which are kept. Rates are always worked out again."""
    return dict.fromkeys(SeriesCells.__annotations__, math.nan) | {key: row.get(key, math.nan) for key in _DIFFERENCE}


def _difference(coarse: Row, fine: Row, array: Callable[[Row, str], np.ndarray]) -> dict[str, float]:
    if standing_revision(coarse) != standing_revision(fine):
        return dict.fromkeys(_DIFFERENCE, math.nan)
    if fine.get("difference_h") == coarse["h"] or not (coarse["has_solution"] and fine["has_solution"]):
        return {}
    coarse_u = array(coarse, "u")
    norms = difference_between(array(fine, "u"), coarse_u, grid_of(fine), grid_of(coarse))
    return dict(zip(_DIFFERENCE, (*norms, coarse["h"]), strict=True))


def _rates(coarse: Mapping[str, Any], fine: Mapping[str, Any]) -> dict[str, float]:
    rates = {}
    for measure in MEASURES:
        before, after = coarse.get(measure, math.nan), fine.get(measure, math.nan)
        if measure not in _DIFFERENCE:
            rates[f"rate_{measure}"] = rate(before, after, coarse["h"], fine["h"])
        elif fine["difference_h"] == coarse["h"] and before > 0:
            h = coarse["difference_h"], coarse["h"], fine["h"]
            if measure == "difference_l2":  # undo the weight of the fine h on the coarse mesh's nodes
                before, after = before * h[0] / h[1], after * h[1] / h[2]
            rates[f"rate_{measure}"] = difference_rate(before, after, h)
    return rates
