"""The lowest modes, one parity class at a time."""

import math
import time
from collections.abc import Sequence

import numpy as np

from ...errors import TflapError
from ...numerics.convergence.norms import largest
from ...numerics.grid import Array
from ...numerics.linalg.eigenpairs import Pair
from ...numerics.system import Convergence
from ..answer import Answer, Field
from ..interface import Asked, Case
from ..quantities import FREQUENCY, Key, Reading, SolverError, integrated, probed
from .data_error import data_error_of, keep_unseen
from .discretisation import discretise
from .reporting import reported
from .spectrum import lowest_modes, vector_of
from .unknowns import Unknowns

_MARGIN = 4.0  # on the errors that the residuals suggest
_ROUNDING = 1e-13
_SAME = 1e-6  # of an eigenvalue's modulus, between two frequencies
_TOO_MANY = "the drift is too strong against the noise for so many eigenvalues; ask for fewer"
_TOO_SENSITIVE = "the drift is too strong against the noise for this eigenvalue; ask for the survival in time instead"


def solve_modes(case: Case, asked: Asked, count: int, is_corrected: bool) -> Answer:
    grid, solver, start = case.grid, case.series.solver, time.perf_counter()
    unknowns = discretise(case, asked)
    system, weighted = unknowns.system, time.perf_counter()
    if count > unknowns.size:
        raise TflapError(f"the mesh has only {unknowns.size} unknowns for {count} eigenvalues; use a smaller h")
    tolerance = unknowns.tolerances.modes
    pairs, progress, is_complete, neighbours = lowest_modes(system, count, tolerance)

    # Any weight without symmetry fixes the signs, and the same on every mesh.
    weight = np.exp(np.linspace(0, 1, grid.nx + 1)[1:-1, None] + np.linspace(0, 1.7, grid.ny + 1)[1:-1])
    modes = np.empty((count, *grid.shape))
    residuals, values = np.array([pair.residual for pair in pairs]), np.array([pair.value for pair in pairs])
    if is_corrected:
        values = _corrected(case, unknowns, pairs)
    order = values.argsort(kind="stable")  # the correction may swap two that are nearly equal
    values, residuals = values[order], residuals[order]
    for k in reversed(range(count)):
        vector = vector_of(system, pairs[order[k]])
        mode = unknowns.values(vector)
        factor = np.copysign(1 / (grid.h * grid.aspect**0.5 * np.linalg.norm(mode)), np.vdot(mode, weight))
        if k == 0 and case.problem.terms.is_forward:
            factor = 1 / unknowns.integral(vector)
        modes[k] = factor * mode
    message = ""
    if not is_complete:
        unsymmetric = _TOO_MANY if count > 1 else _TOO_SENSITIVE
        fix = "LOBPCG stalled, so raise rtol" if system.matrix.is_symmetric else unsymmetric
        fix = "raise max_iterations" if len(progress) > solver.max_iterations else fix
        message = f"not every mode's residual is below {tolerance:g} after {len(progress) - 1} iterations; {fix}"
    convergence = Convergence(len(progress) - 1, float(residuals.max()), np.array(progress), is_complete, message)

    first, clock = factor * vector, (start, weighted, weighted)
    feature = unknowns.unseen_in_the_terms([first]).feature
    data_errors = [_error_from_terms(unknowns, vector_of(system, pairs[k])) if feature else 0.0 for k in order]
    feature = unknowns.numerical_diffusion(first) or feature
    if not system.matrix.is_symmetric and count > 1:  # the last mode has the most detail, and so feels that most
        feature = unknowns.numerical_diffusion(vector_of(system, pairs[order[-1]])) or feature
    answer = reported(case, unknowns.solution(first, convergence), unknowns, clock, feature)
    modes[0] = answer.solution.u
    answer.fields["modes"] = Field(modes, ("mode", "x", "y"))
    answer.fields["eigenvalues"] = Field(values, ("mode",), False)
    answer.fields["mode_residuals"] = Field(residuals, ("mode",), False)
    u, unseen = answer.solution.u, None
    if data_errors[0]:
        keep_unseen(answer, unseen := np.full(grid.shape, data_errors[0] * largest(u), np.float32), ("x", "y"))
    answer.quantities.update(probed(unknowns.sampler, u, asked.probes, unseen=unseen))
    integral, at_a_node = answer.solution.integral, _MARGIN * pairs[order[0]].vector_error * largest(u)
    left = SolverError(at_a_node, at_a_node * unknowns.area)
    answer.quantities[Key("integral")] = integrated(integral, u, unknowns.inside, data_errors[0] * abs(integral), left)
    for k, (value, data_error) in enumerate(zip(values.tolist(), data_errors, strict=True)):
        pair = pairs[order[k]]
        size, error = math.hypot(value - system.matrix.least, pair.frequency), _MARGIN * pair.value_error + _ROUNDING
        reading = Reading(value, unseen=data_error * size, solver_error=error * size)
        answer.quantities[Key("eigenvalue", k)] = reading
        if neighbours:
            answer.quantities[Key(FREQUENCY.name, k)] = _frequency(pair, reading, size, neighbours)
    return answer


def _frequency(pair: Pair, real_part: Reading, size: float, neighbours: Sequence[complex]) -> Reading:
    """It would be that of a neighbour, if the two real parts changed places. Rounding may split a double real value."""
    noise = real_part.solver_error
    others = [value for value in neighbours if abs(abs(value.imag) - pair.frequency) > max(noise, _SAME * size)]
    own = real_part._replace(value=pair.frequency) if pair.frequency > noise else Reading(0.0)
    if not others:
        return own._replace(largest_u=size)
    rival = min(others, key=lambda value: abs(value.real - pair.value))
    return own._replace(largest_u=size, lead=abs(rival.real - pair.value), rival=abs(rival.imag))


def _corrected(case: Case, unknowns: Unknowns, pairs: list[Pair]) -> Array:
    """The eigenvalues, less their error of order 1 + β. That is in proportion to the eigenvalue less the potential."""
    from .fitting import fitted_excess_mass  # SciPy's trees load only when they are needed

    excess, values = fitted_excess_mass(case), []
    potential = unknowns.terms.potential()
    for pair in pairs:
        vector = vector_of(unknowns.system, pair)
        mass = excess * vector
        values.append((pair.value + np.vdot(mass, potential * vector)) / (1 + np.vdot(mass, vector)))
    return np.array(values)


def _error_from_terms(unknowns: Unknowns, mode: Array) -> float:
    """The relative error in a mode and its eigenvalue, from a coefficient that the mesh does not resolve."""
    positive = unknowns._replace(system=unknowns.system.shifted(-unknowns.system.matrix.least))
    data_error = data_error_of(positive, unknowns.unseen_in_the_terms([mode]), mode)
    return largest(data_error.spread) / largest(mode) if data_error else 0.0
