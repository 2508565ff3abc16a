"""Telling whether a study is resumed with the settings that it began with."""

import dataclasses
import hashlib
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from uavopt.errors import InputError
from uavopt.model.since_version import identifying_fields

_IF_OLDER = (
    ". If an earlier release began it with the preset emergency, give --preset emergency-1.1, and "
    "for 1.0.0 also --set radio.max_loss_db=none. If 1.1 began it with zones that have heights, "
    "add --set area.zone_margin_m=0, and if on terrain, --set area.margin_m=120"
)


def fingerprint(value: Any) -> str:
    """A digest of what `value` holds, which unlike its pickle is the same in every process."""
    return hashlib.sha256(repr(_described(value, depth=7)).encode()).hexdigest()[:16]


def _described(value: Any, depth: int) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        plain = value.dtype != object
        return hashlib.sha256(value.tobytes()).hexdigest() if plain else value.shape
    if isinstance(value, str | bytes | int | float | None):
        return value
    if depth == 0 or hasattr(value, "__qualname__"):
        return getattr(value, "__qualname__", type(value).__qualname__)
    if isinstance(value, list | tuple):
        return [_described(item, depth - 1) for item in value]
    if isinstance(value, Mapping):
        state = value
    elif isinstance(value, partial):
        state = {"function": value.func, "args": value.args, **value.keywords}
    elif dataclasses.is_dataclass(value):
        state = identifying_fields(value)
    else:  # shapely's geometries have no attributes, but have `wkb`
        state = getattr(value, "__dict__", None) or {"wkb": getattr(value, "wkb", None)}
    return type(value).__qualname__, {str(k): _described(v, depth - 1) for k, v in state.items()}


def require_same(stored: Mapping[str, Any], given: Mapping[str, Any], where: object) -> None:
    """Refuse other settings, by name."""
    for key, now in given.items():
        before, hint = stored.get(key, now), ""  # older studies lack the newer settings
        if before == now and (key != "instances" or list(before) == list(now)):
            continue
        if before == now:  # the order decides each one's seeds, and which are held out
            difference = f"the instances in the order {', '.join(before)}"
        elif isinstance(before, dict) and isinstance(now, dict):
            changed = [name for name in before | now if before.get(name) != now.get(name)]
            difference = f"other {key} ({', '.join(changed)})"
            hint = _IF_OLDER if key == "instances" else ""
        elif key == "space":  # a digest, which would say nothing
            difference = "another space of parameters"
        else:
            difference = f"{key} = {before}, not {now}"
        raise InputError(
            f"{where} was started with {difference}; keep that, or choose another --out{hint}"
        )
