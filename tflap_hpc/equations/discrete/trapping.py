"""The refusal of a problem in which some walkers can never leave, since they lack the noise and the drift for it."""

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Mask
from ...numerics.mesh.grid import Grid
from .sampled_terms import SampledTerms

_STREAMLINES = 300  # at most so many are followed
_ROUNDS, _MOST_STEPS = 30, 30_000
"""Each is followed for so many rounds of the mesh, but at most so many steps of half a cell."""


def check_can_leave(terms: SampledTerms, within: Mask) -> None:
    """Refuse a problem in which some node has no path out of the nodes `within`.

    A jump may always leave, and a potential may kill. Anywhere else the path must follow a diffusion or the drift.
    """
    grid, processes = terms.mesh.grid, terms.processes()
    if any(np.all(process.strength > 0, where=within if np.ndim(process.strength) else True) for process in processes):
        return
    is_gone, diffuses = ~within | (terms.potential() > 0), np.zeros((len(grid.axes), *grid.shape), bool)
    for process in processes:
        (diffuses[process.axes[0]] if process.is_brownian else is_gone)[...] |= process.strength > 0
    along = (-1 if terms.mesh.is_forward else 1) * np.array(terms.velocity() or np.zeros(diffuses.shape))
    is_trapped = _has_no_path(is_gone, diffuses | (along > 0), diffuses | (along < 0))
    if grid.dimension > 1 and not is_trapped.any():
        is_trapped = _goes_round(~is_gone & ~diffuses.any(axis=0), (along.T / grid.widths).T)
    if is_trapped.any():
        if terms.inside is not None and (is_trapped & terms.inside).any():
            is_trapped &= terms.inside
        raise TflapError(
            f"a walker that starts near {_most_at_rest(is_trapped, along, grid)} cannot leave the domain, since "
            "neither its noise nor its drift leads out from there; give it some intensity or diffusion there"
        )


def _has_no_path(is_gone: Mask, forwards: Mask, backwards: Mask) -> Mask:
    """The nodes from which no steps lead off the mesh, or to a node that is gone. The steps are masks [axis, i, j]."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    out = is_gone.size
    numbers = np.pad(np.arange(out, dtype=np.int32).reshape(is_gone.shape), 1, constant_values=out)
    inner = (slice(1, -1),) * is_gone.ndim
    own = numbers[inner]
    steps = (
        *(np.roll(numbers, -side, axis)[inner] for side in (1, -1) for axis in range(own.ndim)),
        np.full_like(own, out),
    )
    allowed = *(each & ~is_gone for each in (*forwards, *backwards)), is_gone
    ends = np.concatenate([step[chosen] for step, chosen in zip(steps, allowed, strict=True)])
    starts = np.concatenate([own[chosen] for chosen in allowed])
    reversed_steps = csr_array((np.ones(len(ends)), (ends, starts)), (out + 1, out + 1))
    is_trapped = np.ones(out + 1, bool)
    is_trapped[breadth_first_order(reversed_steps, out, return_predecessors=False)] = False
    return is_trapped[:-1].reshape(is_gone.shape)


def _goes_round(is_quiet: Mask, along: np.ndarray) -> Mask:
    """Some nodes whose streamlines never meet any noise. They are traced, since steps between nodes would stray."""
    from scipy.ndimage import map_coordinates

    def heading(places: np.ndarray) -> np.ndarray:
        drift = np.array([map_coordinates(each, places, order=1, mode="nearest") for each in along])
        return drift / np.maximum(np.hypot(*drift), 1e-300)

    nodes = np.argwhere(is_quiet)
    starts = nodes[:: 1 + len(nodes) // _STREAMLINES].T
    places, is_still_quiet = starts.astype(float), np.pad(is_quiet, 1)
    for _ in range(min(_MOST_STEPS, _ROUNDS * 4 * sum(is_quiet.shape))):
        if not starts.size:
            break
        places += heading(places + heading(places) / 4) / 2
        stays = is_still_quiet[tuple(np.rint(places).astype(int) + 1)]
        starts, places = starts[:, stays], places[:, stays]
    is_trapped = np.zeros(is_quiet.shape, bool)
    is_trapped[tuple(starts)] = True
    return is_trapped


def _most_at_rest(is_trapped: Mask, along: np.ndarray, grid: Grid) -> str:
    """The trapped node at which the drift is slowest, in words."""
    speeds = np.where(is_trapped, (np.abs(along).T @ np.reciprocal(grid.widths)).T, np.inf)
    slowest = np.flatnonzero(speeds == speeds.min())
    return grid.spell_node(slowest[len(slowest) // 2], 6)
