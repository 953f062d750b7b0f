"""The options and the result that all readers of outlines share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ...errors import TflapError
from ..polygon import Polygon

MOST_BYTES = 2**26  # the limit on the size of a file
MOST_LEVELS = 20  # the limit on the depth of brackets, or of collections within collections
DEGREES = "OGC:CRS84"  # longitude and latitude
INSTALL = "pip install 'tflap-hpc[gis]'"


class OutlineKeys(NamedTuple):
    """The keys beside `file`."""

    crs: str = ""
    layer: str = ""
    decimal: str = ""


class Drawing(NamedTuple):
    polygon: Polygon
    crs: str = ""  # the system of its coordinates, if the file declares one
    warnings: tuple[str, ...] = ()


@contextmanager
def needing_gis(what: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise TflapError(f"{what} needs {error.name or 'a library'}, of the extra `gis`; run {INSTALL}") from None
