"""Solutions as files for MATLAB, spreadsheets and ParaView."""

import io
from collections.abc import Callable, Iterator

import numpy as np

from ..errors import TflapError
from .case_result import CaseResult
from .export import OF_A_CASE
from .matlab import mat_file

_MOST_IN_MAT = 2**31 - 2**10  # bytes of one variable


def _u(case: CaseResult) -> np.ndarray:
    array, layer, _ = case.shown()
    return case.thinned(max(len(case.x), len(case.y)), array, layer)[2].data  # every node, of that layer alone


def _stack(case: CaseResult) -> dict[str, np.ndarray]:
    """The modes or the times that the filters leave."""
    name = case.shown().array
    return {} if name == "u" else {name: getattr(case, name)[case.layers]}


def _layers(case: CaseResult) -> Iterator[tuple[str, np.ndarray]]:
    yield "u", _u(case)
    if case.has_shape:
        yield "inside", case.inside
    for name, stack in _stack(case).items():
        if name == "modes":
            labels = [f"mode_{k}" for k in case.layers]
        else:
            labels = [f"u_at_t_{t!r}" for t in case.times[case.layers].tolist()]
        yield from zip(labels, stack, strict=True)


def as_mat(case: CaseResult) -> bytes:
    """u(i, j) = u(x(i), y(j)) as MATLAB sees it, and modes(:, :, k) or history(:, :, k)."""
    arrays = {"x": case.x[:, None], "y": case.y[:, None], "u": _u(case), "inside": case.inside}
    for name, stack in _stack(case).items():
        along = "eigenvalues" if name == "modes" else "times"
        arrays |= {name: np.moveaxis(stack, 0, -1), along: getattr(case, along)[case.layers]}
    if max(array.nbytes for array in arrays.values()) > _MOST_IN_MAT:
        raise TflapError(f"{case!r} is too large for a .mat file; read the result file with h5read, or use vtk")
    about = {name: case[name] for name in ("case_id", *OF_A_CASE)}
    # The user's names are text here, since not every one can be a name in MATLAB.
    own = {"parameter_names": list(case.parameters), "parameter_values": np.array(list(case.parameters.values()))}
    return mat_file({**arrays, "info": about | own})


def as_csv(case: CaseResult) -> bytes:
    """A row for each node."""
    x, y = np.meshgrid(case.x, case.y, indexing="ij")
    columns = {"x": x, "y": y, **dict(_layers(case))}
    stream = io.BytesIO()
    np.savetxt(
        stream,
        np.column_stack([c.ravel() for c in columns.values()]),
        "%.17g",
        ",",
        header=",".join(columns),
        comments="",
    )
    return stream.getvalue()


def as_vtk(case: CaseResult) -> bytes:
    """The legacy format's structured points, in binary. x runs fastest."""
    x, y, h = case.x.tolist(), case.y.tolist(), case.h
    lines = ["# vtk DataFile Version 3.0", f"tflap-hpc case {case.case_id}", "BINARY", "DATASET STRUCTURED_POINTS"]
    lines += [f"DIMENSIONS {len(x)} {len(y)} 1", f"ORIGIN {x[0]!r} {y[0]!r} 0", f"SPACING {h!r} {h!r} {h!r}"]
    pieces = ["\n".join([*lines, f"POINT_DATA {len(x) * len(y)}\n"]).encode()]
    for name, values in _layers(case):
        pieces += [f"SCALARS {name} double 1\nLOOKUP_TABLE default\n".encode(), values.T.astype(">f8").tobytes(), b"\n"]
    return b"".join(pieces)


FIELD_FORMATS: dict[str, Callable[[CaseResult], bytes]] = {"mat": as_mat, "csv": as_csv, "vtk": as_vtk}
