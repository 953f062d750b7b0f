"""Computed errors against the 464 printed in Tables 1 to 10 of Sun, Nie and Deng."""

import csv
import math
from collections import defaultdict
from importlib.resources import files
from typing import NamedTuple

from ...job.row import Row, is_converged
from ...numerics.operators.schemes import BILINEAR
from ..results.measures import value
from ..results.selection import Selection

TOLERANCE = 1e-3  # the relative difference that counts as a match; the paper prints five digits


class Comparison(NamedTuple):
    table: int
    case: str
    published: float
    computed: float | None  # None if the file lacks the case, NaN if that failed

    @property
    def deviation(self) -> float:
        return math.nan if self.computed is None else abs(self.computed / self.published - 1)

    @property
    def matches(self) -> bool:
        return self.deviation <= TOLERANCE


def compare(results: Selection) -> list[Comparison]:
    """Compare with each published value. Of several cases that fit, the one that was solved most tightly counts."""
    candidates = defaultdict(list)
    for row in results.rows:
        if row["scheme"] == BILINEAR.name and (row["normalization"] == "fractional" or row["lambda"] == 0):
            candidates[row["problem"], row["beta"], row["lambda"], row["gamma"], row["h"]].append(row)
    comparisons = []
    for entry in csv.DictReader(files(__package__).joinpath("paper_tables.csv").read_text().splitlines()):
        beta, lam, gamma, inverse_h = (float(entry[key]) for key in ("beta", "lambda", "gamma", "inverse_h"))
        kind = entry["measure"].replace("solution", "error")
        rows = [row for row in candidates[entry["problem"], beta, lam, gamma, 1 / inverse_h] if _fits(row, kind)]
        best = min(rows, key=lambda row: (not is_converged(row), row["rtol"]), default=None)
        for norm in ("linf", "l2"):
            computed = value(best, f"{kind}_{norm}") if best else None
            case = f"{entry['problem']} beta={beta:g} lambda={lam:g} gamma={gamma:g} h=1/{inverse_h:g} {kind}_{norm}"
            comparisons.append(Comparison(int(entry["table"]), case, float(entry[norm]), computed))
    return comparisons


def _fits(row: Row, kind: str) -> bool:
    return kind != "difference" or not is_converged(row) or row["difference_h"] == 2 * row["h"]
