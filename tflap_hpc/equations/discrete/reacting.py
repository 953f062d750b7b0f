"""A problem's reaction at the unknowns of a mesh.

It is applied to each unknown as a potential is. A node outside the domain takes the place of the nearest one inside,
where the reaction need not exist. Where the reaction is rough in x and y, as at the edge of a habitat, a node takes its
mean over the node's own square.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import binary_erosion, distance_transform_edt, maximum_filter, minimum_filter

from ...errors import TflapError
from ...numerics.approximation.jumps import jump_of
from ...numerics.approximation.quadrature import square_lattice
from ...numerics.arrays import Array
from ...numerics.averaging.unseen import Unseen, at_nodes
from ...numerics.convergence.norms import largest
from ...numerics.margins import REACTION_SAMPLING_ERROR
from ...numerics.mesh.feature import Feature, FeatureKind
from ...numerics.mesh.grid import as_points, stretched
from ...numerics.mesh.portion import Portion
from ...problems.given import at_time
from ...problems.problem import LEVELS_OF_U, Problem, values_on
from ...problems.reaction import x_and_y
from ..interface import Case
from .discretisation import Discretisation
from .rough_data import roughness

_JUST_POSITIVE = 1e-300
_LEVELS = 1e-30, *LEVELS_OF_U  # the first shows the detail that is left where u vanishes
_MOST_UNDERSHOOT = 1e-3  # u may fall below 0 by this share of its size, though the reaction is undefined there
_STEEP, _MOST_GROWTH = 0.4, 0.25
"""u is steep if it spans this share of its range within two cells. It may then grow at this share of the jump rate."""
_SEARCHED_NODES = 32  # for a jump in u
_LEAST_SPAN = 0.01  # of the values of u that are searched, as a share of their size, so that rounding is no jump
_SEEN_SHARE = 0.25  # the points have missed a spike if their values span less than this share of its height


class _Squares(NamedTuple):
    """The unknowns at which the reaction is averaged."""

    nodes: np.ndarray  # their numbers among the unknowns
    x: Array  # [node, point]
    y: Any
    hidden: Array  # the height of any detail that those points miss, where u vanishes
    hidden_slope: Array  # the growth of that height with |u|
    feature: Feature | None


class MeshReaction:
    """The reaction of a case, on the whole mesh or on a portion of it. `at` gives it at one time."""

    def __init__(self, case: Case, discrete: Discretisation, portion: Portion | None = None) -> None:
        assert case.problem.reaction
        self.case, self.reaction, self._inside = case, case.problem.reaction, discrete.inside
        self._portion, own = portion or discrete.whole_mesh, case.grid
        self.mask = self._portion.cut(discrete.mask)
        is_inside = own.padded(discrete.inside, discrete.grid)
        nearest = distance_transform_edt(~is_inside, return_distances=False, return_indices=True)
        numbers = own.padded(np.arange(own.size).reshape(own.shape), discrete.grid)[tuple(nearest)]
        self.own_nodes = self._portion.cut(numbers)[self.mask]
        self.x, self.y = x_and_y(list(map(np.take, own.nodes, np.unravel_index(self.own_nodes, own.shape))))
        self.is_uniform, self._changes = not any(map(self.reaction.uses, "xy")), self.reaction.uses("t")
        self._squares = lru_cache(maxsize=16)(self._rough_squares)

    def at(self, t: float, discrete: Discretisation) -> "ReactionAt":
        squares = None if self.is_uniform else self._squares(t if self._changes else 0.0)
        share = None if discrete.share is None else self._portion.cut(discrete.share)
        return ReactionAt(self, t, squares, replace(discrete, share=share) if self._portion.is_quadrant else discrete)

    def check_continuous(self, low: float, high: float) -> None:
        """Refuse a reaction that jumps at a value of u in this range.

        The steps in time and the nodes would place that jump erratically, so that no error bar would hold.
        """
        nodes = np.linspace(0, len(self.x) - 1, 1 if self.is_uniform else _SEARCHED_NODES).astype(int)
        x, y = (np.ravel(each) for each in self._places(nodes))
        series, size = self.case.series, max(-low, high)
        low = min(low, high - _LEAST_SPAN * size)
        for t in series.equation.typical_times if self._changes else [0.0]:
            at_the_nodes = partial(self.reaction.value, x=x, y=y, t=t, operator=series.operator)
            if (level := jump_of(at_the_nodes, len(nodes), low, high)) is not None:
                level = size * round(level / size, 9) + 0.0  # a jump at 0 is then printed as 0, and not as -0
                raise TflapError(
                    f"the reaction jumps at u = {level:.4g}, which u passes, so no error bar would hold; smooth that "
                    f"step, for example to (1 + tanh((u - {level:.4g})/{0.01 * size:.1g}))/2"
                )

    def _rough_squares(self, t: float) -> _Squares | None:
        case, grid, feature = self.case, self.case.grid, None
        heights = np.zeros((len(_LEVELS), len(self.own_nodes)))
        for own, level in zip(heights, _LEVELS, strict=True):
            function = at_time(self.reaction.at_level(level), t)
            values = np.nan_to_num(values_on(function, grid, case.series.operator), posinf=0, neginf=0)
            rough = roughness(case, case.problem.on_its_domain(Problem("", function)), values, self._inside)
            if rough and rough.needs_averages:
                own[...] = at_nodes(rough.on_the_mesh())[grid.window_in(case.system_grid)].flat[self.own_nodes]
                feature = rough.roughest("reaction")
        if not len(nodes := np.flatnonzero(heights.any(axis=0))):
            return None
        middles = as_points(*grid.widened(0).place(*np.add(np.unravel_index(self.own_nodes[nodes], grid.shape), 1.0)))
        points = middles[:, None] + grid.h * stretched(square_lattice(is_coarse=grid.dimension > 1), grid.aspect)
        x, y = grid.from_the_chart(points.real, points.imag)
        if case.problem.inside and case.series.scheme.is_fitted:
            is_inside = case.problem.holds(x, y)
            x, y = (np.where(is_inside, c, own) for c, own in zip((x, y), self._places(nodes), strict=True))
        levels = np.reshape(_LEVELS, (-1, 1, 1))
        seen = np.ptp(self.reaction.value(levels + 0 * x, x, y, t, case.series.operator) + 0 * levels * x, axis=-1)
        is_hidden = seen.max(axis=1, keepdims=True) < _SEEN_SHARE * heights.max(axis=1, keepdims=True)
        hidden = is_hidden * heights[:, nodes]
        hidden_slope = (np.abs(hidden[1:] - hidden[0]) / levels[1:, 0]).max(axis=0)
        return _Squares(nodes, x, y, hidden[0], hidden_slope, feature)

    def _places(self, nodes: np.ndarray) -> list[Array]:
        return [np.broadcast_to(c, self.x.shape)[nodes, None] for c in (self.x, self.y)]


class ReactionAt(NamedTuple):
    """The reaction at one time. Its argument v is the unknowns of u itself, with any exterior data added back.

    On a quadrant, it gives only its `value` and its `slope`.
    """

    of: MeshReaction
    t: float
    squares: _Squares | None
    discrete: Discretisation

    def value(self, v: Array) -> Array:
        return self.discrete.shared(self._on_the_mesh(self._value, v))

    def slope(self, v: Array) -> Array:
        return self._on_the_mesh(self._slope, v)

    def sampled(self) -> list[Array]:
        """Its values for some constant u, which show its symmetry. There are none if it is the same everywhere."""
        return [] if self.of.is_uniform else [self.value(level * self.of.mask) for level in LEVELS_OF_U]

    def unseen(self, v: Array) -> Unseen:
        """The error of the means, which place a step only to a share of a cell."""
        if not self.squares:
            return Unseen()
        nodes, x, y, hidden, hidden_slope, feature = self.squares
        errors, load = np.zeros(len(self.of.x)), np.zeros(v.shape)
        u = self.discrete.unshared(v)[self.of.mask][nodes]
        of_steps = REACTION_SAMPLING_ERROR / x.shape[1] * np.ptp(self._value(u[:, None], x, y) + 0 * x, axis=1)
        errors[nodes] = of_steps + hidden + hidden_slope * np.abs(u)
        load[self.of.mask] = errors
        return Unseen([load], None, feature)

    def front(self, v: Array, most_growth: float = _MOST_GROWTH) -> Feature | None:
        """The place, if any, where u is steep and grows faster than the noise moves a walker off a node.

        A mesh pins such a front, so that all coarse meshes would agree on a wrong answer.
        """
        case, discrete = self.of.case, self.discrete
        own, is_inner = case.grid.window_in(discrete.grid), binary_erosion(self.of.mask, iterations=2, border_value=1)
        low, high = (extreme(v, 3) for extreme in (minimum_filter, maximum_filter))
        is_steep = is_inner & (high - low > _STEEP * np.ptp(v))
        if not is_steep[own].any():
            return None
        growth = np.max([self.slope(low + share * (high - low)) for share in np.linspace(0, 1, 7)], axis=0) * is_steep
        order = max((process.kernel.beta for process in discrete.terms.processes()), default=2)
        excess = growth[own] * (case.grid.weights / case.grid.cell) ** order / (most_growth * discrete.jump_rate)
        if (worst := float(excess.max())) <= 1 or not discrete.terms.processes():
            return None
        place = as_points(*case.grid.widened(0).place(*np.add(np.unravel_index(excess.argmax(), excess.shape), 1.0)))
        return Feature(FeatureKind.FRONT, complex(place), case.grid.h / min(4, worst ** (1 / order)))

    def check(self, v: Array) -> None:
        """Refuse a state for which the reaction has no value."""
        of, u = self.of, self.discrete.unshared(v)[self.of.mask]
        u = np.where(u < -_MOST_UNDERSHOOT * largest(u), u, np.maximum(u, _JUST_POSITIVE))
        values = np.broadcast_to(of.reaction.value(u, of.x, of.y, self.t, of.case.series.operator), u.shape)
        if not np.isfinite(values).all():
            k = np.argmin(np.isfinite(values))
            place = f"u = {u[k]:.3g} at {of.case.grid.name_node(of.own_nodes[k])}"
            raise TflapError(
                f"the reaction is {values[k]} for {place}; make it finite there, for example with max(u, 0)"
            )

    def _on_the_mesh(self, function: Callable[[Array, Array, Any], Array], v: Array) -> Array:
        u, whole = self.discrete.unshared(v)[self.of.mask], np.zeros(v.shape)
        values = function(u, self.of.x, self.of.y)
        if self.squares:
            nodes, x, y, *_ = self.squares
            values = np.array(np.broadcast_to(values, u.shape))
            values[nodes] = np.broadcast_to(function(u[nodes, None], x, y), x.shape).mean(axis=1)
        whole[self.of.mask] = values
        return whole

    def _value(self, u: Array, x: Array, y: Any) -> Array:
        """R. A root or a logarithm of u takes its value just above 0 wherever an error has made u negative."""
        arguments = x, y, self.t, self.of.case.series.operator
        values = self.of.reaction.value(u, *arguments)
        if np.isnan(values).any():
            return np.where(np.isnan(values), self.of.reaction.value(np.maximum(u, _JUST_POSITIVE), *arguments), values)
        return values

    def _slope(self, u: Array, x: Array, y: Any) -> Array:
        slopes = self.of.reaction.slope(u, x, y, self.t, self.of.case.series.operator)
        return np.where(np.isfinite(slopes), slopes, 0.0)
