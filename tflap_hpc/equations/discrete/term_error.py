"""The unseen error that a mesh makes in coefficients which it does not resolve, as an error in the right-hand side."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter, median_filter, minimum_filter, morphological_gradient

from ...numerics import margins
from ...numerics.arrays import Array, Mask
from ...numerics.averaging.unseen import Unseen
from ...numerics.mesh.feature import Feature
from ...numerics.mesh.interpolation import bends_of, gradient_of
from ...numerics.operators.matrix import Matrix
from ...problems.terms.interface import Coefficient, Term
from .sampled_terms import SampledTerms

_Processes = list[tuple[Array, Matrix]]  # those of a term that vary: the strength, and the matrix for a strength of 1
_RIM_FILTER = 7  # the width in nodes of the filter that widens the strip along the boundary


def unseen_in(terms: SampledTerms, matrix: Matrix, states: Iterable[Array], offset: Any, share: Any) -> Unseen:
    """Bound the error in these unknowns, which stand for u less the offset. `share` is that of a Discretisation.

    A mean is accurate if what the term acts on, u or its gradient, hardly changes across the cell. At a step, the
    solution shows how much it does. A spike may bend u between the nodes, so that counts by its strength.
    """
    mask, grid = matrix.unknowns, terms.mesh.grid
    rough = [(term.order or 0, each) for term, each in terms.others() if each.heights is not None]
    noisy = [(_varying(terms, term, each), each) for term, each in terms.noise() if each.feature]
    is_at_the_rim = maximum_filter(np.broadcast_to(terms.mesh.is_near_boundary, mask.shape), _RIM_FILTER)
    is_fitted = False if share is None else maximum_filter(share != 1, _RIM_FILTER + 4)
    at_the_rim, feature = _at_the_rim(terms, mask & is_at_the_rim & ~np.asarray(is_fitted))
    if not (rough or noisy or feature):
        return Unseen()
    rough.sort(key=lambda entry: entry[0])
    sizes: list[Any] = [0.0, 0.0, 0.0]  # of u, and of its first and second differences
    is_a_flux = terms.mesh.is_forward and bool(matrix.margin)  # no mass leaves, so an error that made some would last
    load = np.zeros(mask.shape)
    for w in states:
        u = w if offset is None else w + offset
        of_the_noise = sum(_in_the_noise(processes, each, u) for processes, each in noisy if not is_a_flux)
        of_the_noise = of_the_noise * ~is_at_the_rim
        if feature:
            by_the_others = terms.others_applied_to(partial(grid.padded, w))
            of_the_noise = of_the_noise + at_the_rim * np.abs(matrix.apply(w) - by_the_others)
        load = np.maximum(load, of_the_noise)
        sizes = list(map(np.maximum, sizes, (np.abs(u), np.linalg.norm(gradient_of(u), axis=0), bends_of(u))))
    fluxes = [flux for own, each in noisy if is_a_flux for flux in _fluxes_of_the_noise(own, each, sizes[0])]
    if terms.mesh.is_forward and not is_a_flux:  # the coefficient is differentiated too
        sizes = [sizes[0], sizes[0] + sizes[1], sizes[1] + sizes[2]]
    misweighted, loads = margins.COEFFICIENT_SAMPLING_ERROR + terms.lingering(), [load, *fluxes]
    for order, coefficient in rough:
        assert coefficient.heights is not None
        step = np.minimum(coefficient.heights, _range_around(coefficient.values))
        step, spike = np.array([step, coefficient.heights - step]) / min(grid.widths) ** order
        acted_on, its_change = sizes[0 if is_a_flux else min(order, 1) :][:2]
        error = step * (misweighted * acted_on + margins.STEP_WEIGHT_ERROR * its_change)
        error += spike * acted_on * np.minimum(1, misweighted + spike / matrix.jump_rate)
        if is_a_flux and order:
            loads += list(gradient_of(error))
        else:
            load += error
    return Unseen([each * mask for each in loads], None, (rough or noisy)[-1][1].feature if rough or noisy else feature)


def _varying(terms: SampledTerms, term: Term, coefficient: Coefficient) -> _Processes:
    alone = terms._replace(coefficients={term: coefficient}).one_by_one()
    return [(strength, Matrix(terms.mesh.grid, each.parts())) for *_, strength, each in alone if np.ndim(strength)]


def _in_the_noise(processes: _Processes, coefficient: Coefficient, u: Array) -> Array:
    """Bound that error for the strength s of a noise, away from the boundary.

    A plain mean is accurate where L u has no step, and a harmonic one where s L u has none.
    """
    of_plain_means, size, whole_term = np.zeros((3, *u.shape))
    for strength, matrix in processes:
        applied = matrix.apply(u)
        size, whole_term = size + np.abs(applied), whole_term + strength * applied
        of_plain_means += margins.STEP_WEIGHT_ERROR * _range_around([applied])
    of_plain_means += margins.COEFFICIENT_SAMPLING_ERROR * size
    of_plain_means *= 0.0 if coefficient.heights is None else coefficient.heights
    if not coefficient.harmonic:
        return of_plain_means
    is_used, errors, lingering = coefficient.harmonic
    misweighted = margins.HARMONIC_WEIGHT_ERROR * lingering * bends_of(whole_term)
    return np.where(is_used, errors * size + misweighted, of_plain_means)


def _fluxes_of_the_noise(processes: _Processes, coefficient: Coefficient, density: Array) -> Iterator[Array]:
    """That error for a density p, whose term is L*(s p). An error in s only moves mass to or from where it is made."""
    heights = 0.0 if coefficient.heights is None else coefficient.heights
    is_used, errors = coefficient.harmonic[:2] if coefficient.harmonic else (False, 0.0)
    for strength, matrix in processes:
        yield matrix.apply(np.minimum(strength, heights + errors + is_used * _range_around([strength])) * density)


def _at_the_rim(terms: SampledTerms, is_at_the_rim: Mask) -> tuple[Array, Feature | None]:
    """The relative error of the noise at the nodes beside the boundary, and the worst place if there is any.

    The profile takes a strength to be constant. Where one dies away, the error is thus a share of the whole term on
    every mesh, and falls only as the nodes come to matter less.
    """
    errors, feature, grid = np.zeros(is_at_the_rim.shape), None, terms.mesh.grid
    counts = is_at_the_rim | (True if terms.inside is None else terms.inside)
    for term, _, strength, _ in terms.one_by_one():
        if not np.ndim(strength):
            continue
        least, most = minimum_filter(np.where(counts, strength, np.inf), 3), maximum_filter(strength * counts, 3)
        change = 1 - np.minimum(least, most) / np.maximum(most, 1e-300)
        own = margins.FADING_NOISE_ERROR * change**2 * ((change > margins.LEAST_FADING) & (most > 0))
        if harmonic := terms.coefficients[term].harmonic:
            own += harmonic.errors / np.maximum(strength, 1e-300) * (strength > 0)
        own *= is_at_the_rim
        if own.max() > errors.max():
            feature = Feature(term.key, complex(*grid.node(own.argmax())), grid.h / 4)
        errors = np.maximum(errors, own)
    return errors, feature


def _range_around(components: Iterable[Array]) -> Array:
    """The height of a step that the nodes show. A spike at one node is no step, so it is taken off first."""
    return np.sum([morphological_gradient(median_filter(values, 3), 5) for values in components], axis=0)
