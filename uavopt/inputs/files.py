"""Getting at a file's text, within the limit on size."""

import codecs
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path

from uavopt.errors import InputError
from uavopt.inputs.vocabulary import code_pages, says

MAX_BYTES = 500_000_000
_HEADING_CHARACTERS = 2000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def check_size(paths: Iterable[Path]) -> None:
    """Refuse files that together are too large, counting archives as unpacked."""
    size = 0
    for path in paths:
        if not path.is_file():
            raise InputError("there is no such file" if not path.exists() else "it is not a file")
        size += path.stat().st_size
        if size <= MAX_BYTES and zipfile.is_zipfile(path):
            try:
                with zipfile.ZipFile(path) as archive:
                    size += sum(part.file_size - part.compress_size for part in archive.infolist())
            except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
                raise InputError(f"the archive is damaged ({error}); pack it again") from error
    check_bytes(size)


def check_bytes(size: int, bound: str = "") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{bound}{size / 1e6:,.0f} MB (unpacked) is over the limit of {MAX_BYTES / 1e6:.0f} MB "
            "of input; cut it down to the area and the columns that you need"
        )


def read_text(path: Path, warnings: list[str], encoding: str | None = None) -> str:
    check_size([path])
    return decoded(path.read_bytes(), warnings, encoding)


def decoded(data: bytes, warnings: list[str], encoding: str | None = None) -> str:
    """Text in any encoding, with every line ending in a plain newline."""
    try:
        text = data.decode(encoding or _encoding(data, warnings))
    except LookupError:
        raise InputError(f"unknown users.encoding {encoding!r}; try 'cp1252'") from None
    except UnicodeError as error:
        raise InputError(f"the text is damaged ({error}); save it again as UTF-8") from error
    text = text.lstrip("\ufeff").rstrip("\x00\x1a").replace("\r\r\n", "\n")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"line {line} holds a NUL byte; is it a text file? Save it again as one")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes, warnings: list[str]) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:400]
    if head.count(0) > len(head) / 4:  # UTF-16 with no mark: every other byte of ASCII is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        name = _page_of_the_headings(data) or _code_page(data)
        warnings.append(f"the text is not UTF-8 and was read as {name}; names may be garbled")
        return name
    return "utf-8"


def _page_of_the_headings(data: bytes) -> str | None:
    """The code page in which the top of a table has the most words that headings are made of."""
    scores = {}
    for page in code_pages():
        try:
            top = data.decode(page)[:_HEADING_CHARACTERS]
        except UnicodeDecodeError:
            continue
        cells = [cell for cell in re.split("[,;\t|\r\n]", top) if not _is_western(cell)]
        scores[page] = sum(says(cell, "lat", "lon", "people", "count", "name") for cell in cells)
    # One word may come about by chance, unless it is in Latin letters.
    known = [page for page in scores if scores[page] > (page != "cp1254")]
    return max(known, key=scores.__getitem__, default=None)


def _is_western(text: str) -> bool:
    return text.encode("cp1252", "replace").decode("cp1252") == text


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # A few odd bytes fit many code pages. Windows-1252 is by far the commonest, so it wins ties.
    sample = b"\n".join(line for line in data[:5_000_000].splitlines() if not line.isascii())
    guesses = from_bytes(sample or data)
    best = guesses.best()
    western = [g for g in guesses if "cp1252" in g.could_be_from_charset]
    unsure = best is None or (western and western[0].chaos <= best.chaos) or best.coherence < 0.2
    names = ["cp1252"] * bool(unsure) + [best.encoding if best else "latin-1"]
    for name in names:
        if "utf" not in name and "\ufffd" not in data.decode(name, errors="replace"):
            return name
    return "latin-1"
