"""The `sweep` block: products of axes, expanded to cases."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from ..equations import checks
from ..equations.interface import Case, Series
from ..errors import TflapError, suggest
from ..numerics.kernels.constants import NORMALIZATIONS, check_beta, check_lambda
from ..numerics.linalg.settings import Solver
from ..numerics.mesh.grid import Grid
from ..numerics.operators.operator import Operator
from ..numerics.operators.schemes import BILINEAR, FITTED, SCHEMES, Scheme, scheme_named
from ..problems.formulas.expression import Expression
from ..problems.problem import Problem
from ..problems.rectangle import clipping
from ..refinement.placing import placement
from ..refinement.window import with_a_window
from ..resources import without_cycle_search
from .document import Node
from .entry import Entry, canonical, tidy
from .identity import case_on, series_id
from .listing import Listing
from .problems_block import Family, Posed

MAX_CASES = 500_000

_DEFAULTS = {"lambda": "0", "gamma": "2", "normalization": "fractional"}
_REQUIRED = ("problem", "beta")


class _Block(NamedTuple):
    axes: dict[str, Listing]
    accuracy: float  # 0 if the block has the axis h
    names_a_scheme: bool


class _Notes:
    def __init__(self) -> None:
        self.skipped: Counter[str] = Counter()
        self.warnings: dict[str, str] = {}  # at most one for each problem

    def lines(self) -> list[str]:
        skipped = (f"skipped {count:,} combination(s) with {reason}" for reason, count in self.skipped.items())
        return [*self.warnings.values(), *skipped]


def expand(entry: Entry, problems: dict[str, Family], solver: Solver) -> tuple[tuple[Case, ...], list[str]]:
    """The distinct cases in the order written, and what the user should know of them.

    A series that is to reach an accuracy stands here as one case, on the coarsest mesh that it might use.
    """
    blocks = [_block(item, problems) for item in entry.items()]
    count = sum(_count(block.axes) for block in blocks)
    if count > MAX_CASES:
        shown = f"{count:,}" if count < 10**15 else "over 10^15"
        raise entry.error(f"{shown} cases are more than the limit of {MAX_CASES:,}; split the job or thin an axis")

    cases: dict[str, Case] = {}
    notes = _Notes()
    with without_cycle_search():
        for case in (case for block in blocks for case in _cases(block, problems, solver, notes)):
            if case.series.accuracy < cases.setdefault(case.id, case).series.accuracy:
                cases[case.id] = case
    if not cases:
        reasons = " or ".join(notes.skipped) or "the sweep is empty"
        raise entry.error(f"no valid case, since {reasons}; use beta < gamma <= 2")
    return tuple(cases.values()), notes.lines()


def _block(item: Entry, problems: dict[str, Family]) -> _Block:
    names = {canonical(name): name for family in problems.values() for name, _ in family.problem.parameters}
    given = item.mapping((*_REQUIRED, "h", "accuracy", "scheme", *_DEFAULTS, *names), _REQUIRED)
    swept = [_problem(name, problems).problem for name in given["problem"].items()]
    own = {canonical(name) for problem in swept for name, _ in problem.parameters}
    wanted = None if "accuracy" in own else given.pop("accuracy", None)  # a parameter may have that name
    for key in given.keys() & names.keys() - own:
        raise given[key].error("no problem of this sweep has that parameter; declare it, or remove it")
    accuracy = _accuracy(wanted) if wanted and not wanted.is_empty else 0.0
    if "h" in given and given["h"].is_empty:
        del given["h"]
    if "h" in given and accuracy:
        fix = "remove one of them, on the command line by `--set sweep.h=` or `--set sweep.accuracy=`"
        raise given["h"].error(f"does not go with `accuracy`, which chooses the meshes; {fix}")
    if "h" not in given and not accuracy:
        raise item.error("the key 'h' is missing; add it, or add `accuracy: 1e-5` to have the meshes chosen for you")
    defaults = _DEFAULTS | {"scheme": (FITTED if accuracy else BILINEAR).name}
    entries = {key: Entry(Node(text, item.node.place), key) for key, text in defaults.items()} | given
    return _Block({names.get(key, key): Listing(axis) for key, axis in entries.items()}, accuracy, "scheme" in given)


def _accuracy(entry: Entry) -> float:
    listing = Listing(entry)
    if listing.count > 1:
        raise entry.error("takes one value; give the tightest, whose meshes include those of the others")
    return listing.checked(checks.check_accuracy)[0]


def _count(axes: dict[str, Listing]) -> int:
    schemes = [SCHEMES[item.choice(SCHEMES)] for item in axes["scheme"].items]
    variants = sum(axes["gamma"].count if scheme.takes_gamma else 1 for scheme in schemes)
    return variants * math.prod(axis.count for key, axis in axes.items() if key not in ("scheme", "gamma"))


def _cases(block: _Block, problems: dict[str, Family], solver: Solver, notes: _Notes) -> Iterator[Case]:
    axes = block.axes
    betas, lambdas = axes["beta"].checked(check_beta), axes["lambda"].checked(check_lambda)
    schemes = [SCHEMES[item.choice(SCHEMES)] for item in axes["scheme"].items]
    normalizations = [item.choice(NORMALIZATIONS) for item in axes["normalization"].items]
    rules = _gamma_rules(axes["gamma"]) if any(scheme.takes_gamma for scheme in schemes) else []
    splits = [(beta, tidy(rule(beta=beta)), rule.text) for beta, rule in product(betas, rules)]
    if "tempered" in normalizations and any(lambdas) and (doubt := _doubt_of_the_constant(betas)):
        notes.warnings[""] = doubt
    for item, family, posed, own_betas, own_lambdas in _with_windows(_problems(axes, problems), betas, lambdas):
        is_settled = block.names_a_scheme or block.accuracy
        defaults = {} if is_settled else _default_schemes(item, posed.problem, own_betas, own_lambdas)
        own = [scheme_named(scheme.name, True) for scheme in schemes] if posed.problem.walls else schemes
        for scheme, problem, grids in _meshes(block, item, posed, list(dict.fromkeys(defaults.values())) or own, notes):
            with item.blamed():
                checks.check_terms(problem, scheme)
            tried = product(own_betas, own_lambdas) if problem.exterior else [(own_betas[0], own_lambdas[0])]
            operators = [_with_terms(item, problem, Operator(beta, lam)) for beta, lam in tried]
            with item.blamed():
                checks.check_exterior(problem.at(posed.equation.typical_times[0]), [scheme], operators)
                if 2 in betas and not defaults:
                    checks.check_operator(Operator(2), scheme)
            for normalization, lam, (beta, gamma, text) in product(
                normalizations, own_lambdas, splits if scheme.takes_gamma else [(beta, 2.0, "") for beta in own_betas]
            ):
                if defaults.get((beta, lam), scheme) is not scheme:
                    continue
                if scheme.takes_gamma and not beta < gamma <= 2:
                    notes.skipped["gamma <= beta" if gamma <= beta else "gamma > 2"] += len(grids)
                    continue
                operator = _with_terms(item, problem, Operator(beta, lam, gamma, normalization))
                if problem.aspect or not operator.is_simple:
                    with item.blamed():
                        checks.check_operator(operator, scheme, problem)
                name = series_id(problem, family.id, operator, scheme, solver, bool(block.accuracy))
                series = Series(
                    problem, posed.equation, operator, scheme, solver, name, family.id, text, block.accuracy
                )
                if block.accuracy and not scheme.is_fitted:
                    with item.blamed():
                        checks.check_limits_exist(series)
                for grid in grids:
                    yield case_on(series, grid)


def _with_windows(
    problems: Iterator[tuple[Entry, Family, Posed]], betas: list[float], lambdas: list[float]
) -> Iterator[tuple[Entry, Family, Posed, list[float], list[float]]]:
    """Yield each problem with the β and λ that it serves. With walls, each pair has a window and tails of its own."""
    for item, family, posed in problems:
        if not posed.problem.walls:
            yield item, family, posed, betas, lambdas
            continue
        for lam, beta in product(lambdas, betas):
            operator = _with_terms(item, posed.problem, Operator(beta, lam))
            with item.blamed():
                problem = with_a_window(posed.problem, operator, posed.equation)
            yield item, family, posed._replace(problem=problem), [beta], [lam]


def _default_schemes(
    item: Entry, problem: Problem, betas: list[float], lambdas: list[float]
) -> dict[tuple[float, float], Scheme]:
    """The default scheme for each β and λ. The result is empty if the paper's scheme serves them all."""
    if not (problem.terms.stated() or 2 in betas or problem.dimension == 1 or problem.walls):
        return {}
    operators = (_with_terms(item, problem, Operator(beta, lam)) for beta, lam in product(betas, lambdas))
    return {(each.beta, each.lam): checks.default_scheme(problem, each, False) for each in operators}


def _doubt_of_the_constant(betas: list[float]) -> str:
    jumps = [f"beta = {beta}" for beta in (1, 2) if min(betas) <= beta <= max(betas) > min(betas)]
    if not jumps:
        return ""
    return (
        f"warning: with `normalization: tempered` and lambda > 0, the constant falls to 0 and then jumps at "
        f"{' and at '.join(jumps)}, so values across that cannot be compared; `fractional` is continuous in beta"
    )


def _with_terms(item: Entry, problem: Problem, operator: Operator) -> Operator:
    try:
        return problem.terms.added_to(operator)
    except TflapError as error:
        own = "".join(f", with {key} = {value:.15g}" for key, value in problem.parameters)
        raise item.error(f"{problem.name}{own}: {error}") from None


def _meshes(
    block: _Block, item: Entry, posed: Posed, schemes: list[Scheme], notes: _Notes
) -> Iterator[tuple[Scheme, Problem, list[Grid]]]:
    """Yield each scheme, with the problem on its rectangle and the meshes that stand for it in the job."""
    problem, is_whole = posed.problem, False
    if block.accuracy:
        for scheme in schemes:
            with item.blamed():
                on_its_own, base, is_whole = placement(problem, posed.free, scheme)
            yield scheme, on_its_own, [base]
    else:
        grids = []
        for h, source in block.axes["h"].numbers():
            with source.blamed():
                grids.append(problem.mesh(h))
                checks.check_mesh(problem, posed.equation, grids[-1])
        yield from ((scheme, problem, grids) for scheme in schemes)
    may_be_clipped = not is_whole and problem.name not in notes.warnings
    if (
        may_be_clipped
        and isinstance(problem.inside, Expression)
        and (cut := clipping(problem.inside, posed.free, problem.box))
    ):
        own = "".join(f", {key} = {value:.15g}" for key, value in problem.parameters)
        notes.warnings[problem.name] = f"warning: {problem.name}{own}: {cut}"


def _problems(axes: dict[str, Listing], problems: dict[str, Family]) -> Iterator[tuple[Entry, Family, Posed]]:
    """Yield each problem, for every combination of the values of its parameters."""
    for item in axes["problem"].items:
        family = _problem(item, problems)
        own = {name: axes[name] for name, _ in family.problem.parameters if name in axes}
        for values in product(*([value for value, _ in axis.numbers()] for axis in own.values())):
            yield item, family, family.with_values(dict(zip(own, values, strict=True)))


def _gamma_rules(axis: Listing) -> list[Expression]:
    rules = []
    for item in axis.items:
        rule = None if item.is_mapping else item.expression(("beta",))
        if rule and not rule.is_constant:
            rules.append(rule)
            continue
        for value in axis.values(item):
            if not 0 < value <= 2:
                raise item.error(f"gamma = {value:g} is out of range; use beta < gamma <= 2")
            rules.append(Expression(f"{value:.15g}", value))
    return rules


def _problem(item: Entry, problems: dict[str, Family]) -> Family:
    name = canonical(item.text())
    if name not in problems:
        raise item.error(f"unknown problem {item.text()[:60]!r}; {suggest(name, problems)}")
    return problems[name]
