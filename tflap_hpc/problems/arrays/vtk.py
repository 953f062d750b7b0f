"""VTK's legacy format, as `tflap export` writes it: scalars on structured points, in binary."""

from functools import partial
from pathlib import Path

import numpy as np

from ...errors import TflapError
from .samples import FileKeys, Samples, check_size, choose

_TYPES = {"double": ">f8", "float": ">f4"}
_HEADER = {"BINARY", "DATASET", "DIMENSIONS", "ORIGIN", "SPACING", "POINT_DATA"}
_OTHER_KIND = "it is VTK, but not scalars on structured points in a plane, in binary; save the array as NetCDF or .npy"


def read_vtk(path: Path, options: FileKeys) -> Samples:
    header: dict[str, list[str]] = {}
    arrays: dict[str, tuple[int, np.dtype]] = {}  # where each begins
    with path.open("rb") as stream:
        lines = iter(partial(stream.readline, 1024), b"")
        next(lines), next(lines)  # the version and the title
        for words in filter(None, (line.decode(errors="replace").split() for line in lines)):
            if words[0] in _HEADER:
                header[words[0]] = words[1:]
            elif _begins_scalars(words, header) and next(lines).startswith(b"LOOKUP_TABLE"):
                arrays[words[1]] = stream.tell(), (dtype := np.dtype(_TYPES[words[2]]))
                stream.seek(int(header["POINT_DATA"][0]) * dtype.itemsize, 1)
            else:
                raise TflapError(_OTHER_KIND)
    nx, ny, nz = map(int, header["DIMENSIONS"])
    if nz != 1:
        raise TflapError(_OTHER_KIND)
    name = choose(dict.fromkeys(arrays, (nx, ny)), options)
    start, dtype = arrays[name]
    check_size((nx, ny), dtype.itemsize)
    values = np.fromfile(path, dtype, nx * ny, offset=start).reshape(ny, nx).T  # x runs fastest
    x, y = (float(header["ORIGIN"][k]) + float(header["SPACING"][k]) * np.arange(n) for k, n in enumerate((nx, ny)))
    return Samples(np.squeeze(values), (x, y)[: options.dimension], "x", (f"array {name}",))


def _begins_scalars(words: list[str], header: dict[str, list[str]]) -> bool:
    is_structured = header.keys() == _HEADER and header["DATASET"] == ["STRUCTURED_POINTS"]
    names_scalars = len(words) > 2 and words[0] == "SCALARS" and words[2] in _TYPES
    return is_structured and names_scalars and words[3:] in ([], ["1"])
