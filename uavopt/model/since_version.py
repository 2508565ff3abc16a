"""Fields that version 1 of the stored files does not have, and warnings that are newer than 1.2.

While such a field is at its default it is left out of plan files and of a study's fingerprint. So
what does not use it is stored as it always was, and old studies still resume.
"""

from dataclasses import Field, field, fields
from typing import Any


def added(default: Any, version: int = 2, is_key: bool = False) -> Any:
    """Declare such a field of a dataclass, with the first `version` of plan file to have it.

    A field of `Area` that `is_key` takes its value straight from the key of its name.
    """
    return field(default=default, metadata={"version": version, "is_key": is_key})


def stored_fields(instance: Any) -> dict[str, Any]:
    """The fields of a dataclass by name, without the added ones that are at their default."""
    values = ((one, getattr(instance, one.name)) for one in fields(instance) if one.repr)
    return {one.name: value for one, value in values if not _is_unused(one, value)}


class AddedWarning(str):
    """One of a scenario's warnings that release 1.2 did not give. Make every new one of this class.

    A stored study knows its scenarios by a fingerprint, which has only the older warnings in it.
    """


def identifying_fields(instance: Any) -> dict[str, Any]:
    """The `stored_fields` by which a study knows a dataclass again: without the added warnings."""
    found = stored_fields(instance)
    if isinstance(warnings := found.get("warnings"), tuple):
        found["warnings"] = tuple(text for text in warnings if not isinstance(text, AddedWarning))
    return found


def _is_unused(one: Field[Any], value: Any) -> bool:
    return bool(one.metadata) and (value is None if one.default is None else value == one.default)


def version_needed(instance: Any) -> int:
    """The first version that has all the fields which are away from their defaults."""
    stored = stored_fields(instance)
    return max(one.metadata.get("version", 1) for one in fields(instance) if one.name in stored)
