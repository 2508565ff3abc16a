"""Writing files whole or not at all, and keeping a folder to one writer."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from uavopt.errors import InputError
from uavopt.lazy_imports import filelock

# A long text may come in pieces, so that it is never held whole.
Content = bytes | str | Iterable[str]

# A writer's temporary files start with a mark of its own, and so does the lock that shows it alive.
_MARK, _MARK_DIGITS = ".uavopt-", 12  # random digits, so that writers on two machines differ too
_LOCK_WAIT_S = 1  # another run holds a writer's lock only for the moment that it takes to try it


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
    touched, mark = [*files, *remove], _MARK + os.urandom(_MARK_DIGITS // 2).hex()
    new = {path: path.with_name(f"{mark}.{path.name}.new") for path in files}
    old = {
        path: path.with_name(f"{mark}.{path.name}.old") for path in filter(os.path.lexists, touched)
    }
    changed: list[Path] = []
    claims = ExitStack()
    try:
        for path in dict.fromkeys(one.parent for one in touched):
            path.mkdir(parents=True, exist_ok=True)
            clear_leftovers(path)
            claims.enter_context(_claimed(path / f"{mark}.lock"))
        for path in old:
            _keep(path, old[path])
        for path, content in files.items():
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
        claims.close()


def clear_leftovers(folder: Path) -> None:
    """Remove the temporary files of writers that were killed, whose locks are therefore free."""
    for lock in folder.glob(f"{_MARK}{'[0-9a-f]' * _MARK_DIGITS}.lock"):
        with suppress(OSError, NotImplementedError):  # its writer lives, or we cannot tell
            with filelock.FileLock(lock, timeout=0):
                _remove_temporaries(lock)
            lock.unlink()


@contextmanager
def _claimed(lock: Path) -> Iterator[None]:
    """Keep the temporary files that share the mark of `lock` from other runs, then remove them."""
    held = filelock.FileLock(lock, timeout=_LOCK_WAIT_S)
    try:
        with suppress(OSError, NotImplementedError):  # a disk without locks can still be written
            held.acquire()
        yield
    finally:
        with suppress(OSError):  # what stays keeps its lock, for a later run to find
            try:
                _remove_temporaries(lock)
            finally:
                held.release()
            lock.unlink()


def _remove_temporaries(lock: Path) -> None:
    for ending in ("new", "old"):
        for temporary in lock.parent.glob(f"{lock.stem}.*.{ending}"):
            temporary.unlink()


@contextmanager
def locked(folder: str | Path) -> Iterator[None]:
    """Keep `folder` to this process. The system lets go of the lock however the process ends."""
    lock = filelock.FileLock(Path(folder, ".lock"), timeout=0)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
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
