"""The summary for pandas and xarray."""

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from ..errors import TflapError
from ..numerics.grid import Point
from ..store.schema import PARAMETERS, PROBE_COLUMNS, Table

_AXES = ("problem", "scheme", "normalization", "beta", "lambda", "gamma", "h")
_SETTINGS = ("rtol", "max_iterations", "preconditioner")
_MOST_CELLS = 2_000_000


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise TflapError(f"this needs {name}; `pip install {name}`, or install the extra `frames`") from None


def flattened(summary: Table, probes: Sequence[Point]) -> Table:
    """1-D columns only: probe k gives probe_x_k, probe_y_k, probe_value_k and so on."""
    table = {name: column for name, column in summary.items() if column.ndim == 1}
    for k, point in enumerate(probes):
        for axis, coordinate in zip("xy", point, strict=True):
            table[f"probe_{axis}_{k}"] = np.full(len(summary["h"]), coordinate)
        table.update({f"{name}_{k}": summary[name][:, k] for name in PROBE_COLUMNS})
    return table


def to_pandas(summary: Table, probes: Sequence[Point]) -> Any:
    return _library("pandas").DataFrame(flattened(summary, probes))


def varying_axes(summary: Table) -> list[str]:
    return [name for name, (labels, _) in _axes(summary).items() if len(labels) > 1]


def _axes(summary: Table) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each axis's labels and each case's place on it; -1 where γ does not apply."""
    axes = {name: np.unique(summary[name], return_inverse=True) for name in (*_AXES, *_SETTINGS)}
    if len(set(summary["problem_id"])) > len(axes["problem"][0]):  # a problem was edited under one name
        names = [f"{name} ({key})" for name, key in zip(summary["problem"], summary["problem_id"], strict=True)]
        axes["problem"] = np.unique(names, return_inverse=True)
    applies = ~np.isnan(summary["gamma"])
    rules = summary["gamma_rule"][applies]
    by_rule = any(not rule.replace(".", "").isdecimal() for rule in set(rules))
    labels, places = np.unique(rules if by_rule else summary["gamma"][applies], return_inverse=True)
    everywhere = np.full(len(applies), -1)
    everywhere[applies] = places
    axes["gamma"] = (labels if len(labels) else np.array([math.nan]), everywhere)
    return axes


def to_xarray(summary: Table, probes: Sequence[Point]) -> Any:
    """Absent combinations are NaN or empty. A scheme without γ repeats along that dimension."""
    xarray = _library("xarray")
    if not len(summary["h"]):
        return xarray.Dataset()
    axes = _axes(summary)
    dimensions = [name for name, (labels, _) in axes.items() if len(labels) > 1]
    shape = [len(axes[name][0]) for name in dimensions]
    if math.prod(shape) > _MOST_CELLS:
        raise TflapError(f"the axes {dimensions} span {math.prod(shape):,} cells; select fewer, or use to_pandas()")
    cases = np.full([len(labels) for labels, _ in axes.values()], -1)
    for k in range(len(axes["gamma"][0])):
        rows = np.flatnonzero(np.isin(axes["gamma"][1], (k, -1)))
        cases[tuple(k if name == "gamma" else places[rows] for name, (_, places) in axes.items())] = rows
    cases = cases.reshape(shape)

    variables = {}
    for name, column in summary.items():
        if name in ("case_id", "constant", "gamma") or name not in PARAMETERS:
            values = column[cases.ravel()]
            if (cases < 0).any():
                values = values if values.dtype == object else values.astype(float)
                values[cases.ravel() < 0] = "" if values.dtype == object else math.nan
            own = dimensions + ["probe"] * (column.ndim - 1)
            variables["gamma_value" if name == "gamma" else name] = (own, values.reshape((*shape, *column.shape[1:])))
    coordinates: dict[str, Any] = {
        name: labels if name in dimensions else labels[0] for name, (labels, _) in axes.items()
    }
    if probes:
        coordinates |= {f"probe_{axis}": ("probe", [p[k] for p in probes]) for k, axis in enumerate("xy")}
    return xarray.Dataset(variables, coordinates)
