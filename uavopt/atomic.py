"""Writing files whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from uavopt.errors import InputError


def refuse_overwrite(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if one of `targets` is one of `inputs`, under any name."""
    sources = [path for path in inputs if path.exists()]
    for target in targets:
        if target.exists() and any(target.samefile(source) for source in sources):
            raise InputError(f"{target} is an input and would be overwritten; choose another --out")


def write_files(files: Mapping[Path, str | bytes], inputs: Iterable[Path] = ()) -> None:
    """Write every file under a temporary name first, and only then move them all into place."""
    refuse_overwrite(files, inputs)
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            if path.is_dir():
                raise IsADirectoryError(0, "a folder has that name")
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{path.name}.{os.getpid()}.tmp")
            data = content.encode(errors="replace") if isinstance(content, str) else content
            staged[path].write_bytes(data)
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another --out") from error
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
