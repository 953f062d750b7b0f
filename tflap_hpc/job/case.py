"""One solve of a sweep, and the ids that name it."""

import hashlib
import json
import math
from dataclasses import dataclass
from typing import Any

from ..equations.interface import Setting
from ..numerics.grid import Grid
from ..numerics.linalg.settings import Solver
from ..numerics.weights.kernel import constant
from ..problems.expression import Expression
from ..problems.problem import Problem
from .row import Parameters, in_words


def fingerprint(kind: str, *contents: Any) -> str:
    """Result files are resumed by these ids, so what goes into them must never change.

    The leading letter keeps a spreadsheet from reading an id as a number.
    """
    return kind + hashlib.sha256(json.dumps(contents).encode()).hexdigest()[:16]


@dataclass(frozen=True, slots=True)
class Series:
    """All that determines a result, except h."""

    problem: Problem
    problem_id: str
    scheme: str
    normalization: str
    beta: float
    lam: float
    gamma: float | None  # None where the scheme has none
    gamma_rule: str  # γ as the job gave it, like "1 + beta/2"; it only groups tables
    solver: Solver

    def identify(self) -> str:
        solver = self.solver.rtol, self.solver.max_iterations, self.solver.preconditioner
        equation = self.problem_id, self.normalization, self.beta, self.lam
        return fingerprint(
            "s", equation, self.scheme, self.gamma, solver, *(value for _, value in self.problem.parameters)
        )


@dataclass(frozen=True, slots=True)
class Case:
    id: str
    series_id: str
    series: Series
    grid: Grid

    def __str__(self) -> str:
        return in_words(self.parameters())

    def setting(self, threads: int = 1) -> Setting:
        s = self.series
        return Setting(s.problem, self.grid, s.beta, s.lam, s.gamma or 2, s.scheme, s.normalization, s.solver, threads)

    def parameters(self) -> Parameters:
        """The columns of the result file that are known before the case is solved."""
        series, grid = self.series, self.grid
        g = series.problem.exterior
        return {
            "case_id": self.id,
            "series_id": self.series_id,
            "problem": series.problem.name,
            "problem_id": series.problem_id,
            "definition": series.problem.describe(),
            "scheme": series.scheme,
            "normalization": series.normalization,
            "constant": constant(series.beta, series.lam, series.normalization),
            "beta": series.beta,
            "lambda": series.lam,
            "gamma": math.nan if series.gamma is None else series.gamma,
            "gamma_rule": series.gamma_rule,
            "h": grid.h,
            "x_min": grid.box[0][0],
            "x_max": grid.box[0][1],
            "y_min": grid.box[1][0],
            "y_max": grid.box[1][1],
            "has_shape": int(series.problem.inside is not None),
            "has_jumps": int(series.problem.has_jumps),
            "rtol": series.solver.rtol,
            "max_iterations": series.solver.max_iterations,
            "preconditioner": series.solver.preconditioner,
            "parameters": dict(series.problem.parameters),
            "equation": series.problem.equation,
            "exterior": ("jumps" if g.may_jump else "smooth") if isinstance(g, Expression) else "",
        }
