"""`solve`, `eigenmodes`, `evolve` and `stationary`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..equations.eigen import Eigen, checked_count
from ..equations.evolution import TimeDependent, check_time_count, checked_time
from ..equations.quantities import Key
from ..equations.reacting import Reacting
from ..equations.stationary import Stationary
from ..equations.steady import Steady
from ..errors import TflapError
from ..problems.formulas.expression import parse
from ..problems.formulas.scalars import flag, named, number, numbers, text
from ..problems.given import Values
from ..problems.problem import IN_TIME, ZERO, Problem
from ..problems.terms.stated import Terms
from .arguments import with_exterior_data, with_reaction, with_source
from .options import Keywords, lists_its_options, with_defaults
from .returns import Eigenmodes, Evolution, SteadySolution
from .solving import solved

if TYPE_CHECKING:
    from typing_extensions import Unpack


@lists_its_options
def solve(
    source: Values | None = None,
    beta: float | None = None,
    lam: float = 0.0,
    gamma: float = 2.0,
    *,
    exact: str | None = None,
    exterior: Values | None = None,
    reaction: str | Callable[..., Any] | None = None,
    guess: Values | None = None,
    forward: bool = False,
    **options: "Unpack[Keywords]",
) -> SteadySolution:
    """Solve the steady problem, with u = `exterior` outside the domain.

        intensity L u - drift·∇u - diffusion Δu + potential u = source + reaction,    L = -(Δ+λ)^{β/2}.

    The jumps are isotropic, unless `jumps` says otherwise. With the source 1, u is the mean exit time. Give either
    `accuracy` or `h`.

    Parameters
    ----------
    source
        A number, an expression as in a job file, a function f(x, y) of arrays, an array of interior values, a
        DataArray or DataFrame, which is read by its labels, or the name of a built-in problem.
    beta
        The index of the jumps, with 0 < beta <= 2. At 2 they are Brownian motion.
    lam
        The tempering λ >= 0.
    gamma
        How the scheme bilinear splits the kernel, with beta < gamma <= 2. The other schemes ignore it.
    exact
        In place of a source, an expression for u, from which the source is manufactured.
    exterior
        u outside the domain, as a number, an expression or a function. With it, the source is 0 by default.
    reaction
        An expression in u, x and y, or a function like `lambda u: u*(1 - u)`, which may also take x and y. With it,
        the source is 0 by default, and `stability` says whether the state that is found is stable.
    guess
        With a reaction, where Newton's method starts, given like the source. By default it is `exact`, or else 0.
    forward
        With a reaction, take the Fokker-Planck operator, so that u is the density of a population.
    {options}

    Examples
    --------
    >>> from tflap_hpc import solve
    >>> s = solve(1, beta=1, inside="x^2 + y^2 < 1", accuracy=1e-5, probes=[(0, 0)])
    >>> round(s.limits["probe_0"].value, 4)  # 2/π
    0.6366
    >>> round(solve(1, beta=1, interval=(-1, 1), accuracy=1e-5, probes=[0.6]).limits["probe_0"].value, 4)  # √(1 - x²)
    0.8
    """
    checked = with_defaults(options)
    if source is None and (exterior is not None or (reaction is not None and exact is None)):
        source = 0.0
    if beta is None or (source is None) == (exact is None):
        raise TflapError("give beta and one of source, exterior or exact, like solve(1.0, beta=1.5, accuracy=1e-5)")
    if guess is not None and reaction is None:
        raise TflapError("a guess is for a steady state with a reaction; give reaction, or leave out guess")
    terms = Terms(is_forward=named("forward", flag, forward))
    if terms.is_forward and reaction is None:
        raise TflapError("forward is for a density; give reaction, or call stationary, evolve or eigenmodes")
    problem = replace(_driven(source, exact, exterior, reaction, checked), terms=terms)
    problem = problem if guess is None else replace(problem, guess=with_source(guess, checked, "guess"))
    answer, drawable = solved(problem, Steady() if reaction is None else Reacting(), (beta, lam, gamma), checked)
    of_a_reaction = answer.measures.get("stability", ""), answer.measures.get("growth_rate", math.nan)
    return SteadySolution(
        **vars(answer.solution), stability=of_a_reaction[0], growth_rate=of_a_reaction[1], _drawable=drawable
    )


def _driven(
    source: Values | None, exact: str | None, exterior: Values | None, reaction: Any, options: Keywords
) -> Problem:
    """The problem with a source, or with one that is manufactured from `exact`, and with the other two."""
    problem = (
        with_source(source, options)
        if exact is None
        else Problem("", exact=parse(named("exact", text, exact), IN_TIME))
    )
    return with_reaction(with_exterior_data(problem, exterior, options), reaction, options)


@lists_its_options
def eigenmodes(
    count: int,
    beta: float,
    lam: float = 0.0,
    gamma: float = 2.0,
    *,
    forward: bool = False,
    **options: "Unpack[Keywords]",
) -> Eigenmodes:
    """Find the lowest eigenvalues of the operator of `solve`, with u = 0 outside the domain, and their modes.

    The first eigenvalue is the rate at which the probability of staying decays in the end.

    Parameters
    ----------
    count
        How many eigenvalues to find. With a drift they are those with the least real parts, and a conjugate pair
        counts twice.
    beta, lam, gamma
        As in `solve`.
    forward
        Take the Fokker-Planck operator. The first mode is then the quasi-stationary density, with the integral 1.
    {options}

    Examples
    --------
    >>> from tflap_hpc import eigenmodes
    >>> found = eigenmodes(1, beta=1, inside="x^2 + y^2 < 1", accuracy=1e-3)
    >>> round(found.limits["eigenvalue_0"].value, 2)
    2.01
    """
    equation = Eigen(checked_count(named("count", number, count)))
    problem = Problem("", ZERO, terms=Terms(is_forward=named("forward", flag, forward)))
    (solution, _, fields, _), drawable = solved(problem, equation, (beta, lam, gamma), with_defaults(options))
    values, modes, residuals = (fields[name].values for name in ("eigenvalues", "modes", "mode_residuals"))
    return Eigenmodes(values, modes, residuals, solution, drawable)


@lists_its_options
def evolve(
    initial: Values | None,
    times: ArrayLike,
    beta: float,
    lam: float = 0.0,
    gamma: float = 2.0,
    *,
    source: Values | None = None,
    exact: str | None = None,
    exterior: Values | None = None,
    reaction: str | Callable[..., Any] | None = None,
    forward: bool = False,
    **options: "Unpack[Keywords]",
) -> Evolution:
    """Solve ∂u/∂t + A u = source + reaction from u = `initial`, where A is the operator of `solve`.

    With the initial value 1, u is the probability of not having left yet. The data, the terms and the reaction may
    hold t, which a function takes after the coordinates. If u blows up, the result has the times that were reached.

    Parameters
    ----------
    initial
        u at t = 0, given like the source of `solve`. With `exact` it may be None.
    times
        The times at which u is wanted. The results are in their order.
    beta, lam, gamma, source, exact, exterior, reaction
        As in `solve`.
    forward
        Solve the Fokker-Planck equation, so that u is the density of the walkers that have not yet left.
    {options}

    Examples
    --------
    >>> from tflap_hpc import evolve
    >>> survival = evolve(1, [0.5, 1], beta=1, inside="x^2 + y^2 < 1", accuracy=1e-3, probes=[(0, 0)])
    >>> survival.limits["probe_0"].value.round(2).tolist()
    [0.5, 0.2]
    """
    moments = tuple(named("times", numbers, times).ravel().tolist())
    check_time_count(len(moments))
    equation = TimeDependent(tuple(map(checked_time, moments)))
    checked = with_defaults(options)
    if exact is not None and not (source is None and exterior is None):
        raise TflapError("exact takes the place of the source and the exterior data; give either it or those")
    problem = _driven(0.0 if source is None else source, exact, exterior, reaction, checked)
    if initial is None and exact is None:
        raise TflapError("the initial value is None; give u at t = 0, like evolve(1, [0.5], beta=1.5, accuracy=1e-3)")
    terms = Terms(is_forward=named("forward", flag, forward))
    first = problem.exact_at_the_start() if initial is None else with_source(initial, checked, "initial value")
    problem = replace(problem, initial=first, terms=terms)
    (solution, _, fields, quantities), drawable = solved(problem, equation, (beta, lam, gamma), checked)
    integral = np.array([quantities[Key("integral", time=t)].value for t in fields["times"].values.tolist()])
    return Evolution(fields["times"].values, fields["history"].values, integral, solution, drawable)


@lists_its_options
def stationary(beta: float, lam: float = 0.0, gamma: float = 2.0, **options: "Unpack[Keywords]") -> SteadySolution:
    """Find the density that the walkers settle to, which has the integral 1.

    None of them may leave, so each side must be reflecting, periodic or infinite.

    Parameters
    ----------
    beta, lam, gamma
        As in `solve`.
    {options}

    Examples
    --------
    >>> from math import inf
    >>> from tflap_hpc import stationary
    >>> found = stationary(beta=1, drift="-x^3", interval=(-inf, inf), moments=["x^2"], accuracy=1e-3)
    >>> round(found.limits["moment_0"].value, 3)
    1.0
    """
    problem = Problem("", ZERO, terms=Terms(is_forward=True))
    answer, drawable = solved(problem, Stationary(), (beta, lam, gamma), with_defaults(options))
    return SteadySolution(**vars(answer.solution), _drawable=drawable)
