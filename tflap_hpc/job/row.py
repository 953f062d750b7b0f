"""A case as a row of the result file's summary. docs/result-file.md describes the columns."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict

import numpy as np

from ..equations.answer import Measures, Status
from ..equations.catalogue import equation_named
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case, Exterior, Facts, Series
from ..equations.limits.trend import MeshResult
from ..equations.quantities import Quantities
from ..equations.revisions import REVISION, shape_in, standing_revision
from ..equations.stored import StoredAnswer
from ..equations.words import meaning_of_series
from ..numerics.kernels.catalogue import kernel_columns, kernel_named
from ..numerics.mesh.grid import Box, Grid, Point, spell_h
from ..numerics.mesh.walls import Wall, Walls, with_walls
from ..numerics.operators.operator import Operator
from ..numerics.operators.schemes import scheme_named
from ..problems.problem import BUILT_IN
from ..problems.terms.catalogue import TERMS
from ..refinement.verdict import Verdict, shortfall
from ..text import exact
from .identity import definition
from .keeping import Kept

AXES = ("problem", "scheme", "normalization", "beta", "lambda", "gamma", "h")  # the axes that every sweep has
MULTIGRID, EIGENBASIS = "multigrid", "eigenbasis"
HIDDEN = "_"  # ends the name of a column whose own name a parameter has taken

# Known before a case is solved, as are the columns of the operator's terms. `lambda` is a keyword, so this one cannot
# be written as a class.
Parameters = TypedDict(
    "Parameters",
    {
        "case_id": str,
        "problem": str,
        "scheme": str,
        "normalization": str,
        "constant": float,
        "beta": float,
        "lambda": float,
        "gamma": float,
        "h": float,
        "gamma_rule": str,
        "series_id": str,
        "problem_id": str,
        "definition": str,
        "x_min": float,
        "x_max": float,
        "y_min": float,
        "y_max": float,
        "has_shape": int,
        "has_jumps": int,
        "rtol": float,
        "max_iterations": int,
        "preconditioner": str,
        "equation": str,
        "exterior": str,
        "accuracy_asked": float,
        "aspect": float,
        "u_meaning": str,
        "dimension": int,
        "walls": str,
        "tail_power": float,
        "parameters": dict[str, float],  # the user's own; each is a column
    },
)


class SeriesCells(TypedDict, total=False):
    """The columns that take other meshes of the series to fill."""

    difference_linf: float
    difference_l2: float
    difference_h: float
    rate_error_linf: float
    rate_error_l2: float
    rate_truncation_linf: float
    rate_truncation_l2: float
    rate_difference_linf: float
    rate_difference_l2: float


class Row(Parameters, Measures, SeriesCells, total=False):
    started: float
    finished: float
    rank: int
    host: str
    run_id: str
    has_solution: int
    has_arrays: int
    accuracy_reached: float
    accuracy_status: str
    accuracy_note: str
    quantities: Quantities  # not a column


def cell(row: Mapping[str, Any], column: str) -> Any:
    """The value in a column whose name is known only at run time. A parameter that the row's problem lacks is NaN.

    A parameter may have the name of one of the newer columns. That column is then called `name_`.
    """
    if column in row.get("parameters", ()) or column + HIDDEN in row:
        return row["parameters"].get(column, math.nan)
    return row.get(column.removesuffix(HIDDEN), math.nan)


def row_of(case: Case) -> Row:
    """The row of a case, with the columns that are known before it is solved."""
    series, operator, facts = case.series, case.series.operator, case.series.facts()
    (x_min, x_max), (y_min, y_max) = (*case.grid.box, (math.nan, math.nan))[:2]
    row: Any = {
        "case_id": case.id,
        "series_id": series.id,
        "problem": series.problem.name,
        "problem_id": series.problem_id,
        "definition": definition(series.problem, series.equation),
        "scheme": series.scheme.name,
        "normalization": operator.normalization,
        "constant": operator.constant,
        "beta": operator.beta,
        "lambda": operator.lam,
        "gamma": operator.gamma if series.scheme.takes_gamma else math.nan,
        "gamma_rule": series.gamma_rule,
        "h": case.grid.h,
        "x_min": x_min,
        "x_max": x_max,
        "y_min": y_min,
        "y_max": y_max,
        "has_shape": int(facts.has_shape),
        "has_jumps": int(facts.is_discontinuous),
        "rtol": series.solver.rtol,
        "max_iterations": series.solver.max_iterations,
        "preconditioner": preconditioner_used(series),
        "parameters": facts.parameters,
        "equation": series.equation.name,
        "exterior": facts.exterior.value,
        "accuracy_asked": series.accuracy or math.nan,
        "aspect": case.grid.aspect,
        "u_meaning": meaning_of_series(series).value,
        "dimension": case.grid.dimension,
        "walls": facts.walls.text if facts.walls else "",
        "tail_power": facts.walls.power if facts.walls else 0.0,
        "is_forward": int(facts.is_forward),
        "jumps": operator.jumps.name,
        **{each.name: each.default_at(operator.beta, operator.lam) for each in kernel_columns()},
        **{each.name: value for each, value in zip(operator.jumps.columns(), operator.parameters, strict=True)},
    }
    for term in TERMS.values():
        row.update(term.cells(facts.terms.get(term, ())))
    return row


def preconditioner_used(series: Series) -> str:
    if series.solver.preconditioner != "tau" or not (series.problem.walls or series.needs_multigrid):
        return series.solver.preconditioner
    return EIGENBASIS if series.problem.walls else MULTIGRID


def preconditioner_setting(used: str) -> str:
    """The preconditioner as the job gave it, from the one that was used."""
    return "tau" if used in (MULTIGRID, EIGENBASIS) else used


def box_of(row: Parameters) -> Box:
    return ((row["x_min"], row["x_max"]), (row["y_min"], row["y_max"]))[: row["dimension"]]


def grid_of(row: Parameters) -> Grid:
    return with_walls(Grid.with_spacing(row["h"], box_of(row), row["aspect"]), walls_in(row))


def walls_in(row: Parameters) -> Walls | None:
    return Walls.from_text(row["walls"], row["tail_power"])


def facts_of(row: Parameters) -> Facts:
    cells: Mapping[str, Any] = row
    jumps, stored = kernel_named(cells["jumps"]), {term: term.values_in(cells) for term in TERMS.values()}
    own = tuple(cells[parameter.name] for parameter in jumps.columns())
    strengths: dict[str, Any] = {term.key: values for term, values in stored.items() if term.is_noise}
    numbers, is_forward = (row["beta"], row["lambda"], row["gamma"]), bool(cells["is_forward"])
    operator = Operator(*numbers, row["normalization"], jumps, own, **strengths, is_mirrored=is_forward)
    present = {term: values for term, values in stored.items() if any(values)}
    terms = present, is_forward
    stated = box_of(row), bool(row["has_shape"]), bool(row["has_jumps"]), Exterior(row["exterior"]), row["parameters"]
    of_the_mesh = row["aspect"], walls_in(row)
    scheme = scheme_named(row["scheme"], bool(row["walls"]))
    return Facts(equation_named(row["equation"]), scheme, operator, *stated, *terms, *of_the_mesh)


def stored_answer(row: Row, array: Callable[[str], np.ndarray]) -> StoredAnswer:
    return StoredAnswer(facts_of(row), grid_of(row), array, bool(row.get("has_unseen")))


def result_of(row: Row) -> MeshResult:
    return MeshResult(row["h"], row, row["quantities"])


def is_refined(row: Parameters) -> bool:
    """Whether its mesh was chosen to reach an accuracy."""
    return row["accuracy_asked"] > 0


def with_verdict(row: Row, accuracy: float, verdict: Verdict) -> Row:
    """The row with a verdict. The finest row of a series holds the latest, and the merge copies that to the others."""
    row = {**row, "accuracy_asked": accuracy, "accuracy_reached": verdict.reached}
    return {**row, "accuracy_status": verdict.standing.value, "accuracy_note": verdict.note}


def verdict_cells(row: Row) -> dict[str, Any]:
    return {name: value for name, value in row.items() if name.startswith(("accuracy_", "series_id"))}


def why_short(row: Row) -> str:
    """Say why a series fell short, from the row that holds its verdict."""
    reason = shortfall(row["accuracy_asked"], row["accuracy_reached"], row["accuracy_note"])
    return f"{in_words(row, with_h=False)}: {reason}"


def kept_of(row: Row) -> Kept:
    return Kept(row["has_arrays"] + row["has_solution"])


def how_to_keep(rows: Iterable[Row]) -> str:
    """The fix, for someone who asks for an array that these cases did not keep."""
    key = "solution" if all(row["has_arrays"] for row in rows) else "arrays"
    return f"rerun with store: {{{key}: true}}"


def is_converged(row: Row) -> bool:
    return row["status"] == Status.CONVERGED


def tolerance_of(row: Row) -> float:
    """The tolerance that a case was solved to. An earlier release did not store it, and always went by rtol."""
    tolerance = row.get("tolerance", math.nan)
    return row["rtol"] if math.isnan(tolerance) else tolerance


def probed_points(row: Row) -> set[Point]:
    return {key.point for key in row["quantities"] if key.point and key.quantity == "probe"}


def fields_of(row: Row) -> list[str]:
    """The stored arrays that functionals have solved for."""
    return row.get("derived_fields", "").split() if row["has_solution"] else []


def holds_all_arrays(row: Row, wanted: Wanted, kept: Kept) -> bool:
    return kept_of(row) >= kept and (kept < Kept.SOLUTION or wanted.fields() <= set(fields_of(row)))


def measured_later(row: Row, wanted: Wanted, known: Quantities, array: Callable[[str], np.ndarray]) -> Quantities:
    """Measure the functionals that a stored case lacks, as far as its arrays allow."""
    timeless = {key.timeless for key in known}
    wanted = wanted.in_dimension(row["dimension"])
    lacking = [
        each
        for each in wanted.functionals
        if each.field in ("", *fields_of(row)) and not timeless.issuperset(each.keys(wanted.probes))
    ]
    if not (lacking and (own := wanted._replace(functionals=lacking).of(facts_of(row))).functionals):
        return {}
    return stored_answer(row, array).measured(own, known, tolerance_of(row))


def is_outdated(row: Row | None) -> bool:
    """Whether it is a result of an earlier revision of the method, which no run has renewed."""
    return row is not None and is_converged(row) and standing_revision(row) < REVISION


def in_words(row: Parameters, with_h: bool = True) -> str:
    scheme = row["scheme"] + ("" if math.isnan(row["gamma"]) else f" gamma={exact(row['gamma'])}")
    own = "".join(f" {name}={exact(value)}" for name, value in row["parameters"].items())
    operator = f"beta={exact(row['beta'])} lambda={exact(row['lambda'])}"
    return f"{row['problem']}{own} {operator} {scheme}" + (f" h={spell_h(row['h'])}" if with_h else "")


def _sides(box: Box) -> str:
    return ", ".join(f"{low:.12g} < {axis} < {high:.12g}" for axis, (low, high) in zip("xy", box, strict=False))


def domains_in_words(rows: Iterable[Parameters], most: int = 8) -> list[str]:
    """A line for each problem that is not built in, with its rectangle and any shape in it."""
    boxes: dict[str, dict[Box, Parameters]] = defaultdict(dict)
    for row in rows:
        boxes[row["problem"]].setdefault(box_of(row), row)
    lines = []
    for name in [name for name in boxes if name not in BUILT_IN][:most]:
        (box, row), *others = boxes[name].items()
        walls = walls_in(row)
        sides = _sides(box) if walls is None else _sides(walls.domain(box)) + walls.in_words()
        sides += f", with the window {_sides(box)}" if walls and walls.has(Wall.INFINITE) else ""
        shape = f", where {condition}" if (condition := shape_in(row["definition"])) else ", within its outline"
        kind = "windows" if "window" in sides else "rectangles" if len(box) == 2 else "intervals"
        more = f" (and {len(others):,} other {kind})" if others else ""
        lines.append(f"{name}: {sides}{shape if row['has_shape'] else ''}{more}")
    return lines
