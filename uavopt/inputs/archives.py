"""Opening folders, zips and gzipped files, within the limit on size."""

import gzip
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from uavopt.errors import InputError
from uavopt.inputs.files import check_bytes, check_size

ZIPS = (".zip", ".kmz")
_BLOCK_BYTES = 1 << 20


def contents(path: Path, scratch: Path) -> list[Path]:
    """The files that `path` stands for. What is packed is unpacked into `scratch`."""
    if path.is_dir():
        return sorted(file for file in path.iterdir() if not file.name.startswith("."))
    if path.suffix.lower() in ZIPS:
        return list(_unzipped(path, scratch))
    return [_gunzipped(path, scratch) if path.suffix.lower() == ".gz" else path]


def _unzipped(path: Path, scratch: Path) -> Iterator[Path]:
    """The members, each folder's in a new one of ours, whatever its name says."""
    check_size([path])
    folders: dict[PurePosixPath, Path] = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                member = PurePosixPath(entry.filename.replace("\\", "/"))
                if not member.suffix or member.name.startswith(".") or entry.is_dir():
                    continue
                if member.parent not in folders:
                    folders[member.parent] = Path(tempfile.mkdtemp(dir=scratch))
                file = folders[member.parent] / _harmless(member.name)
                if file.exists():
                    raise InputError(f"it holds {member.name} twice; pack it again")
                with archive.open(entry) as packed, file.open("wb") as target:
                    shutil.copyfileobj(packed, target)
                yield file
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, UnicodeError) as error:
        raise InputError(f"cannot unpack it ({error}); pack it again, with no password") from error


def _gunzipped(path: Path, scratch: Path) -> Path:
    """A gzipped file does not say how large it is, so it is measured as it is unpacked."""
    check_size([path])
    file = Path(tempfile.mkdtemp(dir=scratch), _harmless(path.stem))
    try:
        with gzip.open(path) as packed, file.open("wb") as target:
            while block := packed.read(_BLOCK_BYTES):
                target.write(block)
                check_bytes(target.tell(), "more than ")
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"cannot unpack it ({error}); fetch or pack it again") from error
    return file


def _harmless(name: str) -> str:
    return re.sub(r'[!;?#:*"<>|]', "_", name)
