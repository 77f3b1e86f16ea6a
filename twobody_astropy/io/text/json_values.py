"""Safe access to JSON of unknown layout: a value of the wrong type counts as absent."""

from typing import TypeAlias

Json: TypeAlias = "dict[str, Json] | list[Json] | str | float | bool | None"


def members(value: Json, *, lower: bool = True) -> dict[str, Json]:
    """Return an object's members, by default under lower-case keys."""
    if not isinstance(value, dict):
        return {}
    return {key.lower() if lower else key: member for key, member in value.items()}


def items(value: Json) -> list[Json]:
    """Return a list's items."""
    return value if isinstance(value, list) else []


def text(value: Json) -> str:
    """Return a value as a cell of a table, which is empty for null."""
    return "" if value is None else str(value).strip()
