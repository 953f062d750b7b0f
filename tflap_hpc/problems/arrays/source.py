"""A source, or initial data, given as an array in a file."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.averaging.interpolant import Interpolant
from ...numerics.convergence.norms import largest
from ...numerics.interrupt import blocks
from ...numerics.mesh.axis import Interval
from ...numerics.mesh.grid import Box, Condition, Grid, as_points
from ...text import coordinate, spell_tuple
from .formats import read_samples
from .samples import FileKeys, Samples, least_shape

# Where the first and last samples lie, in sample spacings from the boundary.
PLACEMENTS = {"boundary": 0.0, "interior": 1.0, "cells": 0.5}

_ROUNDING = 1e-6  # coordinates in single precision or in six digits may be off by this share of a side
_SINGLE = 2.0**-23
_DWARFING = 3.0  # guessed coordinates are doubted if they spread over more than so many sides
_BLOCK = 2**18


class ArrayData(NamedTuple):
    """An array values[i, j] = f(x[i], y[j]) or values[i] = f(x[i]), with rising coordinates if its file has any."""

    path: Path
    options: FileKeys
    values: Array
    coordinates: tuple[Array | None, ...]
    digest: str  # a hash of the values
    how: str  # how it was read, in words
    span: tuple[float, float]  # the range of the values that exist
    has_gaps: bool
    unknown_axes: str = ""  # as in Samples, unless `transpose` settles it
    are_guessed: bool = False
    warnings: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: Path, options: FileKeys) -> "ArrayData":
        return cls.of_samples(read_samples(path, options), path, options)

    @classmethod
    def of_samples(cls, samples: Samples, path: Path, options: FileKeys) -> "ArrayData":
        """Put x first and sort the coordinates. For an array from a program, the path is only its name in messages."""
        values, as_stored, first_axis, remarks, *_ = samples
        if values.ndim != options.dimension or min(values.shape) < 2 or values.dtype.kind not in "biuf":
            fix = f"give real numbers, {least_shape(options.dimension)}"
            raise TflapError(f"{path} holds {values.dtype} of shape {values.shape}; {fix}")
        if first_axis and options.transpose not in (None, first_axis == "y"):
            raise TflapError(f"{path} says that {first_axis} runs down its rows; remove `transpose`")
        is_turned = first_axis == "y" or bool(options.transpose)
        values = np.asarray(values.T if is_turned else values, float)
        coordinates = list(as_stored[::-1] if is_turned else as_stored)
        for axis, along in enumerate(coordinates):
            coordinates[axis] = None
            if along is not None and options.coordinates:
                steps = np.diff(along := np.asarray(along, float))
                is_monotone = np.isfinite(steps).all() and ((steps > 0).all() or (steps < 0).all())
                if len(along) != values.shape[axis] or not is_monotone:
                    fix = "sort them, or add `coordinates: false` to ignore them"
                    raise TflapError(f"{path}: its {'xy'[axis]} coordinates neither rise nor fall throughout; {fix}")
                coordinates[axis], values = (along, values) if steps[0] > 0 else (along[::-1], np.flip(values, axis))
        why = "as the file says" if first_axis else "by `transpose`" if is_turned else "by default; see `transpose`"
        order = f"{'y' if is_turned else 'x'} down the rows ({why})" if values.ndim == 2 else "along x"
        how = ", ".join([*remarks, order])
        span = float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))
        facts = _digest(values), how, span, not math.isfinite(largest(values))
        doubts = samples.unknown_axes if options.transpose is None else "", samples.are_guessed
        warnings = samples.warnings if options.coordinates else ()
        return cls(path, options, values, tuple(coordinates), *facts, *doubts, warnings)

    def save(self, path: Path) -> None:
        """Write a file that depends on no other, and reads back the same with no key but `grid`."""
        import h5py

        with path.open("w+b") as stream, h5py.File(stream, "w") as file:
            file["values"] = self.values
            for axis, name, along in zip(file["values"].dims, "xy", self.coordinates, strict=False):
                axis.label = name
                if along is not None:
                    file[name] = along
                    file[name].make_scale(name)
                    axis.attach_scale(file[name])


@dataclass(frozen=True, slots=True)
class ArraySource:
    """An array that is placed on a problem's rectangle. It holds no values, since each rank reads the file itself."""

    path: Path
    options: FileKeys
    placement: str
    box: Box
    shape: tuple[int, ...]
    digest: str
    places: tuple[tuple[float, ...] | None, ...]  # the coordinates, where `placement` does not give them
    has_coordinates: bool
    summary: str = field(compare=False)  # what was read, in a line
    warnings: tuple[str, ...] = field(default=(), compare=False)
    held: ArrayData | None = field(default=None, compare=False, repr=False)  # from a program, so it has no file

    @classmethod
    def of(
        cls, data: ArrayData, placement: str, box: Box, inside: Condition | None, needed: Box | None = None
    ) -> "ArraySource":
        """Place an array, and check that it covers the rectangle and lacks no value in the domain.

        `needed` is a smaller rectangle around the shape, if it is enough to cover that.
        """
        values, axes, places = data.values, [], []
        for name, side, least, count, along in zip(
            "xy", box, needed or box, values.shape, data.coordinates, strict=False
        ):
            regular = _regular(side, count, placement)
            if along is not None and np.abs(along - regular).max() <= _ROUNDING * (side[1] - side[0]):
                along = None
            if along is not None and not _covers(along, side, placement, _slack(side)):
                # Far from the origin, single precision is off by more.
                slack = _slack(side) + _SINGLE * np.abs(along).max() * (along == along.astype(np.float32)).all()
                if not _covers(along, least, placement, slack):
                    raise _not_covering(data, name, along, least)
                along = None if np.abs(along - regular).max() <= slack else along
            axes.append(regular if along is None else along)
            places.append(None if along is None else tuple(along.tolist()))
        if data.has_gaps:
            _check_missing(data, axes, box, inside)
        extent = ", ".join(
            f"{name} from {coordinate(along[0], along[-1])} to {coordinate(along[-1], along[0])}"
            for name, along in zip("xy", axes, strict=False)
        )
        span = f"values from {data.span[0]:.6g} to {data.span[1]:.6g}"
        size = " × ".join(f"{count:,}" for count in values.shape) + (" in x and y" if len(box) == 2 else " samples")
        summary = f"{data.path.name}: {size}, {data.how}; {extent}; {span}"
        has_coordinates = any(along is not None for along in data.coordinates)
        read = data.path, data.options, placement, box, values.shape, data.digest, tuple(places), has_coordinates
        return cls(*read, summary, _warnings(data, axes, box))

    def identity(self) -> list[object]:
        return [self.digest, self.placement, *(self.places if any(self.places) else ())]

    def data(self) -> ArrayData:
        return self.held or _verified(self)

    def interpolant(self) -> Interpolant:
        return _interpolant(self)

    def on(self, grid: Grid) -> Array:
        return self.interpolant().on(grid)


@lru_cache(maxsize=2)
def _verified(source: ArraySource) -> ArrayData:
    data = ArrayData.read(source.path, source.options)
    kept = (
        not places or (along is not None and places == tuple(along))
        for places, along in zip(source.places, data.coordinates, strict=True)
    )
    if data.digest != source.digest or not all(kept):
        raise TflapError(f"{source.path} changed after the job was read; run the job again")
    return data


@lru_cache(maxsize=1)
def _interpolant(source: ArraySource) -> Interpolant:
    sides = zip(source.places, source.box, source.shape, strict=True)
    knots = [np.array(places) if places else _regular(side, count, source.placement) for places, side, count in sides]
    return Interpolant.of(knots, source.data().values)


def _digest(values: Array) -> str:
    digest = hashlib.sha256(repr(values.shape).encode())
    for block in (values[rows] for rows in blocks(len(values), _BLOCK // values[0].size)):
        digest.update(np.where(np.isnan(block), np.nan, block + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()


def _regular(side: Interval, count: int, placement: str) -> Array:
    inset = PLACEMENTS[placement]
    return side[0] + (np.arange(count) + inset) * (side[1] - side[0]) / (count - 1 + 2 * inset)


def _slack(side: Interval) -> float:
    return _ROUNDING * (side[1] - side[0])


def _covers(along: Array, side: Interval, placement: str, slack: float) -> bool:
    inset = PLACEMENTS[placement]
    low, high = along[0] - inset * (along[1] - along[0]), along[-1] + inset * (along[-1] - along[-2])
    return bool(low <= side[0] + slack and high >= side[1] - slack)


def placement_for(data: ArrayData, box: Box) -> str:
    """The first placement that lets the coordinates cover the rectangle."""
    known = [(along, side) for along, side in zip(data.coordinates, box, strict=True) if along is not None]
    kinds = sorted(PLACEMENTS, key=PLACEMENTS.__getitem__)
    return next((kind for kind in kinds if all(_covers(a, s, kind, _slack(s)) for a, s in known)), "boundary")


def default_placement(data: ArrayData, box: Box, around_a_shape: Box | None) -> str:
    """The placement for a job without `grid`.

    An export has the interior nodes of its rectangle, or of one around its shape.
    """
    if around_a_shape:
        return "boundary" if placement_for(data, around_a_shape) == "boundary" else "interior"
    is_interior = all(
        along is not None and np.abs(along - _regular(side, len(along), "interior")).max() <= _slack(side)
        for along, side in zip(data.coordinates, box, strict=True)
    )
    return "interior" if is_interior and placement_for(data, box) == "interior" else "boundary"


def _not_covering(data: ArrayData, name: str, along: Array, side: Interval) -> TflapError:
    fits = [kind for kind in ("cells", "interior") if _covers(along, side, kind, _slack(side))]
    other = f"add `grid: {fits[0]}` if they are meant to stop short; " if fits else ""
    first, last = coordinate(along[0], along[-1]), coordinate(along[-1], along[0])
    return TflapError(
        f"{data.path} ({data.how}): its {name} runs from {first} to {last}, which does not cover "
        f"the domain's {side[0]:.15g} to {side[1]:.15g}; {other}"
        f"set the domain's `{name if data.values.ndim == 2 else 'interval'}: [{along[0]:.15g}, {along[-1]:.15g}]`, "
        "or add `coordinates: false` to stretch the array over the domain"
    )


def _warnings(data: ArrayData, axes: list[Array], box: Box) -> tuple[str, ...]:
    found = [f"{data.path.name}: {warning}" for warning in data.warnings]
    if data.unknown_axes:
        found.append(
            f"{data.path.name}: {data.unknown_axes}, so x is taken to run down the rows; "
            "add `transpose: false` if it does, and `transpose: true` if y does"
        )
    spreads = ((along[-1] - along[0]) / (high - low) for along, (low, high) in zip(axes, box, strict=True))
    if data.are_guessed and max(spreads) > _DWARFING:
        found.append(
            f"{data.path.name}: its first cell is empty, so its first row and column are taken as coordinates, but "
            "they reach far beyond the domain; add `labels: true` if they are coordinates, or fill in that cell"
        )
    return tuple(found)


def _check_missing(data: ArrayData, axes: list[Array], box: Box, inside: Condition | None) -> None:
    # The samples in the rectangle, and the one beyond each side that is interpolated from.
    spans = (
        np.searchsorted(a, (side[0] + _slack(side), side[1] - _slack(side))) for a, side in zip(axes, box, strict=True)
    )
    rows, *others = (
        np.arange(len(a))[max(0, first - 1) : last + 1] for a, (first, last) in zip(axes, spans, strict=True)
    )
    for run in blocks(len(rows), _BLOCK // data.values[0].size):
        block = rows[run], *others
        indices = np.array(list(map(np.take, block, np.nonzero(~np.isfinite(data.values[np.ix_(*block)])))))
        if indices.size and inside:
            points = as_points(*(along[index] for along, index in zip(axes, indices, strict=True)))
            indices = indices[:, inside(points.real, points.imag)]
        if indices.size:
            index = indices[:, 0].tolist()
            value, place = data.values[tuple(index)], (f"{c:.12g}" for c in map(np.take, axes, index))
            what = "nan, beyond its valid range or a fill value" if np.isnan(value) else str(value)
            where = f"{spell_tuple('xy'[: len(box)])} = {spell_tuple(place)}"
            raise TflapError(
                f"{data.path}: the value at {index} is {what}, at {where} in the domain; put a number there"
            )
