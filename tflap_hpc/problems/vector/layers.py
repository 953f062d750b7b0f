"""Shapefiles and GeoPackages, through pyogrio, and zip archives of a shapefile or of KML.

GDAL would also open addresses on the network, and files that name others. So it gets only a private copy, under a plain
name, of a local file whose format is known from its first bytes.
"""

import io
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable
from enum import Enum
from pathlib import Path, PurePath
from typing import Any

from ...errors import TflapError
from ...text import decode, spell_bytes
from .drawing import MOST_BYTES, Drawing, needing_gis
from .geometries import of_layers
from .kml import read_kml

_COMPANIONS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_CURVED = re.compile(rb"gpkg_geom_(?:CIRCULAR|COMPOUND|CURVE|MULTICURVE|MULTISURFACE)")  # as a GeoPackage declares them

Files = dict[str, bytes]  # the contents of some files, by their suffixes


class Format(Enum):
    SHAPEFILE = "a shapefile"
    GEOPACKAGE = "a GeoPackage"
    ZIP = "a zip archive"


def format_of(raw: bytes) -> Format | None:
    starts = {b"\0\0\x27\x0a": Format.SHAPEFILE, b"SQLite format 3\0": Format.GEOPACKAGE, b"PK\3\4": Format.ZIP}
    return next((kind for start, kind in starts.items() if raw.startswith(start)), None)


def files_of(path: Path) -> list[Path]:
    """A file, and those beside it that belong to it."""
    with path.open("rb") as stream:
        kind = format_of(stream.read(4096))
    if kind is Format.SHAPEFILE:
        return _companions(path, path.parent.iterdir())
    journal = path.with_name(path.name + "-wal")  # it holds the latest edits while a GIS has the file open
    return [path, journal] if kind is Format.GEOPACKAGE and journal.is_file() else [path]


def read_layer(path: Path, kind: Format, layer: str, read: Callable[[Path], bytes]) -> Drawing:
    if kind is Format.ZIP:
        kind, files = Format.SHAPEFILE, _unzipped(read(path))
        if ".kml" in files:
            return read_kml(decode(files[".kml"]), layer)
    elif kind is Format.SHAPEFILE:
        files = {each.suffix.lower(): read(each) for each in files_of(path)}
    else:
        files = dict(zip((".gpkg", ".gpkg-wal"), map(read, files_of(path)), strict=False))
    main = _checked(kind, files)
    if kind is Format.SHAPEFILE:  # no field is read, so their names get a code page in which any byte is valid
        files[".cpg"] = b"ISO-8859-1"
    if ".prj" in files:
        files[".prj"] = decode(files[".prj"]).encode()
    with needing_gis(f"reading {kind.value}"):
        import pyogrio.errors

    with tempfile.TemporaryDirectory(prefix="tflap-") as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for suffix, data in files.items():
            Path(folder, "outline" + suffix).write_bytes(data)
        try:
            drawing = _chosen_layer(Path(folder, "outline" + main), layer)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
            reason = str(error).replace(folder, "")[:120]
            raise TflapError(f"it begins as {kind.value}, but cannot be read ({reason}); save it again") from None
    said = dict.fromkeys(str(each.message).replace(folder, "") for each in caught if each.category is RuntimeWarning)
    doubts = [f"GDAL warns: {words[:200]}" for words in said]
    if kind is Format.GEOPACKAGE and _CURVED.search(files[main]):
        doubts.append("it has curved types, and any arcs in them are replaced by a straight side for every 4°")
    return drawing._replace(warnings=tuple(doubts))


def _companions(path: PurePath, beside: Iterable[Any]) -> list[Any]:
    return sorted(
        other
        for other in beside
        if other.parent == path.parent and other.stem == path.stem and other.suffix.lower() in _COMPANIONS
    )


def _unzipped(raw: bytes) -> Files:
    """The one shapefile or KML file in it. KMZ is the latter."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = {PurePath(each.filename): each for each in archive.infolist() if "__MACOSX" not in each.filename}
            found = [name for name in members if name.suffix.lower() in (".shp", ".kml")]
            if len(found) != 1:
                raise TflapError(f"it is a zip archive with {len(found)} shapefiles or KML files, not one; unpack it")
            names = found if found[0].suffix.lower() == ".kml" else _companions(found[0], members)
            if max(members[name].file_size for name in names) > MOST_BYTES:
                raise TflapError(
                    f"it unpacks to more than the limit of {spell_bytes(MOST_BYTES)}; simplify the outline"
                )
            return {name.suffix.lower(): archive.read(members[name]) for name in names}
    except (zipfile.BadZipFile, RuntimeError, EOFError, zlib.error) as error:
        raise TflapError(f"it is a zip archive that cannot be read ({str(error)[:120]}); unpack it") from None


def _checked(kind: Format, files: Files) -> str:
    """Check that the files are whole, and return the main one's suffix.

    GDAL would pass over what a cut file has lost.
    """
    main = ".shp" if kind is Format.SHAPEFILE else ".gpkg"
    for suffix in (".shp", ".shx") if kind is Format.SHAPEFILE else ():
        if suffix not in files:
            raise TflapError(f"it is a shapefile without its {suffix} file; put that beside it, under the same name")
        if len(files[suffix]) < max(100, 2 * int.from_bytes(files[suffix][24:28], "big")):
            raise TflapError(f"its {suffix} file is truncated; copy it again")
    if format_of(files[main]) is not kind:
        raise TflapError(f"its {main} file is not {kind.value}; save it again")
    return main


def _chosen_layer(path: Path, wanted: str) -> Drawing:
    import pyogrio.raw
    import shapely

    def shapes_in(name: str) -> tuple[list[Any], str]:
        facts, _, binary, _ = pyogrio.raw.read(path, layer=name, columns=[], force_2d=True)
        try:
            return list(shapely.from_wkb(binary)), facts["crs"] or ""
        except (shapely.errors.ShapelyError, NotImplementedError) as error:
            raise TflapError(f"it has a geometry that is not valid ({str(error)[:120]}); mend it in a GIS") from None

    return of_layers([str(name) for name, kind in pyogrio.list_layers(path) if kind is not None], wanted, shapes_in)
