"""Polygons as people have them: nested lists, objects of geographic libraries, and files."""

import csv
import json
import os
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import TflapError, suggest
from ..files.lookup import refresh
from ..files.paths import expanded
from ..text import decode, spell_bytes
from .arrays.samples import axes_of
from .polygon import Polygon
from .vector.drawing import MOST_BYTES, MOST_LEVELS, Drawing, OutlineKeys
from .vector.geojson import read_geojson
from .vector.kml import is_kml, read_kml
from .vector.layers import format_of, read_layer
from .vector.projection import in_the_plane
from .vector.table import of_frame, read_table
from .vector.wkt import is_wkt, read_wkt

DECIMAL_MARKS = ("point", "comma")

_FORMATS = "save it as GeoJSON, WKT, a shapefile, a GeoPackage, KML, or two columns of text"
_ADDRESS = re.compile(r"(^|/)(https?|ftps?|s3|gs|az|zip\+\w+):/|^/vsi", re.I)


def outline_from(given: Any, crs: str = "") -> Drawing:
    """Read an outline from a ring, lists of rings, a DataFrame, anything with `__geo_interface__`, or a file.

    A file is given as a path, or as a mapping with `file` and the keys beside it.
    """
    if isinstance(given, str | os.PathLike):
        return read_outline(expanded(given), OutlineKeys(crs))
    if isinstance(given, Mapping) and "file" in given:
        return read_outline(expanded(given["file"]), _keys({"crs": crs, **given}))
    return in_the_plane(_of_object(given), crs, is_typed=isinstance(given, list | tuple | np.ndarray))


def read_outline(path: Path, keys: OutlineKeys) -> Drawing:
    """Read an outline file, whose format is told from its content."""
    try:
        refresh(path)
        return in_the_plane(_of_file(path, keys), keys.crs)
    except OSError as error:
        fix = "only local files are opened, so download it" if _ADDRESS.search(str(path)) else "check the path"
        raise TflapError(f"cannot read the polygon's file {error.filename or path}: {error.strerror}; {fix}") from None
    except csv.Error as error:
        raise TflapError(f"{path}: its cells cannot be read ({error}); {_FORMATS}") from None
    except TflapError as error:
        raise TflapError(f"{path}: {error}") from None


def _keys(given: Mapping[str, Any]) -> OutlineKeys:
    for name in given.keys() - {"file", *OutlineKeys._fields}:
        raise TflapError(f"a polygon's file has no key {name!r}; {suggest(str(name), OutlineKeys._fields)}")
    keys = OutlineKeys(*(str(given.get(name) or "") for name in OutlineKeys._fields))
    if keys.decimal not in ("", *DECIMAL_MARKS):
        raise TflapError(f"a polygon's `decimal` cannot be {keys.decimal!r}; {suggest(keys.decimal, DECIMAL_MARKS)}")
    return keys


def _of_object(given: Any) -> Drawing:
    if hasattr(given, "__geo_interface__") or isinstance(given, Mapping):
        drawing = read_geojson(getattr(given, "__geo_interface__", given))
        return drawing._replace(crs=str(getattr(given, "crs", None) or drawing.crs))
    if {"x", "y"} <= set(axes_of(list(map(str, getattr(given, "columns", ()))))):
        return of_frame(given)
    depth, first = 0, given
    while isinstance(first, list | tuple | np.ndarray) and np.iterable(first) and len(first):
        depth, first = depth + 1, first[0]
    return Drawing(Polygon.of(given if depth == 4 else [given] if depth == 3 else [[given]]))


def _of_file(path: Path, keys: OutlineKeys) -> Drawing:
    read = cache(_contents)
    raw = read(path)
    if kind := format_of(raw):
        _refuse(keys, "decimal")
        return read_layer(path, kind, keys.layer, read)
    text = decode(raw)
    if is_kml(text):
        _refuse(keys, "decimal")
        return read_kml(text, keys.layer)
    _refuse(keys, "layer")
    if re.search(r"[\x00-\x08]", text) or text.lstrip().startswith("<"):
        raise TflapError(f"it is binary or XML, in a format that is not known; {_FORMATS}")
    is_json = text.lstrip().startswith(("{", "["))
    if not (is_json or is_wkt(text)):
        return read_table(path, keys.decimal)
    _refuse(keys, "decimal")
    return _of_object(_json(text)) if is_json else read_wkt(text)


def _contents(path: Path) -> bytes:
    with path.open("rb") as stream:
        raw = stream.read(MOST_BYTES + 1)
    if len(raw) > MOST_BYTES:
        raise TflapError(f"it is larger than the limit of {spell_bytes(MOST_BYTES)}; simplify the outline")
    return raw


def _refuse(keys: OutlineKeys, name: str) -> None:
    if getattr(keys, name):
        raise TflapError(f"`{name}` does not apply to a file of this kind; remove it")


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise TflapError(f"line {error.lineno} is not valid JSON ({error.msg}); {_FORMATS}") from None
    except RecursionError:
        raise TflapError(f"it is nested more deeply than the limit of {MOST_LEVELS} levels; {_FORMATS}") from None
