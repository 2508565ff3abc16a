"""Finding rasters in folders and zips, and unpacking those that GDAL cannot read."""

import codecs
import gzip
import re
import shutil
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, NamedTuple

from uavopt.errors import InputError, abridged, naming
from uavopt.inputs.gis.read_xyz import starts_as_grid

DRIVERS = {
    **dict.fromkeys([".tif", ".tiff"], "GTiff"),
    ".hgt": "SRTMHGT",
    **dict.fromkeys([".dt0", ".dt1", ".dt2"], "DTED"),
    ".asc": "AAIGrid",
    ".xyz": "XYZ",
    ".img": "HFA",
    ".nc": "netCDF",
    **dict.fromkeys([".bil", ".flt"], "EHdr"),
}
_TEXT_ENDINGS = (".txt", ".csv", ".tsv", ".dat", ".pts")  # which may hold a grid, or anything
_ASCII_GRID = re.compile(r"^\s*n(cols|rows)\s", re.IGNORECASE | re.MULTILINE)
_LINE_OF_NUMBERS = re.compile(r"\d[^\r\na-z]+\d")
_START_BYTES = 20_000
MOST_NAMED = 12  # files in a message
_SIDECARS = (".prj", ".hdr", ".tfw", ".tifw", ".wld", ".blw", ".aux.xml", ".msk")
_OPENED_BLINDLY = (".msk", ".ovr", ".aux")  # GDAL tries every driver on these, even for a URL
_LEFT_OUT = re.compile(
    r"\.(vrt|jp2|dem|adf|hdf|h5|nc4|grd|sdat|rst|bt|bag|ers|bip|bsq|ecw|sid|mbtiles|la[sz]"
    r"|zip|tar|tgz|7z|rar|bz2|xz)(\.gz)?$"
)
# The layers that come with Copernicus, TanDEM-X, ALOS, ASTER, NASADEM, ArcticDEM and GEBCO.
_BY_PRODUCT = re.compile(
    r"(^|/)(auxfiles|preview)/|\.(png|jpe?g)$|(^|/)gebco\w*_tid[_.]|[_.](edm|flm|hem|wbm|acm|ql|amp"
    r"|am2|cov|lsm|wam|msk|stk|num|swb|att|matchtag|bitmask|datamask|browse)(\.\w+)*(?<!\.msk)$"
)
# What people call the rasters that they derive. A place may be called so too, as North Slope is.
_BY_WORD = re.compile(
    r"(?<![a-z])(hill_?shade|shaded|hs|slope|aspect|roughness|mask|colou?r|preview|thumbnail)"
    r"(?![a-z]|.*(dem|dsm|dtm))"
)
_TWO_MARKS = re.compile(r"[.,]\d+[.,]")


class Source(NamedTuple):
    """A file, or with `member` a file in a zip. `found_driver` is what its content has shown."""

    file: Path
    member: str = ""
    found_driver: str = ""

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name or self.file.name

    @property
    def unpacked(self) -> Path:
        return Path(re.sub(r"(?i)(?<=.)\.gz$", "", self.name))

    @property
    def driver(self) -> str:
        return self.found_driver or DRIVERS.get(self.unpacked.suffix.lower(), "")

    def __str__(self) -> str:
        return f"{self.file}: {self.member}" if self.member else str(self.file)


def elevation_files(
    paths: Sequence[Path], headings: re.Pattern[str], warnings: list[str]
) -> tuple[list[Source], list[str]]:
    """The rasters that `paths` name or hold, and the names of the masks and previews among them."""
    found, skipped, left_out = [], [], []
    for path in paths:
        for source in _identified(path, headings, warnings):
            folder = source.file.parent.relative_to(path) if path.is_dir() else Path()
            if _BY_PRODUCT.search((folder / (source.member or source.name)).as_posix().lower()):
                skipped.append(source.name)
            elif source.driver:
                found.append(source)
            elif source == Source(path) and source.unpacked.suffix.lower() in _TEXT_ENDINGS:
                warnings.append(f"{source.name} holds no lines of numbers, and is not read")
            elif source == Source(path) or _LEFT_OUT.search(source.name.lower()):
                left_out.append(source.name)
    derived = [one for one in found if _BY_WORD.search(one.name.lower())]
    if len(derived) < len(found):
        unasked = [one for one in derived if one.member or one.file not in paths]
        found = [one for one in found if one not in unasked]
        skipped += [one.name for one in unasked]
    if doubtful := [one.name for one in derived if one in found]:
        warnings.append(f"{abridged(doubtful)} is read as heights, though its name says otherwise")
    if left_out:
        names = abridged(left_out, MOST_NAMED)
        warnings.append(f"the format of {names} is not read; unpack it, or convert it to GeoTIFF")
    return list(dict.fromkeys(found)), skipped


def only_raster(path: Path, headings: re.Pattern[str], cure: str) -> Source:
    """The raster that a file is, or the only one that a zip or a folder holds."""
    if not path.exists():
        raise InputError("there is no such file")
    found = [source for source in _identified(path, headings, []) if source.driver]
    if len(found) > 1:
        raise InputError(f"it holds {abridged([one.name for one in found])}; give one of them")
    if not found:
        raise InputError(f"it is no raster in a format that is read ({', '.join(DRIVERS)}); {cure}")
    return found[0]


def _identified(path: Path, headings: re.Pattern[str], warnings: list[str]) -> list[Source]:
    """What `path` is or holds, where each text file that is a grid has its driver.

    A table beside true rasters may hold anything, such as the heights of a few points. So among
    other files, one that ends in .txt or the like counts only if no file has a raster's ending.
    """
    sources = list(_within(path))
    has_rasters = any(source.driver for source in sources)
    for index, source in enumerate(sources):
        ending = source.unpacked.suffix.lower()
        if ending not in (*_TEXT_ENDINGS, ".asc"):
            continue
        with naming(source):
            start = _start_of(source)
        is_ascii_grid = bool(_ASCII_GRID.search(start))
        is_meant = len(sources) == 1 and _LINE_OF_NUMBERS.search(start)  # its flaw is then named
        if not (is_ascii_grid or is_meant or starts_as_grid(start, headings)):
            continue
        if has_rasters and ending != ".asc":
            warnings.append(f"{source.name} may be a grid, but is read only if it is named itself")
        else:
            sources[index] = source._replace(found_driver="AAIGrid" if is_ascii_grid else "XYZ")
    return sources


def _start_of(source: Source) -> str:
    with ExitStack() as stack, _unpacking():
        start = _stream(_located(source, stack), source, stack).read(_START_BYTES)
    return start.decode(_marked_encoding(start) or "utf-8", "replace")


def _within(path: Path) -> Iterator[Source]:
    """The file, or all that a folder or a zip holds at any depth, without what is hidden."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file")
    for file in filter(Path.is_file, sorted(path.rglob("[!.]*"))) if path.is_dir() else [path]:
        if file.suffix.lower() != ".zip":
            yield Source(file)
            continue
        with naming(file), _unpacking(), zipfile.ZipFile(file) as archive:
            members = archive.namelist()
        yield from (Source(file, one) for one in members if not re.search(r"(^|/)\.|/$", one))


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"cannot unpack it ({error}); fetch or pack it again") from error


@contextmanager
def reachable(source: Source) -> Iterator[tuple[str, dict[str, Path]]]:
    """An address that GDAL can read, and the raster's sidecars by their suffixes.

    That is a copy if the raster is packed in a way that GDAL cannot see into, or is text with a
    byte-order mark. It is a copy too if the driver could not be kept from the files beside it.
    """
    with ExitStack() as stack:
        file = _located(source, stack)
        name, driver = source.unpacked, source.driver
        beside = {
            suffix: sidecar
            for suffix in (*_SIDECARS, *_OPENED_BLINDLY)
            for stem in (name.stem, name.name)
            for cased in (suffix, suffix.upper())
            if (sidecar := file.parent / f"{stem}{cased}").exists()
        }
        sidecars = {suffix: beside[suffix] for suffix in beside.keys() & _SIDECARS}
        exposed = driver == "EHdr" or (driver != "GTiff" and beside.keys() & _OPENED_BLINDLY)
        gzipped = name.name != source.name
        with _unpacking():
            stream = _stream(file, source, stack)
            encoding = _marked_encoding(stream.peek(4)) if driver in ("AAIGrid", "XYZ") else None
        needs_copy = gzipped or encoding or exposed
        if not (needs_copy or source.member):
            yield str(file), sidecars
        elif driver in ("GTiff", "SRTMHGT") and not (needs_copy or {".msk", ".prj"} & {*sidecars}):
            yield f"/vsizip/{{{source.file.absolute()}}}/{source.member}", {}
        else:
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), name)
            with _unpacking(), copy.open("wb") as out:
                plain = codecs.EncodedFile(stream, "utf-8", encoding) if encoding else stream
                shutil.copyfileobj(plain, out)
                for suffix, sidecar in sidecars.items():
                    sidecars[suffix] = copy.with_name("mask" if suffix == ".msk" else sidecar.name)
                    sidecars[suffix].write_bytes(sidecar.read_bytes())
            yield str(copy), sidecars


def _located(source: Source, stack: ExitStack) -> Any:
    """Its path, on the disk or in its zip."""
    file = source.file.absolute()
    if not source.member:
        return file
    return zipfile.Path(stack.enter_context(zipfile.ZipFile(file)), source.member)


def _stream(file: Any, source: Source, stack: ExitStack) -> Any:
    stream = stack.enter_context(file.open("rb"))
    return stack.enter_context(gzip.open(stream)) if source.unpacked.name != source.name else stream


def _marked_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else None


def check_self_contained(address: str, driver: str) -> None:
    """Refuse the kinds of file that can make GDAL take their values from any other file."""
    if driver not in ("netCDF", "HFA"):
        return
    with Path(address).open("rb") as file:
        if driver == "netCDF" and file.read(3) != b"CDF":
            raise InputError(
                "only classic netCDF is read, since netCDF-4 can refer to other files; convert it "
                "to GeoTIFF, as with gdal_translate"
            )
        if driver == "HFA" and any(b"externalraster" in name for name in _hfa_nodes(file)):
            raise InputError("it keeps its values in other files; convert it to GeoTIFF")


def check_numbers(address: str, driver: str) -> None:
    """Refuse an ASCII grid of whose numbers GDAL would read only the first digits."""
    if driver != "AAIGrid":
        return
    with Path(address).open(encoding="latin-1") as file:
        for number, line in enumerate(file, 1):
            if "," in line and _TWO_MARKS.search(line):
                raise InputError(
                    f"line {number} has commas between numbers or marks for thousands; save it "
                    "with spaces between plain numbers"
                )


def _hfa_nodes(file: BinaryIO) -> Iterator[bytes]:
    """The names of the nodes in the tree of an Imagine file, in small letters."""

    def at(place: int, layout: str) -> tuple[Any, ...]:
        file.seek(place)
        size = struct.calcsize(layout)
        return struct.unpack(layout, file.read(size).ljust(size, b"\0"))

    (header,) = at(16, "<I")
    places, seen = set(at(header + 8, "<I")), {0}
    while places := places - seen:
        seen.add(place := places.pop())
        sibling, child, name = at(place, "<I8xI8x64s")
        places |= {sibling, child}
        yield name.lower()
