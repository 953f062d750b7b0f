"""Solutions as files for MATLAB, spreadsheets and ParaView."""

import io
from collections.abc import Callable, Iterator

import numpy as np

from ...errors import TflapError
from ...job.row import AXES, fields_of, grid_of
from ..results.case import CaseResult
from .matlab import mat_file

_MOST_IN_MAT = 2**31 - 2**10  # bytes of one variable


def _u(case: CaseResult) -> np.ndarray:
    array, layer, _ = case.shown()
    return case.thinned(max(grid_of(case.row).shape), array, layer)[2].data  # every node, of that layer alone


def _layers(case: CaseResult) -> Iterator[tuple[str, np.ndarray]]:
    yield "u", _u(case)
    yield from ((name, case.array(name)) for name in fields_of(case.row))
    if case.has_shape:
        yield "inside", case.inside
    if case.row["walls"]:
        yield "weights", case.weights
    if stack := case.stack:
        along, layers = case.array(stack.along).tolist(), case.array(stack.array)
        yield from (
            (f"u_at_t_{along[k]!r}" if stack.is_in_time else f"{stack.word}_{k}", layers[k]) for k in case.layers
        )


def as_mat(case: CaseResult) -> bytes:
    """Write a .mat file, in which MATLAB sees u(i, j) = u(x(i), y(j)), and modes(:, :, k) or history(:, :, k)."""
    grid = grid_of(case.row)
    arrays = {**dict(zip(grid.names, grid.nodes, strict=True)), "u": _u(case), "inside": case.inside}
    arrays |= {name: case.array(name) for name in fields_of(case.row)}
    arrays |= {"weights": grid.weights} if case.row["walls"] else {}
    arrays = {name: array.reshape(len(array), -1) for name, array in arrays.items()}  # a vector becomes a column
    if stack := case.stack:
        arrays[stack.array] = np.moveaxis(case.array(stack.array)[case.layers], 0, -1)
        arrays[stack.along] = case.array(stack.along)[case.layers]
    if max(array.nbytes for array in arrays.values()) > _MOST_IN_MAT:
        raise TflapError(f"{case!r} is too large for a .mat file; read the result file with h5read, or use vtk")
    about = {name: case[name] for name in ("case_id", *AXES)}
    # The user's names are text here, since not every one can be a name in MATLAB.
    own = {"parameter_names": list(case.parameters), "parameter_values": np.array(list(case.parameters.values()))}
    return mat_file({**arrays, "info": about | own})


def as_csv(case: CaseResult) -> bytes:
    """A row for each node."""
    grid = grid_of(case.row)
    columns = dict([*zip(grid.names, np.meshgrid(*grid.nodes, indexing="ij"), strict=True), *_layers(case)])
    stream = io.BytesIO()
    table = np.column_stack([column.ravel() for column in columns.values()])
    np.savetxt(stream, table, "%.17g", ",", header=",".join(columns), comments="")
    return stream.getvalue()


def as_vtk(case: CaseResult) -> bytes:
    """The legacy format in binary, as structured points or with an infinite end as a rectilinear grid.

    x runs fastest.
    """
    grid, h = grid_of(case.row), case.h
    x, y = (nodes.tolist() for nodes in grid.in_the_plane.nodes)
    kind = "RECTILINEAR_GRID" if grid.is_unbounded else "STRUCTURED_POINTS"
    lines = ["# vtk DataFile Version 3.0", f"tflap-hpc case {case.case_id}", "BINARY", f"DATASET {kind}"]
    pieces = ["\n".join([*lines, f"DIMENSIONS {len(x)} {len(y)} 1\n"]).encode()]
    if grid.is_unbounded:
        for name, nodes in zip("XYZ", (x, y, [0]), strict=True):
            pieces += [f"{name}_COORDINATES {len(nodes)} double\n".encode(), np.array(nodes, ">f8").tobytes(), b"\n"]
    else:
        pieces.append(f"ORIGIN {x[0]!r} {y[0]!r} 0\nSPACING {h!r} {h * case.row['aspect']!r} {h!r}\n".encode())
    pieces.append(f"POINT_DATA {len(x) * len(y)}\n".encode())
    for name, values in _layers(case):
        pieces += [f"SCALARS {name} double 1\nLOOKUP_TABLE default\n".encode(), values.T.astype(">f8").tobytes(), b"\n"]
    return b"".join(pieces)


FIELD_FORMATS: dict[str, Callable[[CaseResult], bytes]] = {"mat": as_mat, "csv": as_csv, "vtk": as_vtk}
