"""A place in a user's data, told by the keys and ids that the user wrote."""

from collections.abc import Mapping
from typing import Any, NamedTuple

Location = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""


class Step(NamedTuple):
    """One key or list position of a location."""

    key: str | int
    name: object = None
    """The id, or else the type, of the entry at that position."""


class Place(NamedTuple):
    """A location, looked up in the data."""

    words: str
    """Such as: member 'a', device 'pv', power_kw."""
    origin: str | None
    """The file and line of the table row in which it lies, if it lies in one."""
    steps: list[Step]


def place_of(location: Location, data: Any) -> Place:
    """Follow a location as far as `data` goes."""
    parts: list[str] = []
    origin = None
    steps = []
    for key in location:
        name = None
        if isinstance(key, int):
            data = data[key] if isinstance(data, list | tuple) and key < len(data) else None
            name = data.get("id", data.get("type")) if isinstance(data, Mapping) else None
            if parts and name is not None:
                singular = parts.pop().removesuffix("s")
                parts.append(f"{singular} '{name!s:.80}'")
            else:
                parts.append(f"entry {key + 1}")
        else:
            data = data.get(key) if isinstance(data, Mapping) else None
            parts.append(key)
        origin = getattr(data, "origin", origin)
        steps.append(Step(key, name))
    return Place(words=", ".join(parts), origin=origin, steps=steps)
