"""The settings of a scenario file, the presets, and how they combine with `--set`."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from uavopt.errors import InputError, choice, unknown
from uavopt.inputs.files import read_text
from uavopt.inputs.keys import FILES, KEYS, Kind

Settings = dict[str, Any]  # by dotted key, such as "radio.rate_bps"
NO_PEOPLE = "no people"  # no key of a file: it hands a reader a `columns.NoPeople`

_EMERGENCY_1_1: Settings = {
    "uav.max_power_w": 5.0,
    "radio.frequency_hz": 700e6,
    "radio.bandwidth_hz": 10e6,
    "radio.rate_bps": 2e3,
    "radio.environment": "urban",
    "radio.building": "traditional",
    "radio.reliability": 0.9,
    "radio.noise_figure_db": 9.0,
    "radio.attenuation": 0.6,
    "radio.min_snr_db": -10.0,
    "radio.max_efficiency": 4.4,
    "radio.max_loss_db": 149.0,
}
_AS_MEASURED = {"radio.hata": "suburban", "radio.shadowing_db": 8.0, "radio.min_channel_hz": 1.4e6}
PRESETS: dict[str, Settings] = {
    "paper": {},
    "emergency": _EMERGENCY_1_1 | _AS_MEASURED,
    "emergency-1.1": _EMERGENCY_1_1,
    "lte": _EMERGENCY_1_1 | _AS_MEASURED | {"radio.link": "lte"},
}
BUILT_IN: dict[str, Settings] = {
    "paper-uniform": {"users.distribution": "uniform"},
    "paper-nonuniform": {"users.distribution": "beta"},
    "hill-villages": {"preset": "emergency", "users.distribution": "villages"},
}


class Watched(dict[str, Any]):
    """Settings that note which keys a reader has asked for. The others cannot have mattered."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.asked: set[str] = set()

    def get(self, key: str, default: Any = None) -> Any:
        self.asked.add(key)
        return super().get(key, default)


def read_settings(path: Path) -> Settings:
    """The settings of a scenario file, with its paths made to start where the file is."""
    text = read_text(path, warnings=[])
    try:
        settings = checked(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(_syntax_message(str(error), text)) from None
    for key in settings.keys() & FILES:
        beside = [str(path.parent / name.replace("\\", "/")) for name in listed(settings[key])]
        settings[key] = beside if len(beside) > 1 else beside[0]
    return settings


def _syntax_message(error: str, text: str) -> str:
    at = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(at[1]) - 1].strip() if at else text.strip().rpartition("\n")[2]
    cures = {
        "[“”‘’]": "use straight quotes",
        r"\\": "write paths with / or within single quotes",
        "[\xa0\u202f\u200b]": "replace the invisible or no-break space with a plain one",
        r"=\s*-?\d+,\d": "write decimals with a point",
        "": "write key = value, with text in quotes",
    }
    cure = next(cure for sign, cure in cures.items() if re.search(sign, line))
    return f"not valid TOML: {error}: {line[:80]!r}; {cure}"


def checked(given: Mapping[str, Any], prefix: str = "") -> Settings:
    """Nested tables or dotted keys, as dotted keys that are all known."""
    settings: Settings = {}
    for name, value in given.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and not prefix:
            if not value:
                choice("table", key, {known.partition(".")[0]: 0 for known in KEYS if "." in known})
            settings |= checked(value, f"{key}.")
            continue
        if key not in KEYS:
            elsewhere = [k for k in KEYS if k.rpartition(".")[2] == key.rpartition(".")[2]]
            if elsewhere == ["preset"]:
                raise InputError("the line with `preset` must stand above the first [table]")
            if elsewhere:
                raise InputError(f"unknown key {key!r}; did you mean {elsewhere[0]!r}?")
            raise unknown("key", key, KEYS)
        if Kind.SEVERAL in KEYS[key] and isinstance(value, list | tuple) and value:
            value = [str(one) for one in value] if len(value) > 1 else str(value[0])
        elif Kind.TEXT in KEYS[key]:
            if isinstance(value, bool) or not isinstance(value, str | int | Path):
                raise InputError(f"{key} must be text in quotes, not {value!r}")
            value = str(value)
        elif isinstance(value, str):
            value = None if value.strip().lower() == "none" else value.strip()
        settings[key] = value
    return settings


def parse_assignment(text: str) -> tuple[str, Any]:
    """`radio.rate_bps=5e3` as a key and a value. Quotes and a list's brackets may be left off."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set takes KEY=VALUE, such as radio.rate_bps=5e3, not {text!r}")
    if Kind.TEXT in KEYS.get(key, Kind.VALUE):
        return key, value.strip("\"'")
    for form in (value, f"0{value}", f"[{value}]"):
        try:
            return key, tomllib.loads(f"value = {form}")["value"]
        except (ValueError, RecursionError):
            continue
    return key, value


def layered(*layers: Settings) -> Settings:
    """Later layers over earlier ones. Choosing fixed noise switches an earlier noise figure off."""
    settings: Settings = {}
    for layer in layers:
        if "radio.noise_dbm" in layer:
            if layer.get("radio.noise_figure_db") is not None:
                raise InputError("give radio.noise_dbm or radio.noise_figure_db, not both")
            settings["radio.noise_figure_db"] = None
        settings |= layer
    return settings


def listed(value: str | list[str]) -> list[str]:
    """The value of a key that takes one name or several."""
    return [value] if isinstance(value, str) else value


def table(settings: Settings, name: str) -> dict[str, Any]:
    """The settings of one table, by their own names."""
    return {k.partition(".")[2]: v for k, v in settings.items() if k.startswith(f"{name}.")}
