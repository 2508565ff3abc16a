"""A comparison's folder: its settings, and a line for each run as soon as it has finished."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from uavopt.atomic import write_files
from uavopt.csvtext import csv_lines
from uavopt.errors import InputError, naming
from uavopt.study.fingerprint import require_same
from uavopt.study.trials import COLUMNS

Row = dict[str, Any]
_FORMAT = {"format": "uavopt-comparison", "version": 2}  # the latest


def read_stored(path: Path, expected: dict[str, Any]) -> dict[str, Any]:
    """A JSON file of ours, in a format and version that this release knows."""
    with naming(path):
        try:
            stored = json.loads(path.read_bytes())
        except ValueError:
            stored = None
        if not isinstance(stored, dict) or stored.get("format") != expected["format"]:
            raise InputError(f"not a {expected['format']} file")
        if stored.get("version") not in range(1, expected["version"] + 1):
            raise InputError(f"version {stored.get('version')!r} is not known; upgrade uavopt")
    return stored


@contextmanager
def undamaged(path: Path) -> Iterator[None]:
    """Whatever is missing or malformed in what was stored at `path` is an error that says so."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path} is damaged: {error} is missing; run the study again") from error
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{path} is damaged ({error}); run the study again") from error


class Journal:
    """`runs.jsonl` is the record. `runs.csv` follows it, for people to watch."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._settings = self.folder / "comparison.json"
        self._record, self._table = self.folder / "runs.jsonl", self.folder / "runs.csv"

    def read(self) -> tuple[dict[str, Any], list[Row]]:
        """What `start` stored, and the finished runs. A kill may have cut the last line short.

        Of a run that is there twice, the first row that is no error counts.
        """
        stored = read_stored(self._settings, _FORMAT)
        with undamaged(self._settings):
            optional = {key: stored[key] for key in ("tolerance",) if key in stored}
            stored = {key: dict(stored[key]) for key in ("settings", "best_known")} | optional
        rows: dict[tuple[Any, ...], Row] = {}
        with naming(self._record):
            for number, line in enumerate(self._record.read_bytes().split(b"\n")[:-1], 1):
                try:
                    found = json.loads(line)
                    row = found | {key: found[key] for key in (*COLUMNS, "trace")}
                    run = row["instance"], row["optimizer"], row["run"]
                    if run not in rows or rows[run]["error"]:
                        rows[run] = row
                except (ValueError, KeyError, TypeError) as error:
                    raise InputError(f"line {number} is damaged ({error!r}); remove it") from error
        return stored, list(rows.values())

    def start(
        self,
        settings: dict[str, Any],
        best_known: dict[str, float],
        tolerance: float,
        has_fronts: bool,
    ) -> list[Row]:
        """Begin or resume. Gives the runs that need no repeating; failed ones are tried again."""
        rows: list[Row] = []
        if self._settings.exists():
            stored, rows = self.read()
            require_same(stored["settings"], settings, self.folder)
            rows = [row for row in rows if not row["error"]]
        elif self._table.exists():
            raise InputError(f"{self._table} is not from a comparison; choose another --out")
        header = _FORMAT | {"settings": settings, "best_known": best_known, "tolerance": tolerance}
        header["version"] = 2 if has_fronts else 1  # a reader of version 1 would find no values
        files = {
            self._record: "".join(json.dumps(row) + "\n" for row in rows),
            self._settings: json.dumps(header, indent=2) + "\n",
            self._table: csv_lines([COLUMNS])
            + csv_lines([row[k] for k in COLUMNS] for row in rows),
        }
        write_files(files)
        return rows

    def add(self, row: Row) -> None:
        lines = {
            self._record: json.dumps(row) + "\n",
            self._table: csv_lines([[row[k] for k in COLUMNS]]),
        }
        for path, line in lines.items():
            with naming(path), path.open("ab") as file:
                file.write(line.encode())
