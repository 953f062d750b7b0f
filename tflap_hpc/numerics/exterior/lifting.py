"""The lifting of exterior data: u = G + w, where G is g outside the domain and continues it inside, and w is 0 outside.

Then L w = f - L G. Within a smooth window, L G is one product on a larger mesh; the rest is the far field.
The solution feels the continuation only through the diagonal of `fitted`, in the cells next to the boundary.
"""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy.ndimage import correlate1d, distance_transform_edt, maximum_filter

from ..approximation.quadrature import square_lattice
from ..arrays import Array, Mask
from ..averaging.averages import moments
from ..averaging.sources import Roughness, mass_of, touched_cells
from ..averaging.unseen import Unseen, at_nodes
from ..interrupt import blocks
from ..margins import RIM_ERROR
from ..mesh.boxes import Boxes
from ..mesh.feature import Feature
from ..mesh.grid import Grid, Window, interior, reflected
from ..operators.operator import Process
from .data import DEPTH, Continued, finite
from .graded import Surroundings
from .rim import REACH, rim_error, touching_gap

_LEAST_BEND = 0.02  # g counts as bent at the boundary if it is off a line by this share of the height of its detail
_JUST_OUTSIDE = 0.01  # the cells outside the boundary at which g is sampled
_FADED = 1e-14  # the window counts as 0 below this
# From the first distance in cells, a node's hat lies wholly outside. From the second, so does all that it averages.
_CLEAR, _FREE = 2, 4

_MOST_MEANS = 200  # a jump of the continuation is averaged in at most so many cells, since that is slow
_BLOCK = 100
_MOST_REMEMBERED, _MOST_REMEMBERED_NODES = 8, 2**17


class Lifting(NamedTuple):
    G: Array  # on the mesh of the unknowns
    LG: Array  # the noise's operator applied to G
    integral: float  # the integral of G over the domain
    unseen: Unseen  # the unseen error in LG
    for_differences: Array  # G as a drift or a diffusion feels it, with two more nodes all round


class Noise(Protocol):
    """The matrix of a noise, on the mesh that holds the window."""

    @property
    def jump_rate(self) -> float: ...

    def apply(self, u: Array) -> Array: ...


class _Mesh(NamedTuple):
    """The larger mesh, which holds the window."""

    grid: Grid
    nodes: np.ndarray  # x + iy
    inside: Mask
    passed: tuple[np.ndarray, ...]  # for each chord, the nearest node
    depth: Array  # each node's distance in cells from the nearest of those
    nearest: np.ndarray  # the indices of that nearest node

    @classmethod
    def around(cls, data: Continued, grid: Grid, inside: Mask) -> "_Mesh":
        passed, is_off = grid.nearest_nodes(data.outline.middles), np.ones(grid.shape, bool)
        is_off[passed] = False
        return cls(grid, grid.points, inside, passed, *distance_transform_edt(is_off, return_indices=True))


def lifting(
    data: Continued,
    surroundings: Surroundings,
    noise: Sequence[Process],
    A: Noise,
    inside: Mask,
    grid: Grid,
    wanted: Mask,
    touches: bool = False,
    keeps_its_slope: bool = False,
) -> Lifting:
    """Compute G and LG at the `wanted` nodes of `grid`, which are the unknowns.

    The matrix A of the noise, and `inside`, are on the mesh that holds the window. `noise` is in cells. With `touches`,
    a walker may also leave through the boundary itself, and not only by a jump across it. With `keeps_its_slope`, G has
    the slope of g far beyond the first cells, which the diagonal of skewed jumps reaches.
    """
    larger, own = surroundings.larger, grid.window_in(surroundings.larger)
    how = touches, keeps_its_slope, grid.dimension > 1 and not any(process.is_planar for process in noise)
    near = _remembered_near_field(data, surroundings, inside, own, *how)
    missed: Array | float = 0.0
    loads, feature = [np.where(wanted, np.abs(A.apply(near.errors)[own]), 0.0)] if near.errors.any() else [], None
    if len(near.chords):
        missed, feature = _at_the_rim(data, noise, near.chords, larger, near.seen, own)
        missed = missed * wanted
        loads.append((1 if touches else RIM_ERROR) * missed)
        if touches:
            loads.append(A.jump_rate * touching_gap(data, near.chords, larger)[own] * wanted)
    LG = A.apply(near.windowed)[own] - missed
    for process in noise if near.mirrored.any() else ():
        if process.is_brownian:
            LG -= process.strength * correlate1d(near.mirrored, [1, -2, 1], process.axes[0])[own]
    around = tuple(slice(side.start - 2, side.stop + 2) for side in own)

    beyond, error = surroundings.far_field(near.level, grid.square, wanted)
    LG[wanted] -= beyond
    LG *= wanted
    loads.append(np.zeros(grid.shape))
    loads[-1][wanted] = error
    unseen = Unseen(loads, None, feature and feature.stretched(grid.aspect))
    return Lifting(near.G.copy(), LG, grid.cell * near.total, unseen, near.seen[around] + near.mirrored[around])


class _NearField(NamedTuple):
    """The part of a lifting that no kernel enters. Arrays but G are on the mesh that holds the window."""

    G: Array
    total: float  # the sum of G over the domain
    level: float  # its mean along the boundary
    windowed: Array  # χ (G - level), with averages where it is rough; so a constant g gives a constant u exactly
    seen: Array  # G with those averages
    errors: Array  # of those averages
    chords: np.ndarray  # of the outline, beside which g is rough
    mirrored: Array  # the change that a difference across the boundary is to feel there


_remembered: dict[Hashable, _NearField] = {}
"""A sweep over β or λ finds the near fields of its small meshes again."""


def _remembered_near_field(
    data: Continued, surroundings: Surroundings, inside: Mask, own: Window, *how: bool
) -> _NearField:
    key = data.g.identity, data.g.tolerance, data.outline, surroundings.larger, repr(own), how
    found = _remembered.get(key) or _near_field(data, surroundings, inside, own, *how)
    if data.g.identity is not None and surroundings.larger.size <= _MOST_REMEMBERED_NODES:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = found
    return found


def _near_field(
    data: Continued,
    surroundings: Surroundings,
    inside: Mask,
    own: Window,
    touches: bool,
    keeps_its_slope: bool,
    is_on_lines: bool,
) -> _NearField:
    larger = surroundings.larger
    mesh, chi = _Mesh.around(data, larger, inside), surroundings.window(*np.ix_(*larger.nodes))
    G, level = _continued(data, mesh, keeps_its_slope)
    if is_on_lines:
        G = _with_the_symmetries_of_g(G, data, mesh)
    windowed, chords = chi * (G - level), np.zeros(0, int)
    errors = mirrored = np.broadcast_to(0.0, G.shape)
    counts = (~inside | (mesh.depth == 0)) & (chi > _FADED)
    rough = Roughness.find(data.g, larger, partial(touched_cells, counts), chi * G)
    if rough and rough.needs_averages:
        means = _means_at_jumps(data, mesh, G, rough, touches)
        windowed, errors = _averaged(rough, mesh, surroundings, level, windowed + chi * means)
        G += means * inside
        chords = np.flatnonzero(_is_near(rough.on_the_mesh(), REACH + 1)[mesh.passed])
    seen = level + windowed / np.maximum(chi, 1e-3)
    if rough and touches and len(chords):
        mirrored = _mirrored(data, mesh, seen, rough)
    total = float(np.vdot(G, data.outline.coverage(larger)))
    return _NearField(G[own].copy(), total, level, windowed, seen, errors, chords, mirrored)


def _at_the_rim(
    data: Continued, noise: Sequence[Process], chords: np.ndarray, larger: Grid, seen: Array, own: Window
) -> tuple[Array, Feature | None]:
    """The source that makes up for what the mesh misses of g beside these chords.

    Jumps along an axis cross a chord at the rate |n|^β, where n is the part of its normal along that axis.
    """
    missed, feature, normals = np.zeros(seen[own].shape), None, data.outline.normals[chords]
    for process in (each for each in noise if not each.is_brownian):
        beta, parts = process.kernel.beta, (normals.real, normals.imag)
        rates = np.ones(len(chords)) if process.is_planar else np.abs(parts[process.axes[0]]) ** beta
        if (crossed := rates > _FADED).any():
            load, feature = rim_error(data.g, data.outline, chords[crossed], larger, seen, beta / 2, rates[crossed])
            missed += load[own] * (process.strength * larger.h**beta)
    return missed, feature


def _continued(data: Continued, mesh: _Mesh, keeps_its_slope: bool) -> tuple[Array, float]:
    """Return G, and its mean along the boundary, to which it levels off farther in."""
    _, nodes, inside, passed, depth, nearest = mesh
    is_near = depth <= np.where(inside, DEPTH + 1, 2)
    is_free = ~inside & ~is_near
    G = np.zeros(nodes.shape)
    G[is_free] = finite(data.g.at(nodes[is_free]), nodes[is_free], data.g.aspect)
    G[is_near] = data(nodes[is_near])
    is_deep = inside & ~is_near
    G[is_deep] = _along_the_tangent(data, nodes[is_deep]) if keeps_its_slope else G[tuple(nearest[:, is_deep])]
    level = float(G[passed].mean())
    share = np.clip((depth[is_deep] - DEPTH - 1) / (0.7 * max(1, depth[inside].max() - DEPTH - 1)), 0, 1)
    G[is_deep] += (level - G[is_deep]) * share**2 * (3 - 2 * share)
    return G, level


def _along_the_tangent(data: Continued, points: np.ndarray) -> Array:
    """Continue the data linearly along the normals. Of two slopes the lesser is taken, so that a jump gives none."""
    distance, inwards = data.outline.approach(points)
    feet, first, places = np.unique(np.round((points - distance * inwards) / data.outline.h, 6), True, True)
    steps = data.outline.h * np.outer(inwards[first], [DEPTH - 2, DEPTH - 1, DEPTH])
    samples = data((feet[:, None] * data.outline.h + steps).ravel()).reshape(-1, 3)
    slopes = np.median(np.pad(np.diff(samples), [(0, 0), (0, 1)]), axis=1)
    return samples[places, -1] + slopes[places] * (distance / data.outline.h - DEPTH)


def _with_the_symmetries_of_g(G: Array, data: Continued, mesh: _Mesh) -> Array:
    """Restore the mirror symmetries of g in G.

    Ties between nearest points break them in the continuation, and the solver would then need more parity classes.
    """
    is_given, rounding = ~mesh.inside & (mesh.depth > 0), _FADED * np.abs(G).max()
    rim = data.outline.middles - _JUST_OUTSIDE * mesh.grid.h * data.outline.normals
    images = [reflected(rim, mesh.grid, axis) for axis in range(G.ndim)]
    for axis, image in enumerate(images):
        is_even = np.allclose(data.g.at(rim), data.g.at(image), 0, rounding)
        is_even &= np.abs(G - np.flip(G, axis)).max(initial=0, where=is_given & np.flip(is_given, axis)) <= rounding
        if is_even and np.array_equal(mesh.inside, np.flip(mesh.inside, axis)):
            G = (G + np.flip(G, axis)) / 2
    return G


def _mirrored(data: Continued, mesh: _Mesh, seen: Array, rough: Roughness) -> Array:
    """The change that turns G just outside into the mirror image of G inside, where g is rough.

    A difference across the boundary must feel g on the boundary itself, and not a jump a little further out.
    """
    chosen = ~mesh.inside & (mesh.depth <= _FREE) & _is_near(rough.on_the_mesh(), _FREE)
    distance, inwards = data.outline.approach(mesh.nodes[chosen])
    images = data(mesh.nodes[chosen] - 2 * distance * inwards)
    through = 2 * data(mesh.nodes[chosen] - distance * inwards) - images  # what a smooth g would be
    bends = np.abs(through - seen[chosen])
    change = np.zeros(seen.shape)
    change[chosen] = np.where(bends > _LEAST_BEND * rough.heights.max(), images - seen[chosen], 0)
    return change


def _is_near(heights: Array, cells: int) -> Mask:
    """Whether a node is within so many cells of a rough one."""
    return at_nodes(maximum_filter(heights > 0, 2 * cells - 1).view(np.uint8)) > 0


def _means_at_jumps(data: Continued, mesh: _Mesh, G: Array, rough: Roughness, touches: bool) -> Array:
    """The change that turns G into its mean over each node's own square, where it jumps at the boundary or just inside.

    With `touches`, a node inside must keep the value on the boundary, so it takes nothing from outside.
    """
    bends, means = np.zeros((2, *G.shape))
    for axis in range(G.ndim):
        ahead = np.roll(G, -1, axis) - G
        behind = np.roll(ahead, 1, axis)
        bend = np.abs(ahead - behind)
        np.maximum(bends, bend * (bend > (np.abs(ahead) + np.abs(behind)) / 4), out=bends)
    bends *= (mesh.depth < np.where(mesh.inside, DEPTH - 2, _CLEAR)) & _is_near(rough.on_the_mesh(), DEPTH)
    chosen = np.flatnonzero(bends > 1e-3 * rough.heights.max())
    chosen = chosen[np.argsort(-bends.flat[chosen], kind="stable")[:_MOST_MEANS]]
    offsets = mesh.grid.h * square_lattice(is_coarse=data.g.is_loose)
    for some in (chosen[run] for run in blocks(len(chosen), _BLOCK)):
        points = mesh.nodes.flat[some][:, None] + offsets
        if touches:
            distance, inwards = (found.reshape(points.shape) for found in data.outline.approach(points.ravel()))
            points -= 2 * np.minimum(distance, 0) * inwards * mesh.inside.flat[some][:, None]
        means.flat[some] = data(points.ravel()).reshape(points.shape).mean(axis=1) - G.flat[some]
    return means


def _averaged(
    rough: Roughness, mesh: _Mesh, surroundings: Surroundings, level: float, windowed: Array
) -> tuple[Array, Array]:
    """Replace the windowed values outside by averages, and return them with a bound on their errors."""
    is_clear = ~mesh.inside & (mesh.depth >= _CLEAR)
    wanted = ~touched_cells(mesh.inside | (mesh.depth == 0))
    cells = rough.cells.take(rough.cells.among(wanted))
    if not cells.size:
        return windowed, np.zeros(windowed.shape)

    def chi(i: Array, j: Array) -> Array:
        return surroundings.window(*mesh.grid.place(i, j))

    def most(boxes: Boxes) -> Array:
        return chi(boxes.middles.real, boxes.middles.imag)

    found = moments(rough.data.weighted(chi, most, level), wanted, cells, mass_of(windowed))
    averages = interior(found.averages(is_deep=np.pad(is_clear, 1)))
    is_averaged = is_clear & ((mesh.depth >= _FREE) | _is_near(rough.on_the_mesh() * wanted, _FREE))
    return np.where(is_averaged, averages, windowed), at_nodes(found.errors)
