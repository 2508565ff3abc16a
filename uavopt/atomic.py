"""Writing files whole or not at all, and keeping a folder to one writer."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from uavopt.errors import InputError

# A long text may come in pieces, so that it is never held whole.
Content = bytes | str | Iterable[str]


def is_input(path: Path, inputs: Iterable[Path]) -> bool:
    """Whether `path` is one of `inputs`, under any name."""
    return path.exists() and any(one.exists() and path.samefile(one) for one in inputs)


def refuse_overwrite(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if one of `targets` is one of `inputs`."""
    sources = list(inputs)
    for target in targets:
        if is_input(target, sources):
            raise InputError(f"{target} is an input and would be overwritten; choose another --out")


def check_writable(folder: Path, names: Iterable[str] = ()) -> None:
    """Raise now if `folder` cannot be made or written, or if one of `names` in it is held open."""
    path = next(part for part in (folder, *folder.absolute().parents) if os.path.lexists(part))
    try:
        if not path.is_dir():
            raise InputError(f"{path} is not a folder; choose another --out")
        with tempfile.TemporaryFile(dir=path, buffering=0) as probe:
            probe.write(b"room")
        for path in filter(os.path.lexists, (folder / name for name in names)):
            _require_file(path)
            os.rename(path, path)  # does nothing, but fails on Windows if the file is open
    except OSError as error:
        raise _cannot_write(path, error) from error


def write_files(
    files: Mapping[Path, Content], inputs: Iterable[Path] = (), remove: Iterable[Path] = ()
) -> None:
    """Remove the files in `remove`, and put `files` in place in their order. On failure, undo it.

    All content is first written under temporary names, and what it replaces is kept until the end.
    """
    refuse_overwrite(files, inputs)
    remove = [path for path in remove if os.path.lexists(path)]
    new = {path: _beside(path, "new") for path in files}
    old = {path: _beside(path, "old") for path in [*files, *remove] if os.path.lexists(path)}
    changed: list[Path] = []
    try:
        for path in old:
            _keep(path, old[path])
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _write(new[path], content)
        for path in remove:
            changed.append(path)
            path.unlink()
        for path in files:
            changed.append(path)
            new[path].replace(path)
    except BaseException as error:  # Ctrl-C too
        _undo(changed, old)
        if isinstance(error, OSError):
            raise _cannot_write(path, error) from error
        raise
    finally:
        for temporary in [*new.values(), *old.values()]:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def locked(folder: str | Path) -> Iterator[None]:
    """Keep `folder` to this process. The system lets go of the lock however the process ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(Path(folder, ".lock"), timeout=0)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run; wait for that to end, or choose another --out"
        ) from None
    except OSError as error:
        raise _cannot_write(Path(folder), error) from error
    try:
        yield
    finally:
        lock.release()


def _write(path: Path, content: Content) -> None:
    if isinstance(content, bytes):
        path.write_bytes(content)
        return
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines([content] if isinstance(content, str) else content)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.{ending}")


def _require_file(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(0, "a folder has that name")


def _keep(path: Path, spare: Path) -> None:
    _require_file(path)
    try:
        os.link(path, spare)
    except OSError:  # as on a memory card, which has no links
        shutil.copyfile(path, spare)


def _undo(changed: list[Path], old: Mapping[Path, Path]) -> None:
    for path in sorted(set(changed), key=changed.index, reverse=True):
        with suppress(OSError):  # the file that could not be changed is still as it was
            if path in old:
                old[path].replace(path)
            else:
                path.unlink()


def _cannot_write(path: Path, error: OSError) -> InputError:
    cure = "close it if another program has it open, or " * isinstance(error, PermissionError)
    return InputError(f"cannot write {path}: {error.strerror or error}; {cure}choose another --out")
