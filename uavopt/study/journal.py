"""A comparison's folder: its settings, and a line for each run as soon as it has finished."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from uavopt.atomic import write_files
from uavopt.csvtext import csv_lines
from uavopt.errors import InputError, naming, plain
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
            optional = {key: stored[key] for key in ("tolerance", "objectives") if key in stored}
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
        objectives: dict[str, Any],
        code: dict[str, str],
    ) -> list[Row]:
        """Begin or resume. Gives the runs that need no repeating; failed ones are tried again.

        `code` has each optimizer's digest. The runs of one that has changed are set aside.
        """
        rows: list[Row] = []
        known = {label: [digest] for label, digest in code.items()}
        altered: dict[str, list[str]] = {}
        if self._settings.exists():
            (stored, rows), header = self.read(), read_stored(self._settings, _FORMAT)
            with undamaged(self._settings):  # older studies have no digests
                altered |= header.get("altered", {})
                settings = settings | {
                    key: _as_begun(settings[key], stored["settings"].get(key, {}), altered)
                    for key in ("instances", "optimizers")
                }
                require_same(stored["settings"], settings, self.folder)
                before = known | header.get("code", {})
                same = {label: before[label] for label in code if code[label] in before[label]}
            rows, known = [row for row in rows if not row["error"]], known | same
            self._set_aside([row for row in rows if row["optimizer"] not in same])
            rows = [row for row in rows if row["optimizer"] in same]
        elif self._table.exists():
            raise InputError(f"{self._table} is not from a comparison; choose another --out")
        header = _FORMAT | {"settings": settings, "best_known": best_known, "tolerance": tolerance}
        header["objectives"] = objectives
        has_fronts = any(len(known["quantities"]) > 1 for known in objectives.values())
        header["version"] = 2 if has_fronts else 1  # a reader of version 1 would find no values
        self._header: dict[str, Any] = header | {"code": known, "altered": altered}
        files = {
            self._record: "".join(json.dumps(row) + "\n" for row in rows),
            self._settings: json.dumps(self._header, indent=2) + "\n",
            self._table: csv_lines([COLUMNS])
            + csv_lines([row[k] for k in COLUMNS] for row in rows),
        }
        write_files(files)
        return rows

    def _set_aside(self, rows: list[Row]) -> None:
        path = self.folder / "replaced.jsonl"
        for label in dict.fromkeys(row["optimizer"] for row in rows):
            told = f"the code of {label} or of a Problem, or what it refers to, has changed"
            told += f", so it runs anew; its old runs go to {path}"
            warnings.warn(plain(told), stacklevel=4)
        for row in rows:
            _append(path, json.dumps(row) + "\n")

    def add(self, row: Row) -> None:
        _append(self._record, json.dumps(row) + "\n")
        _append(self._table, csv_lines([[row[k] for k in COLUMNS]]))

    def finish(self, code: dict[str, str], fingerprints: dict[str, dict[str, str]]) -> None:
        """Accept these too: what the runs themselves have altered, such as a log, is no edit.

        `fingerprints` has the "instances" and the "optimizers", as the settings do.
        """
        before = json.dumps(self._header, indent=2)
        for label, digest in code.items():
            _add_new(self._header["code"][label], digest)
        for key, by_name in fingerprints.items():
            for name, now in by_name.items():
                if (first := self._header["settings"][key][name]) != now:
                    _add_new(self._header["altered"].setdefault(first, []), now)
        if (text := json.dumps(self._header, indent=2)) != before:
            write_files({self._settings: text + "\n"})


def _as_begun(
    given: dict[str, str], stored: dict[str, str], altered: dict[str, list[str]]
) -> dict[str, str]:
    """Fingerprints by name, with the `stored` one for each that this study's runs have altered."""
    return {
        name: stored[name] if now in altered.get(stored.get(name, ""), ()) else now
        for name, now in given.items()
    }


def _add_new(known: list[str], digest: str) -> None:
    if digest not in known:
        known.append(digest)


def _append(path: Path, line: str) -> None:
    with naming(path), path.open("ab") as file:
        file.write(line.encode())
