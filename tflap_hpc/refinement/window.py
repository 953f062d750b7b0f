"""The window of an unbounded domain, in which the mesh is finest, and the reach of the tails beyond it.

The window holds the places where something happens: the finite ends, the shape, the changes of the data, the zeros of
the drift and the minima of the potential. Around those it leaves a few times the length at which the noise balances the
other terms. No result depends on it beyond its bar, since the tails are refined too. It does not depend on the probes,
so that a series stays the same when one is added.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain

import numpy as np

from ..equations.interface import Equation
from ..numerics.arrays import Array
from ..numerics.averaging.data import Data
from ..numerics.mesh.axis import Interval
from ..numerics.mesh.walls import Wall
from ..numerics.operators.operator import Operator
from ..problems.formulas.expression import Expression
from ..problems.formulas.extent import extent
from ..problems.given import Given, at_time
from ..problems.landmarks import Lattice, Places, centres_of, lattice_around, minima_of, range_of_change, zeros_of
from ..problems.polygon import Polygon
from ..problems.problem import LEVELS_OF_U, Problem, as_data
from ..problems.reaction import x_and_y

_LENGTHS = np.geomspace(1e-9, 1e9, 181)  # among which the balance is sought
_BALANCES, _SHARE = 2.0, 0.1  # the margin around the places is so many such lengths, and at least this share of them
_NO_TIE = 1.13  # the noise and the other terms may grow alike, and rounding must not then decide which is faster
_ROUNDING = 6, 32
"""The ends are multiples of a power of two that is about so many times shorter than the window. Up to 1 it is the
first, so that a round h divides the window."""
_TAIL_ORDER, _HIGHER_TAIL_ORDER = 3.0, 5.0
"""The power of the tails is the first over β, so that the mass beyond them falls faster than h². A steady solution and
a moment feel the far end more, and get the second. In the plane that would take too many cells for a density."""
_POWERS = 2.0, 10.0
_ANY = Operator(1)  # for formulas without β and λ


def with_a_window(problem: Problem, operator: Operator, equation: Equation) -> Problem:
    """The problem with a finite box, and with the power of its tails. One that has no walls stays as it is."""
    if problem.walls is None:
        return problem
    beta = min((process.kernel.beta for process in operator.processes), default=2.0)
    is_felt_more = problem.is_unbounded and (equation.loses_walkers_to_infinity or problem.dimension == 1)
    order = _HIGHER_TAIL_ORDER if is_felt_more else _TAIL_ORDER
    walls = problem.walls._replace(power=round(float(np.clip(order / beta, *_POWERS)), 1))
    if not problem.is_unbounded:
        return replace(problem, walls=walls)
    shape, sides = _places_of_the_shape(problem), list(problem.box)
    is_felt = any(formula.uses("beta") or formula.uses("lam") for _, formula in problem.formulas())
    instants = list(dict.fromkeys(map(problem.at, equation.typical_times)))
    found = [_places(each, operator if is_felt else _ANY, equation) for each in instants]
    places = [list(chain(*along)) for along in zip(*found, strict=True)]
    for axis, (side, pair) in enumerate(zip(problem.box, walls.pairs, strict=True)):
        if math.isinf(side[1] - side[0]):
            own = places[axis] + shape[axis] or [0.0 if all(map(math.isinf, side)) else min(side, key=abs)]
            balances = (_balance(each, each.terms.added_to(operator), equation, places, axis) for each in instants)
            sides[axis] = _around(own, max(balances), side)
        elif Wall.INFINITE in pair:
            sides[axis] = _holding(side, shape[axis], pair)
    return replace(problem, box=tuple(sides), walls=walls)


def _around(places: list[float], balance: float, side: Interval) -> Interval:
    """A window with round ends around some places, which begins at any finite end of the side."""
    ends = [end for end in side if math.isfinite(end)]
    low, high = min(places + ends), max(places + ends)
    is_a_point = high - low <= 1e-7 * max(1, abs(low))
    outside = max(side[0] - low, high - side[1])  # exterior data shapes u about as far inside
    margin = max(_BALANCES * balance, _SHARE * (high - low), 2 * outside, is_a_point * (not balance))
    low, high = max(side[0], min(low, side[1]) - margin), min(side[1], max(high, side[0]) + margin)
    coarse, fine = (2.0 ** round(math.log2((high - low) / steps)) for steps in _ROUNDING)
    unit, origin = min(coarse, max(1.0, fine)), ends[0] if ends else 0.0
    first, last = math.floor((low - origin) / unit + 0.1), math.ceil((high - origin) / unit - 0.1)
    return origin + first * unit, origin + last * unit


def _holding(window: Interval, places: list[float], pair: Sequence[Wall]) -> Interval:
    """Lengthen a window by whole multiples of itself, so that it holds these places and the same h divides it."""
    (low, high), length = window, window[1] - window[0]
    below = math.floor((low - min(places)) / length) + 1 if places else 0
    above = math.floor((max(places) - high) / length) + 1 if places else 0
    counts = [max(0, count) * (wall is Wall.INFINITE) for count, wall in zip((below, above), pair, strict=True)]
    return low - counts[0] * length, high + counts[1] * length


@lru_cache(maxsize=16)  # the series of a sweep ask again
def _places_of_the_shape(problem: Problem) -> Places:
    """The ends of a bounded shape or of a bounded target, and of any other shape the places where it changes."""
    shape = problem.inside
    if shape is None or isinstance(shape, Polygon):
        return list(map(list, shape.bounds)) if shape else [[] for _ in problem.box]
    if isinstance(shape, Expression) and problem.dimension == 2:
        for condition in (shape, Expression("", ("Not", shape.tree))):
            if found := extent(condition, None, None):
                return list(map(list, found))
    return range_of_change(Data(problem.holds), _lattice(problem, _ANY, [shape]))


@lru_cache(maxsize=16)
def _places(problem: Problem, operator: Operator, equation: Equation) -> Places:
    """The places of the data and of the terms."""
    found: list[Places] = []
    everywhere = replace(problem, box=((-math.inf, math.inf),) * problem.dimension, walls=None)
    for data, where in (*((each, problem) for each in problem.sources().values()), (problem.exterior, everywhere)):
        if isinstance(data, Expression | Given):
            found.append(range_of_change(_data(data, operator), _lattice(where, operator, [data])))
    if problem.reaction:
        habitat = at_time(problem.reaction.at_level(LEVELS_OF_U[0]), problem.time)
        found.append(range_of_change(_data(habitat, operator), _lattice(problem, operator, [habitat])))
    of_the_data = [[c for places in found for c in places[axis]] for axis in range(problem.dimension)]
    for term, components in problem.terms.varying.items():
        lattice = _lattice(problem, operator, components)
        if term.has_velocity:
            found.append(_of_a_drift(problem, operator, equation, components, lattice, of_the_data))
        else:
            found += [
                find(_data(each, operator), lattice) for each in components for find in (minima_of, range_of_change)
            ]
    return [[c for places in found for c in places[axis]] for axis in range(problem.dimension)]


def _of_a_drift(
    problem: Problem,
    operator: Operator,
    equation: Equation,
    components: Sequence[Expression | Given],
    lattice: Lattice,
    of_the_data: Places,
) -> Places:
    """The zeros of a drift. Along an axis that has none, the places to which it carries the data."""
    velocity = [_data(each, operator) for each in components]
    counted = (
        math.isinf(b - a) and np.ptp(each(*np.ix_(*lattice))) != 0
        for each, (a, b) in zip(velocity, problem.box, strict=True)
    )
    zeros = zeros_of([each if counts else None for each, counts in zip(velocity, counted, strict=True)], lattice)
    middle = [np.array([np.mean(each or 0.0)]) for each in of_the_data]
    span = max(equation.moments, default=0.0) * (1 if problem.terms.is_forward else -1)
    shifts = (span * float(np.nan_to_num(each(*middle)[0], posinf=0, neginf=0)) for each in velocity)
    return [own or [c + shift for c in data] for own, data, shift in zip(zeros, of_the_data, shifts, strict=True)]


def _balance(problem: Problem, operator: Operator, equation: Equation, places: Places, axis: int) -> float:
    """The length along an axis over which the noise acts as fast as the other terms do, or 0 if there is none.

    That is the width of a well, the spread after a typical time, or the path of a walker before it is killed. A
    reaction that makes u grow adds the path of its front, which moves by twice that length in each unit of its time.
    """
    times = [t for t in equation.moments if t]
    others = np.full(len(_LENGTHS), (min(times) * max(times)) ** -0.5 if times else 0.0)
    middle = [float(np.median(own or np.clip(0, *side))) for own, side in zip(places, problem.box, strict=True)]
    middle[axis] = float(np.clip(max(places[axis], default=middle[axis]), *problem.box[axis]))
    for term, components in problem.terms.varying.items():
        if not term.is_noise:
            own, *beside = _along(_data(components[min(axis, len(components) - 1)], operator), middle, axis, problem)
            change = np.fmax(*(np.abs(each - own) for each in beside))
            is_steady = term.order == 0 and equation.loses_walkers_to_infinity
            others += np.nan_to_num(change / _LENGTHS ** (term.order or 0) + is_steady * abs(own))
    slopes = _slopes_of_the_reaction(problem, operator, middle)
    growth = max(0.0, float(slopes.max()))
    others += growth if times else np.abs(slopes).max()
    strengths = {}
    for term, components in problem.terms.varying.items():
        if term.is_noise:
            along = (_along(_data(each, operator), middle, axis, problem) for each in (components[0], components[-1]))
            strengths[term.key] = [np.fmax(below, above) for _, below, above in along][: problem.dimension]
    noise = np.zeros(len(_LENGTHS))
    for process in (each for each in operator.processes_with(**strengths) if axis in each.axes):
        noise += np.nan_to_num(process.strength) * process.kernel.symbol(-np.log(_LENGTHS))
    is_faster = noise > _NO_TIE * others
    is_slower = np.flatnonzero(is_faster[:-1] & ~is_faster[1:])
    widening = max(1, equation.own_count) ** (0.4 / problem.dimension)  # higher modes reach farther
    return float(_LENGTHS[is_slower[-1]]) * (widening + growth * max(times, default=0)) if len(is_slower) else 0.0


def _slopes_of_the_reaction(problem: Problem, operator: Operator, point: list[float]) -> Array:
    """The derivative of the reaction at a point, for some values of u from 0 to 1. It is 0 without a reaction."""
    if problem.reaction is None:
        return np.zeros(1)
    x, y = x_and_y(point)
    slopes = problem.reaction.slope(np.linspace(0, 1, 5), np.array(x), y, problem.time, operator)
    return np.atleast_1d(np.nan_to_num(slopes, posinf=0, neginf=0))


def _along(data: Data, middle: list[float], axis: int, problem: Problem) -> Array:
    """The values [3, length] at a point, and at each length below and above it, or NaN outside the domain."""
    line = middle[axis] + np.outer([0, -1, 1], _LENGTHS)
    values = data(*(line if k == axis else np.full(line.shape, c) for k, c in enumerate(middle)))
    low, high = problem.box[axis]
    return np.where((low <= line) & (line <= high), values, np.nan)


def _data(function: Expression | Given, operator: Operator) -> Data:
    if isinstance(function, Given):
        return Data(function.at if callable(function.values) else lambda x, y: 0.0)
    return as_data(function, operator)


def _lattice(problem: Problem, operator: Operator, functions: Sequence[object]) -> Lattice:
    numbers = {"beta": operator.beta, "lam": operator.lam}
    trees = [each.given(numbers).tree for each in functions if isinstance(each, Expression)]
    centres = [[c for tree in trees for c in centres_of(tree, name)] for name in "xy"[: problem.dimension]]
    return lattice_around(centres, problem.domain)
