"""What GDAL is allowed to open.

GDAL picks a driver by a file's content, whatever its name, and some drivers fetch URLs or read
other paths. So each format is checked here first, and then handed over in a way that leaves GDAL
no choice of driver and nothing to follow.
"""

from __future__ import annotations

import re
import shutil
import sqlite3
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any
from xml.parsers import expat

from uavopt.errors import InputError
from uavopt.inputs.files import check_size, decoded
from uavopt.inputs.gis.read_geojson import made_safe

ARCHIVES = (".zip", ".kmz")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_OTHER_DATA = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".air", ".openair", *ARCHIVES)
NOT_READ = "this is not read:"  # starts a warning about data that is passed over
_SNIFFED_BYTES = 100_000  # more than any driver reads to recognise a file
_SPATIAL_INDEX = re.compile(r"""create virtual table "?[^"(]*"? using (rtree|fts\d)\s*\(""", re.I)


@dataclass(frozen=True)
class Source:
    """`address` is for GDAL. `features` is how many the file holds, by layer or (None) in all."""

    address: str
    label: str
    features: dict[str | None, int]
    crs: Any = None  # if we have read it in GDAL's place


def sources(path: Path, scratch: Path, warnings: list[str]) -> list[Source]:
    """The GIS files in `path`, which is one of them, an archive or a folder, ready for GDAL."""
    files = _gis_files(path, scratch, warnings)
    return [_OPENERS[file.suffix.lower()](file, scratch, warnings) for file in files]


def json_texts(path: Path, wanted: str | list[str] | None, warnings: list[str]) -> list[str]:
    """The texts of the GIS files in `path` if all are JSON, or of those that `wanted` names."""
    with tempfile.TemporaryDirectory() as scratch:
        files = _gis_files(path, Path(scratch), warnings)
        if wanted and len(files) > 1:
            names = {wanted} if isinstance(wanted, str) else set(wanted)
            files = [file for file in files if file.stem in names]
            if len(files) != len(names):
                return []
        all_json = all(_OPENERS[file.suffix.lower()] is _geojson for file in files)
        return [_text_of(file, "{[", warnings) for file in files] if all_json else []


def _gis_files(path: Path, scratch: Path, warnings: list[str]) -> list[Path]:
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if not file.name.startswith("."))
    elif path.suffix.lower() in ARCHIVES:
        files = list(_unpacked(path, scratch))
    else:
        files = [path]
    layers = [file for file in files if file.suffix.lower() in _OPENERS or file == path]
    check_size(part for file in layers for part in parts(file))
    others = [one for one in files if one.is_dir() or one.suffix.lower() in _OTHER_DATA]
    if layers and (unread := [one.name for one in others]):
        warnings.append(f"{NOT_READ} {', '.join(unread[:5])}; give each such file by itself")
    if path in layers and path.suffix.lower() not in _OPENERS:
        raise InputError(f"it is not a GIS layer; give one of {', '.join(SUFFIXES + ARCHIVES)}")
    return layers


def parts(path: Path) -> list[Path]:
    """The files that make up a source. A shapefile has several."""
    if path.suffix.lower() != ".shp" or not path.exists():
        return [path]
    return [file for file in path.parent.iterdir() if file.stem == path.stem and file.is_file()]


def _unpacked(path: Path, scratch: Path) -> Iterator[Path]:
    """The members that matter, each folder's in a new one of ours, whatever its name says."""
    check_size([path])
    folders: dict[PurePosixPath, Path] = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                member = PurePosixPath(entry.filename.replace("\\", "/"))
                wanted = member.suffix.lower() in (*_OPENERS, *_SIDECARS, *_OTHER_DATA)
                if not wanted or member.name.startswith(".") or entry.is_dir():
                    continue
                if member.parent not in folders:
                    folders[member.parent] = Path(tempfile.mkdtemp(dir=scratch))
                file = folders[member.parent] / re.sub(r'[!;?#:*"<>|]', "_", member.name)
                if file.exists():
                    raise InputError(f"it holds {member.name} twice; pack it again")
                with archive.open(entry) as packed, file.open("wb") as target:
                    shutil.copyfileobj(packed, target)
                yield file
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"cannot unpack it ({error}); pack it again, with no password") from error


def _text_of(path: Path, start: str, warnings: list[str]) -> str:
    """The content of a text format, which begins with one of the characters in `start`."""
    text = re.sub(r"^<\?xml[^>]*>", "", decoded(path.read_bytes(), warnings).strip()).lstrip()
    if '"uavopt-plan"' in text[:100]:
        raise InputError("this is a plan; give it to `uavopt verify` or `uavopt export`")
    if not text.startswith(tuple(start)):
        raise InputError(f"a {path.suffix} file starts with {start[0]!r}; export the layer again")
    return text


def _copy(content: bytes, name: str, scratch: Path) -> Path:
    file = Path(tempfile.mkdtemp(dir=scratch), name)
    file.write_bytes(content)
    return file


def _geojson(path: Path, scratch: Path, warnings: list[str]) -> Source:
    driver, text, count, crs = made_safe(_text_of(path, "{", warnings))
    file = _copy(text.encode(errors="replace"), "unnamed.json", scratch)
    return Source(f"{driver}:{file}", path.stem, {} if count is None else {None: count}, crs)


def _kml(path: Path, scratch: Path, warnings: list[str]) -> Source:
    """KML has no prefix that names its driver, so we fill all that GDAL sniffs with our own."""
    data = _text_of(path, "<", warnings).encode()
    tags: list[str] = []
    within: list[str] = []
    starts: list[int] = []

    def opened(tag: str, _: object) -> None:
        within.append(tag.rpartition(":")[2])
        if "Update" not in within:  # as in a tour, which changes placemarks and is none
            tags.append(within[-1])
        if not starts:
            starts.append(parser.CurrentByteIndex)

    def declared(*_: object) -> None:
        raise InputError("it declares XML entities, which KML has no use for; export it again")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = opened, declared
    parser.EndElementHandler = lambda _: within.pop()
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML ({error}); export the layer again") from error
    if tags[0] not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"it is not KML, but <{tags[0][:40]}>; export the layer as KML")
    if links := tags.count("NetworkLink"):
        warnings.append(f"{NOT_READ} what its {links} links point to; save that as a file")
    head = b'<!-- <kml xmlns="http://www.opengis.net/kml/2.2">' + b" " * _SNIFFED_BYTES + b"-->"
    file = _copy(head + data[starts[0] :], "unnamed.kml", scratch)
    return Source(str(file), path.stem, {None: tags.count("Placemark")})


def _geopackage(path: Path, scratch: Path, warnings: list[str]) -> Source:
    """A GeoPackage is a database, whose virtual tables could stand for any file."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            database.execute("pragma trusted_schema = off")
            schema = database.execute(
                "select name, type, rootpage, sql from sqlite_master"
            ).fetchall()
            for name, kind, page, sql in schema:
                if kind == "table" and not page and not _SPATIAL_INDEX.match(sql):
                    raise InputError(f"its table {name!r} refers to other data; export it again")
            tables = {name for name, kind, page, _ in schema if kind == "table" and page}
            layers = database.execute("select table_name from gpkg_geometry_columns").fetchall()
            counts: dict[str | None, int] = {
                name: database.execute(f"select count(*) from {_quoted(name)}").fetchone()[0]
                for (name,) in layers
                if name in tables
            }
    except sqlite3.Error as error:
        raise InputError(
            f"it is not a GeoPackage of features ({error}); export it again"
        ) from error
    return Source(f"GPKG:{_quoted(path.absolute().as_posix())}", path.stem, counts)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _shapefile(path: Path, scratch: Path, warnings: list[str]) -> Source:
    """No other driver takes a file that starts as a shapefile does."""
    with path.open("rb") as file:
        if file.read(8) != b"\0\0\x27\x0a\0\0\0\0":
            raise InputError("it is not a shapefile; export the layer again")
    counts: dict[str | None, int] = {}
    for part in parts(path):
        if part.suffix.lower() == ".dbf":
            counts[path.stem] = _live_records(part.read_bytes())
    return Source(str(path.absolute()), path.stem, counts)


def _live_records(dbf: bytes) -> int:
    """The records of a dBase table that are not marked as deleted."""
    count, start, size = struct.unpack_from("<IHH", dbf.ljust(12, b"\0"), 4)
    return count - dbf[start :: size or 1][:count].count(b"*")


_OPENERS: dict[str, Callable[[Path, Path, list[str]], Source]] = {
    ".geojson": _geojson,
    ".json": _geojson,
    ".gpkg": _geopackage,
    ".shp": _shapefile,
    ".kml": _kml,
}
SUFFIXES = tuple(_OPENERS)
