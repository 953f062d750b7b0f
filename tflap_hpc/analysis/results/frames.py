"""The summary for pandas and xarray."""

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from ...equations.quantities import as_cells
from ...errors import TflapError
from ...job.row import AXES, preconditioner_setting
from ...numerics.mesh.grid import Point
from ...store.schema import PARAMETERS, PROBE_COLUMNS, Columns

_SETTINGS = ("rtol", "max_iterations", "preconditioner")
_MOST_CELLS = 2_000_000


def library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise TflapError(f"this needs {name}; `pip install {name}`, or install the extra `frames`") from None


def flattened(summary: Columns, probes: Sequence[Point]) -> Columns:
    """The summary with 1-D columns only, in which probe k gives probe_x_k, probe_y_k, probe_value_k and so on."""
    table = {name: column for name, column in summary.items() if column.ndim == 1}
    for k, point in enumerate(probes):
        for axis, coordinate in zip("xy", point, strict=False):
            table[f"probe_{axis}_{k}"] = np.full(len(summary["h"]), coordinate)
        table.update({f"{name}_{k}": summary[name][:, k] for name in PROBE_COLUMNS})
    return table


def _axes(summary: Columns, parameters: Sequence[str]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The labels of each axis, and each case's index along it, which is -1 where γ or a parameter does not apply."""
    summary = summary | {
        "preconditioner": np.array(list(map(preconditioner_setting, summary["preconditioner"])), object)
    }
    axes = {name: np.unique(summary[name], return_inverse=True) for name in (*AXES, *_SETTINGS)}
    if len(set(summary["problem_id"])) > len(axes["problem"][0]):  # a problem was edited under one name
        names = [f"{name} ({key})" for name, key in zip(summary["problem"], summary["problem_id"], strict=True)]
        axes["problem"] = np.unique(names, return_inverse=True)
    applies = ~np.isnan(summary["gamma"])
    rules = summary["gamma_rule"][applies]
    by_rule = any(not rule.replace(".", "").isdecimal() for rule in set(rules))
    axes["gamma"] = _partial_axis(summary["gamma_rule" if by_rule else "gamma"], applies)
    applying = {name: ~np.isnan(summary[name]) for name in (*parameters, "accuracy_asked")}
    return axes | {name: _partial_axis(summary[name], where) for name, where in applying.items() if where.any()}


def _partial_axis(column: np.ndarray, applies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    labels, places = np.unique(column[applies], return_inverse=True)
    everywhere = np.full(len(applies), -1)
    everywhere[applies] = places
    return labels if len(labels) else np.array([math.nan]), everywhere


def to_xarray(summary: Columns, probes: Sequence[Point], parameters: Sequence[str]) -> Any:
    """Make a Dataset. Absent combinations are NaN or empty.

    A case without γ or some parameter repeats along that axis.
    """
    xarray = library("xarray")
    if not len(summary["h"]):
        return xarray.Dataset()
    axes = _axes(summary, parameters)
    dimensions = [name for name, (labels, _) in axes.items() if len(labels) > 1]
    shape = [len(axes[name][0]) for name in dimensions]
    if math.prod(shape) > _MOST_CELLS:
        raise TflapError(f"the axes {dimensions} span {math.prod(shape):,} cells; select fewer, or use to_pandas()")
    cases = np.full([len(labels) for labels, _ in axes.values()], -1)
    for row, places in enumerate(zip(*(places.tolist() for _, places in axes.values()), strict=True)):
        cases[tuple(slice(None) if place < 0 else place for place in places)] = row
    cases = cases.reshape(shape)

    variables = {}
    for name, column in summary.items():
        if name in ("case_id", "constant", "gamma") or name not in (*PARAMETERS, *parameters):
            values = column[cases.ravel()]
            if (cases < 0).any():
                values = values if values.dtype == object else values.astype(float)
                values[cases.ravel() < 0] = "" if values.dtype == object else math.nan
            own = [*dimensions, "probe"] if column.ndim == 2 else dimensions
            variables["gamma_value" if name == "gamma" else name] = (own, values.reshape((*shape, *column.shape[1:])))
    coordinates: dict[str, Any] = {
        name: labels if name in dimensions else labels[0] for name, (labels, _) in axes.items()
    }
    if probes:
        coordinates |= {f"probe_{axis}": ("probe", [as_cells(p)[k] for p in probes]) for k, axis in enumerate("xy")}
    return xarray.Dataset(variables, coordinates)
