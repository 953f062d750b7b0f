"""Each kind of equation, solved once from Python."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..equations.eigen import Eigen, checked_count
from ..equations.evolution import TimeDependent, check_time_count, checked_time
from ..equations.quantities import Key
from ..equations.steady import Steady
from ..errors import TflapError
from ..numerics.grid import as_floats
from ..numerics.solution import Solution
from ..problems.expression import parse
from ..problems.given import Values
from ..problems.problem import VARIABLES, ZERO, Problem
from ..problems.terms import Terms
from .arguments import Arguments, with_exterior_data, with_source
from .returns import Eigenmodes, Evolution
from .solving import solved


def solve(
    source: Values | None = None,
    beta: float | None = None,
    lam: float = 0.0,
    gamma: float = 2.0,
    *,
    h: float | None = None,
    accuracy: float | None = None,
    probes: ArrayLike = (),
    scheme: str | None = None,
    normalization: str = "fractional",
    domain: Sequence[Sequence[float]] | None = None,
    inside: Values | None = None,
    polygon: Any = None,
    crs: Any = None,
    exact: str | None = None,
    exterior: Values | None = None,
    rtol: float = 1e-10,
    max_iterations: int = 5000,
    preconditioner: str = "tau",
    max_unknowns: float = 2e7,
    threads: int = 1,
    symmetry: bool = True,
    drift: Any = None,
    intensity: float | str = 1.0,
    diffusion: float | str = 0.0,
    potential: Values | None = None,
) -> Solution:
    """Solve -(Δ+λ)^{β/2} u = f in the domain, with u = g outside it, until ‖f - A u‖ <= rtol ‖f‖.

    accuracy: the relative error that the limits of the integral and of u at the `probes` are to reach. The meshes
        are then chosen for you, and u is that of the finest. `converged` says whether it was reached.
    h: in place of an accuracy, the width of the one mesh to solve on.
    source: a number, a 2-D array of interior values, a DataArray or DataFrame, which is read by its labels,
        a function f(x, y) of arrays, an expression as in a job file, or the name of a built-in problem.
    exact: in place of a source, an expression for u, from which the source is manufactured.
    exterior: g, as a number, a function or an expression; by default 0. With it, the source is 0 by default.
    inside: a shape within the rectangle `domain`, as a boolean array, a function or an expression.
    polygon: in place of that, a list of vertices; a list of rings, the outer one first; a list of such pieces;
        the path of a file, or a dict with `file` and a job's keys beside it; or anything with `__geo_interface__`.
    crs: the system that the polygon is projected to, like "EPSG:32632". x, y and the probes are then in it.
    domain: by default (-1, 1)², or the smallest rectangle with whole-number corners around a polygon.
        With an accuracy, a bounded shape needs none.
    scheme: bilinear, central, spectral or fitted. By default fitted with an accuracy, and bilinear with h.
    drift, intensity, diffusion, potential: with L for that operator, the equation becomes
        intensity L u - drift·∇u - diffusion Δu + potential u = f. The potential and each of the drift's two parts is a
        number, an expression, a function or an array of interior values; one function may also return both parts. The
        other two are numbers, or formulas in beta and lambda. A drift or a diffusion needs fitted or central.
    symmetry: False iterates on the whole mesh instead of on each parity class that the source has.
    The other arguments are those of TemperedLaplacian and of a job's `solver` block.
    """
    source = 0.0 if source is None and exterior is not None else source
    if beta is None or (source is None) == (exact is None):
        raise TflapError("give beta and one of source, exterior or exact, like solve(1.0, beta=1.5, accuracy=1e-5)")
    problem = with_source(source) if exact is None else Problem("", exact=parse(exact, VARIABLES))
    place, solver = (domain, inside, polygon), (rtol, max_iterations, preconditioner)
    options = Arguments(h, accuracy, probes, scheme, normalization, *place, *solver, max_unknowns, threads, symmetry)
    options = options._replace(drift=drift, intensity=intensity, diffusion=diffusion, potential=potential, crs=crs)
    return solved(with_exterior_data(problem, exterior), Steady(), (beta, lam, gamma), options).solution


def eigenmodes(count: int, beta: float, lam: float = 0.0, gamma: float = 2.0, **options: Any) -> Eigenmodes:
    """The lowest `count` eigenvalues of -(Δ+λ)^{β/2} with u = 0 outside the domain, and their modes.

    The options are those of `solve` for the accuracy or h, the scheme, the domain, the solver and the further terms.
    With a drift, `count` must be 1.
    """
    equation = Eigen(checked_count(count))
    solution, _, fields, _ = solved(Problem("", ZERO), equation, (beta, lam, gamma), Arguments.named(**options))
    return Eigenmodes(fields["eigenvalues"].values, fields["modes"].values, fields["mode_residuals"].values, solution)


def evolve(
    initial: Values,
    times: ArrayLike,
    beta: float,
    lam: float = 0.0,
    gamma: float = 2.0,
    *,
    source: Values | None = None,
    exterior: Values | None = None,
    forward: bool = False,
    **options: Any,
) -> Evolution:
    """Solve ∂u/∂t = (Δ+λ)^{β/2} u + f from u = `initial`, and give u at the times, in their order.

    `initial` takes what `source` takes. That, `exterior` and the options are as in `solve`.
    forward: solve the Fokker-Planck equation, so that u is the density of the walkers that have not yet left.
    """
    try:
        moments: tuple[float, ...] = tuple(np.ravel(as_floats(times)).tolist())
    except (TypeError, ValueError):
        raise TflapError(f"the times {str(times)[:60]} are not numbers; give them like [0.1, 0.5, 2]") from None
    check_time_count(len(moments))
    equation = TimeDependent(tuple(map(checked_time, moments)))
    problem = with_exterior_data(with_source(0.0 if source is None else source), exterior)
    problem = replace(problem, initial=with_source(initial, "initial value"), terms=Terms(is_forward=bool(forward)))
    solution, _, fields, quantities = solved(problem, equation, (beta, lam, gamma), Arguments.named(**options))
    integral = np.array([quantities[Key("integral", time=t)].value for t in moments])
    return Evolution(fields["times"].values, fields["history"].values, integral, solution)
