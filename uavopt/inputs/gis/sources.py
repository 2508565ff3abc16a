"""What GDAL is allowed to open.

GDAL picks a driver by a file's content, whatever its name, and some drivers fetch URLs or read
other paths. So each format is checked here first, and then handed over in a way that leaves GDAL
no choice of driver and nothing to follow.
"""

import os
import re
import sqlite3
import struct
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, NamedTuple
from urllib.parse import quote
from xml.parsers import expat

from uavopt.errors import InputError
from uavopt.inputs.archives import ZIPS, contents
from uavopt.inputs.files import check_size, decoded
from uavopt.inputs.gis.read_geojson import first_text, has_features, made_safe

_ANY_TEXT = (".csv", ".tsv", ".tab", ".txt", ".jsonl", ".ndjson")
_OTHER_DATA = (*_ANY_TEXT, ".xlsx", ".xls", ".ods", ".parquet", ".air", ".openair", ".gz", *ZIPS)
NOT_READ = "this is not read:"  # starts a warning about data that is passed over
_SNIFFED_BYTES = 60_000  # more than any driver reads to recognise XML, and less than GPX's skips
_SPATIAL_INDEX = re.compile(r"""create virtual table "?[^"(]*"? using (rtree|fts\d)\s*\(""", re.I)


class View(NamedTuple):
    """The features of a `layer` that meet a condition in SQL, and how many there should be."""

    layer: str
    where: str
    expected: int


@dataclass(frozen=True)
class Source:
    """A file that is ready for GDAL, which is given its `address` and `options`.

    features  how many the file holds, by layer or (None) in all
    crs       its coordinate system, if we have read that in GDAL's place
    usual     if given, the first of these layers that has features is read unless one is named
    views     further layers, by name
    """

    address: str
    label: str
    features: dict[str | None, int]
    crs: Any = None
    usual: tuple[str, ...] = ()
    views: dict[str, View] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)


Opener = Callable[[Path, Path, list[str]], Source]


def sources(path: Path, scratch: Path, warnings: list[str]) -> list[Source]:
    """The GIS files in `path`, which is one of them, an archive or a folder, ready for GDAL."""
    files = _gis_files(path, scratch, warnings)
    return [opener(file, scratch, warnings) for file in files if (opener := _opener(file))]


def json_texts(path: Path, wanted: str | list[str] | None, warnings: list[str]) -> list[str]:
    """The texts of the GIS files in `path` if all are JSON, or of those that `wanted` names."""
    with tempfile.TemporaryDirectory() as scratch:
        files = _gis_files(path, Path(scratch), warnings)
        if wanted and len(files) > 1:
            names = {wanted} if isinstance(wanted, str) else set(wanted)
            files = [file for file in files if file.stem in names]
            if len(files) != len(names):
                return []
        all_json = all(_opener(file) is _geojson for file in files)
        return [_text_of(file, "{[", warnings) for file in files] if all_json else []


def _gis_files(path: Path, scratch: Path, warnings: list[str]) -> list[Path]:
    files = contents(path, scratch)
    layers = [file for file in files if _opener(file) or file == path]
    check_size(part for file in layers for part in parts(file))
    others = [one for one in files if one.is_dir() or one.suffix.lower() in _OTHER_DATA]
    if layers and (unread := [one.name for one in others if one not in layers]):
        warnings.append(f"{NOT_READ} {', '.join(unread[:5])}; give each such file by itself")
    if path in layers and not _opener(path):
        raise InputError(f"it is not a GIS layer; give one of {', '.join(SUFFIXES + ZIPS)}")
    return layers


def _opener(file: Path) -> Opener | None:
    """GeoJSON is known by its content too, as Microsoft's footprints come in files named .csv."""
    if file.suffix.lower() in _ANY_TEXT and file.is_file() and has_features(first_text(file)):
        return _geojson
    return _OPENERS.get(file.suffix.lower())


def parts(path: Path) -> list[Path]:
    """The files that make up a source. A shapefile has several."""
    if path.suffix.lower() != ".shp" or not path.exists():
        return [path]
    return [file for file in path.parent.iterdir() if file.stem == path.stem and file.is_file()]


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
    driver, text, count, crs = made_safe(_text_of(path, "{[", warnings), warnings)
    file = _copy(text.encode(errors="replace"), "unnamed.json", scratch)
    return Source(f"{driver}:{file}", path.stem, {} if count is None else {None: count}, crs)


def _checked_xml(
    path: Path, roots: tuple[str, ...], scratch: Path, warnings: list[str]
) -> tuple[Path, Counter[str]]:
    """A copy of an XML file that starts with one of `roots`, and how often it has each tag.

    These formats have no prefix that names their driver, so we fill all that GDAL sniffs with our
    own. An OpenStreetMap tag is counted as "way building", for example.
    """
    data = _text_of(path, "<", warnings).encode()
    tags: Counter[str] = Counter()
    within: list[str] = []
    starts: list[int] = []

    def opened(tag: str, attributes: dict[str, str]) -> None:
        within.append(tag.rpartition(":")[2])
        if "Update" not in within:  # as in a tour, which changes placemarks and is none
            tags[within[-1]] += 1
        if tag == "tag" and attributes.get("v") != "no":
            tags[f"{''.join(within[-2:-1])} {attributes.get('k')}"] += 1
        if not starts:
            starts.append(parser.CurrentByteIndex)

    def declared(*_: object) -> None:
        raise InputError("it declares XML entities, which a layer has no use for; export it again")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = opened, declared
    parser.EndElementHandler = lambda _: within.pop()
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML ({error}); export the layer again") from error
    if (root := next(iter(tags), "")) not in roots:
        kind = roots[0].upper()
        raise InputError(f"it is not {kind}, but <{root[:40]}>; export the layer as {kind}")
    sniffed = f'<!-- <{roots[0]} xmlns="http://www.opengis.net/kml/2.2">{" " * _SNIFFED_BYTES}-->'
    return _copy(sniffed.encode() + data[starts[0] :], f"unnamed.{roots[0]}", scratch), tags


def _kml(path: Path, scratch: Path, warnings: list[str]) -> Source:
    file, tags = _checked_xml(path, ("kml", "Document", "Folder", "Placemark"), scratch, warnings)
    if links := tags["NetworkLink"]:
        warnings.append(f"{NOT_READ} what its {links} links point to; save that as a file")
    return Source(str(file), path.stem, {None: tags["Placemark"]})


def _gpx(path: Path, scratch: Path, warnings: list[str]) -> Source:
    """The points along a track are where one person was, and so are read only if asked for."""
    file, tags = _checked_xml(path, ("gpx",), scratch, warnings)
    return Source(str(file), path.stem, {"waypoints": tags["wpt"]}, usual=("waypoints",))


def _osm(path: Path, scratch: Path, warnings: list[str]) -> Source:
    file, tags = _checked_xml(path, ("osm",), scratch, warnings)
    return _openstreetmap(file, path.stem, tags["way building"])


def _pbf(path: Path, scratch: Path, warnings: list[str]) -> Source:
    _require_start(path, rb"\0\0\0.\x0a\x09OSMHeader", "an OpenStreetMap PBF file")
    return _openstreetmap(path.absolute(), path.stem, 0)


def _openstreetmap(file: Path, label: str, buildings: int) -> Source:
    """People are in the buildings, and not in each field and forest, or at each tree and bench."""
    return Source(
        str(file),
        label,
        {},
        usual=("buildings", "points"),
        views={
            "buildings": View(
                "multipolygons", "building IS NOT NULL AND building != 'no'", buildings
            )
        },
        options={"USE_CUSTOM_INDEXING": "NO"},  # the quicker way needs the nodes in order
    )


def _flatgeobuf(path: Path, scratch: Path, warnings: list[str]) -> Source:
    _require_start(path, rb"fgb\x03fgb[\0\x01]...\0", "a FlatGeobuf file")
    return Source(str(path.absolute()), path.stem, {})


def _require_start(path: Path, pattern: bytes, kind: str) -> None:
    """No other driver takes a file that starts so, as none looks for text beyond a zero byte."""
    with path.open("rb") as file:
        if not re.match(pattern, file.read(20), re.DOTALL):
            raise InputError(f"it is not {kind}; export the layer again")


def _geopackage(path: Path, scratch: Path, warnings: list[str]) -> Source:
    """A GeoPackage is a database, whose virtual tables could stand for any file."""
    for_sqlite, for_gdal = _database_addresses(path.absolute())
    try:
        with closing(sqlite3.connect(for_sqlite, uri=True)) as database:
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
    return Source(for_gdal, path.stem, counts)


def _database_addresses(path: PurePath) -> tuple[str, str]:
    """A GeoPackage's address for SQLite, to read only, and for GDAL.

    SQLite refuses a URI that names a host, as that of a Windows share would, so even the slashes
    are encoded. GDAL escapes with a backslash, and not as SQL does.
    """
    encoded = quote(os.fsencode(path), safe="")
    escaped = path.as_posix().replace("\\", "\\\\").replace('"', '\\"')
    return f"file:{encoded}?mode=ro", f'GPKG:"{escaped}"'


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _shapefile(path: Path, scratch: Path, warnings: list[str]) -> Source:
    _require_start(path, rb"\0\0\x27\x0a\0\0\0\0", "a shapefile")
    counts: dict[str | None, int] = {}
    for part in parts(path):
        if part.suffix.lower() == ".dbf":
            counts[path.stem] = _live_records(part.read_bytes())
    return Source(str(path.absolute()), path.stem, counts)


def _live_records(dbf: bytes) -> int:
    """The records of a dBase table that are not marked as deleted."""
    count, start, size = struct.unpack_from("<IHH", dbf.ljust(12, b"\0"), 4)
    return count - dbf[start :: size or 1][:count].count(b"*")


_OPENERS: dict[str, Opener] = {
    **dict.fromkeys([".geojson", ".geojsonl", ".geojsons", ".json", ".topojson"], _geojson),
    ".gpkg": _geopackage,
    ".shp": _shapefile,
    ".fgb": _flatgeobuf,
    ".kml": _kml,
    ".gpx": _gpx,
    ".osm": _osm,
    ".pbf": _pbf,
}
SUFFIXES = tuple(_OPENERS)
