"""The ids of a job's problems, series and cases, and a problem in words.

Result files are resumed by these ids, so what goes into them must never change.
"""

import hashlib
import json
from typing import Any

from ..equations.interface import Case, Equation, Series
from ..numerics.linalg.settings import Solver
from ..numerics.mesh.grid import Grid
from ..numerics.operators.operator import Operator
from ..numerics.operators.schemes import Scheme
from ..problems.arrays.source import ArraySource
from ..problems.formulas.expression import Expression
from ..problems.polygon import Polygon
from ..problems.problem import ZERO, Problem
from ..text import exact_point


def fingerprint(kind: str, *contents: Any) -> str:
    """A short hash of the contents.

    It begins with the letter `kind`, so that a spreadsheet never reads it as a number.
    """
    return _hashed(kind, json.dumps(contents))


def _hashed(kind: str, text: str) -> str:
    return kind + hashlib.sha256(text.encode()).hexdigest()[:16]


def problem_id(problem: Problem, equation: Equation) -> str:
    """The id of a problem, which depends on neither the spelling of its formulas nor the names of its files."""
    terms: list[Any] = [problem.name, problem.source, problem.exact, problem.box, problem.inside]
    if problem.exterior or equation.posed_by:
        terms += [problem.exterior, equation.name, _posing(problem, equation)]
    terms += problem.terms.stated()
    terms += [problem.walls.text] if problem.walls else []
    return fingerprint("p", *identity(terms))


def series_id(
    problem: Problem, problem_id: str, operator: Operator, scheme: Scheme, solver: Solver, is_refined: bool
) -> str:
    terms = (
        (problem_id, operator.normalization, operator.beta, operator.lam),
        scheme.name,
        operator.gamma if scheme.takes_gamma else None,
        (solver.rtol, solver.max_iterations, solver.preconditioner),
    )
    own: list[Any] = [value for _, value in problem.parameters]
    if is_refined:  # it has a rectangle of its own; the accuracy is left out, so that a tighter one goes on from it
        own.append(problem.box)
    if problem.walls:  # its window and its tails may follow from the operator
        own += [problem.box, problem.walls.power]
    if problem.aspect not in (None, 1):
        own.append(problem.aspect)
    return fingerprint("s", *terms, *own)


def case_on(series: Series, grid: Grid) -> Case:
    return Case(series, grid, _hashed("c", f'["{series.id}", {grid.nx}]'))  # its fingerprint, in a third of the time


def definition(problem: Problem, equation: Equation) -> str:
    """A problem in words, for the column `definition`."""
    terms = [f"u = {problem.exact.text}"] if problem.exact else []
    source = None if equation.posed_by and problem.source == ZERO else problem.source
    named = ("f", source), ("exterior", problem.exterior), *_posing(problem, equation)
    terms += [_in_words(name, value) for name, value in (*named, *problem.terms.stated()) if value is not None]
    shape = f" where {problem.inside.text}" if isinstance(problem.inside, Expression) else ""
    shape += f" {problem.inside.text}" if isinstance(problem.inside, Polygon) else ""
    defined = f", with {', '.join(problem.defined)}" if problem.defined else ""
    sides, walls = (exact_point(*side) for side in problem.domain), problem.walls.in_words() if problem.walls else ""
    return f"{', '.join(terms)}{walls} on {' x '.join(sides)}{shape}{defined}"


def _posing(problem: Problem, equation: Equation) -> list[tuple[str, Any]]:
    """The keys that pose the equation, and any reaction and guess, with their values."""
    stated = problem.sources() | dict(problem.formulas())
    keys = dict.fromkeys([*equation.posed_by, *(key for key in ("reaction", "guess") if key in stated)])
    return [(key, getattr(equation, key) if key in equation.keys else stated[key]) for key in keys]


def identity(value: Any) -> Any:
    """The part of a value that goes into an id, in a form that JSON can hold."""
    if isinstance(value, list | tuple):
        return list(map(identity, value))
    if isinstance(value, ArraySource):
        return value.identity()
    if isinstance(value, Polygon):
        return ["polygon", value.rings[0] if len(value.rings) == 1 else value.pieces]
    return value.tree if isinstance(value, Expression) else value


def _in_words(name: str, value: Any) -> str:
    if isinstance(value, ArraySource):
        return f"{name} from {value.path.name} (sha256 {value.digest[:12]})"
    if value is True:
        return name
    if isinstance(value, tuple) and isinstance(value[0], Expression):
        return f"{name} = ({', '.join(component.text for component in value)})"
    if isinstance(value, tuple) and len(value) > 6:
        return f"{len(value)} {name} from {value[0]:g} to {value[-1]:g}"
    return f"{name} = {value.text if isinstance(value, Expression) else value}"
