"""Solutions as files for MATLAB, spreadsheets and ParaView."""

import io
from collections.abc import Callable, Iterator

import numpy as np

from ..errors import TflapError
from .case_result import CaseResult
from .export import OF_A_CASE

_MOST_IN_MAT = 2**31 - 2**10  # bytes of one variable


def _stack(case: CaseResult) -> dict[str, np.ndarray]:
    return (
        {"modes": case.modes}
        if case.equation == "eigen"
        else {"history": case.history}
        if case.equation == "evolution"
        else {}
    )


def _layers(case: CaseResult) -> Iterator[tuple[str, np.ndarray]]:
    yield "u", case.u
    if case.has_shape:
        yield "inside", case.inside
    for name, stack in _stack(case).items():
        labels = (
            [f"mode_{k}" for k in range(len(stack))]
            if name == "modes"
            else [f"u_at_t_{t!r}" for t in case.times.tolist()]
        )
        yield from zip(labels, stack, strict=True)


def as_mat(case: CaseResult) -> bytes:
    """u(i, j) = u(x(i), y(j)) as MATLAB sees it, and modes(:, :, k) or history(:, :, k)."""
    from scipy.io import savemat

    arrays = {"x": case.x[:, None], "y": case.y[:, None], "u": case.u, "inside": case.inside}
    for name, stack in _stack(case).items():
        arrays[name] = np.moveaxis(stack, 0, -1)
        arrays |= {"eigenvalues": case.eigenvalues} if name == "modes" else {"times": case.times}
    if max(array.nbytes for array in arrays.values()) > _MOST_IN_MAT:
        raise TflapError(f"{case!r} is too large for a .mat file; read the result file with h5read, or use vtk")
    about = {name: case[name] for name in ("case_id", *OF_A_CASE)}
    # The user's names are text here, since not every one can be a name in MATLAB.
    own = {
        "parameter_names": np.array(list(case.parameters), object),
        "parameter_values": list(case.parameters.values()),
    }
    stream = io.BytesIO()
    savemat(stream, {**arrays, "info": about | own})
    return stream.getvalue()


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
