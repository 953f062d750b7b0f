"""The lowest eigenvalues and their modes, with their quantities and errors."""

import math
import time
from collections.abc import Sequence

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.convergence.norms import largest
from ...numerics.linalg.eigenpairs import Pair
from ...numerics.margins import EIGENPAIR_MARGIN
from ...numerics.mesh.grid import Grid
from ...numerics.mesh.tails import remainder_of_a_sum
from ...numerics.solvers.system import Convergence
from ..answer import Answer, Field
from ..discrete.assembly import discretise
from ..discrete.data_error import data_error_of, keep_unseen
from ..discrete.discretisation import Discretisation
from ..interface import Case, SolveOptions
from ..quantities import FREQUENCY, Key, Reading, SolverError, integrated, probed
from .reporting import reported, with_integral

_ROUNDING = 1e-13
_SAME = 1e-6  # eigenvalues that differ by less than this share of their modulus count as equal
_ONE_SIGN = 0.99  # the least |∫v| / ∫|v| of a mode that counts as having one sign
_NOT_UNIQUE = (
    "the quasi-stationary density is not unique: the lowest eigenvalue is double, since walkers cannot pass between "
    "the pieces of the domain, so u is one of many; solve for each piece by itself"
)
_TOO_MANY = "the drift is too strong against the noise for so many eigenvalues; ask for fewer"
_TOO_SENSITIVE = "the drift is too strong against the noise for this eigenvalue; ask for the survival in time instead"


def solve_modes(case: Case, asked: SolveOptions, count: int, is_corrected: bool) -> Answer:
    grid, solver, start = case.grid, case.series.solver, time.perf_counter()
    if grid.is_unbounded:
        from .ill_posed import check_discrete_spectrum  # SciPy's graphs load only when they are needed

        check_discrete_spectrum(case.series, count)
    discrete = discretise(case, asked)
    weighted = time.perf_counter()
    if count > discrete.size:
        raise TflapError(f"the mesh has only {discrete.size} unknowns for {count} eigenvalues; use a smaller h")
    tolerance = discrete.tolerances.modes
    pairs, progress, is_complete, neighbours = discrete.lowest_modes(count)

    # Any weight without symmetry fixes the signs, and the same on every mesh.
    weight = np.exp(sum(np.ix_(*(np.linspace(0, 1 + 0.7 * k, n + 2)[1:-1] for k, n in enumerate(grid.shape)))))
    modes = np.empty((count, *grid.shape))
    residuals, values = np.array([pair.residual for pair in pairs]), np.array([pair.value for pair in pairs])
    if is_corrected:
        values = _corrected(case, discrete, pairs)
    order = values.argsort(kind="stable")  # the correction may swap two that are nearly equal
    is_forward = case.problem.terms.is_forward
    if is_forward:
        order = _with_the_density_first(discrete, pairs, order)
    values, residuals = values[order], residuals[order]
    for k in reversed(range(count)):
        vector = discrete.mode(pairs[order[k]])
        if k == 0 and is_forward and _mass_share(vector) < _ONE_SIGN:  # it has another sign on each piece of the domain
            vector = np.abs(vector)
        mode = discrete.values(vector)
        factor = np.copysign(1 / _norm(mode, grid), np.vdot(mode[grid.window], weight[grid.window]))
        if k == 0 and is_forward:
            factor = 1 / discrete.integral(vector)
        modes[k] = factor * mode
    message = ""
    if not is_complete:
        unsymmetric = _TOO_MANY if count > 1 else _TOO_SENSITIVE
        fix = "LOBPCG stalled, so raise rtol" if discrete.is_symmetric else unsymmetric
        fix = "raise max_iterations" if len(progress) > solver.max_iterations else fix
        message = f"not every mode's residual is below {tolerance:g} after {len(progress) - 1} iterations; {fix}"
    convergence = Convergence(len(progress) - 1, float(residuals.max()), np.array(progress), is_complete, message)

    first, clock = factor * vector, (start, weighted, weighted)
    feature = discrete.unseen_in_the_terms([first]).feature
    data_errors = [_error_from_terms(discrete, discrete.mode(pairs[k])) if feature else 0.0 for k in order]
    feature = discrete.numerical_diffusion(first) or feature
    if not discrete.is_symmetric and count > 1:  # the last mode has the most detail, and so feels that most
        feature = discrete.numerical_diffusion(discrete.mode(pairs[order[-1]])) or feature
    solution = discrete.solution(first, convergence)
    if is_forward and _lowest_is_double(discrete, pairs):
        solution = solution.remarking(_NOT_UNIQUE)
    answer = reported(case, solution, discrete, clock, feature)
    modes[0] = answer.solution.u
    answer.fields["modes"] = Field(modes, ("mode", *grid.names))
    answer.fields["eigenvalues"] = Field(values, ("mode",), False)
    answer.fields["mode_residuals"] = Field(residuals, ("mode",), False)
    u, unseen = answer.solution.u, None
    if data_errors[0]:
        keep_unseen(answer, unseen := np.full(grid.shape, data_errors[0] * largest(u), np.float32), grid.names)
    answer.quantities.update(probed(discrete.sampler, u, asked.probes, unseen=unseen))
    integral, at_a_node = answer.solution.integral, EIGENPAIR_MARGIN * pairs[order[0]].vector_error * largest(u)
    left = SolverError(at_a_node, at_a_node * discrete.area)
    answer = with_integral(answer, integrated(integral, u, discrete.inside, data_errors[0] * abs(integral), left, grid))
    for k, (value, data_error) in enumerate(zip(values.tolist(), data_errors, strict=True)):
        pair = pairs[order[k]]
        size = math.hypot(value - discrete.least, pair.frequency)
        error = EIGENPAIR_MARGIN * pair.value_error + _ROUNDING
        reading = Reading(value, unseen=data_error * size, solver_error=error * size)
        if k == 0 and discrete.loses_no_walkers:
            reading, values[0] = Reading(0.0), 0.0
        answer.quantities[Key("eigenvalue", k)] = reading
        if neighbours:
            answer.quantities[Key(FREQUENCY.name, k)] = _frequency(pair, reading, size, neighbours)
    return answer


def _norm(mode: Array, grid: Grid) -> float:
    """The root of the integral of a mode's square. If that is infinite, its largest value in the window."""
    if not grid.is_unbounded:
        return grid.cell**0.5 * float(np.linalg.norm(mode))
    squares = mode**2 * grid.weights
    return math.sqrt(squares.sum()) if math.isfinite(remainder_of_a_sum(grid, squares)) else largest(mode[grid.window])


def _mass_share(vector: Array) -> float:
    return float(abs(vector.sum()) / np.abs(vector).sum())


def _with_the_density_first(discrete: Discretisation, pairs: list[Pair], order: np.ndarray) -> np.ndarray:
    """Reorder the modes so that, among those that tie for the lowest value, the one most like a density is first."""
    lowest = pairs[order[0]].value
    tied = [k for k in order if abs(pairs[k].value - lowest) <= _SAME * abs(lowest)]
    first = max(tied, key=lambda k: _mass_share(discrete.mode(pairs[k])))
    return np.array([first, *(k for k in order if k != first)])


def _lowest_is_double(discrete: Discretisation, pairs: list[Pair]) -> bool:
    """Whether the two lowest eigenvalues are equal, as far as this mesh can tell. That takes a domain in pieces."""
    from scipy.ndimage import label

    if discrete.inside is None or label(discrete.inside)[1] < 2:
        return False
    pairs = pairs if len(pairs) > 1 else discrete.lowest_modes(2).pairs
    first, second = sorted(pair.value for pair in pairs)[:2]
    # Equal pieces that lie differently on the mesh differ by its error. Jumps in all directions join them.
    jumps = (process for process in discrete.terms.processes() if not process.is_brownian)
    can_cross = any(len(process.axes) == discrete.grid.dimension for process in jumps)
    return second - first <= abs(first) * (_SAME if can_cross else discrete.mesh_error)


def _frequency(pair: Pair, real_part: Reading, size: float, neighbours: Sequence[complex]) -> Reading:
    """The reading of an eigenvalue's imaginary part.

    Its rival is the nearest neighbour with another frequency. A frequency within the solver's error counts as 0, since
    rounding may split a double real eigenvalue.
    """
    noise = real_part.solver_error
    others = [value for value in neighbours if abs(abs(value.imag) - pair.frequency) > max(noise, _SAME * size)]
    own = real_part._replace(value=pair.frequency) if pair.frequency > noise else Reading(0.0)
    if not others:
        return own._replace(largest_u=size)
    rival = min(others, key=lambda value: abs(value.real - pair.value))
    return own._replace(largest_u=size, lead=abs(rival.real - pair.value), rival=abs(rival.imag))


def _corrected(case: Case, discrete: Discretisation, pairs: list[Pair]) -> Array:
    """The eigenvalues less their error of order 1 + β, which is in proportion to the eigenvalue less the potential."""
    from ..discrete.fitting import fitted_excess_mass  # SciPy's trees load only when they are needed

    excess, values = fitted_excess_mass(case), []
    potential = discrete.terms.potential()
    for pair in pairs:
        vector = discrete.mode(pair)
        mass = excess * vector
        values.append((pair.value + np.vdot(mass, potential * vector)) / (1 + np.vdot(mass, vector)))
    return np.array(values)


def _error_from_terms(discrete: Discretisation, mode: Array) -> float:
    """The relative error in a mode and its eigenvalue, from a coefficient that the mesh does not resolve."""
    positive = discrete.shifted(-discrete.least)
    data_error = data_error_of(positive, discrete.unseen_in_the_terms([mode]), mode)
    return largest(data_error.spread) / largest(mode) if data_error else 0.0
