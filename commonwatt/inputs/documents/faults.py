"""What is wrong with a file, told by line and by the ids that the user wrote."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from commonwatt.errors import listing

Location = tuple[str | int, ...]
_MOST_FAULTS = 100
_MOST_BYTES = 5_000_000
"""Finding the lines of a larger file would take longer than reading it did."""


class Fault(NamedTuple):
    location: Location
    text: str
    origin: str | None = None


def report(faults: Sequence[Fault], data: Any, source: str) -> str:
    """`source` is a file's path, or any other name for the data."""
    from commonwatt.inputs.documents.yaml_text import line_finder

    path = Path(source)
    readable = len(source) < 255 and path.is_file() and path.stat().st_size < _MOST_BYTES
    line_of, lines = line_finder(path) if readable else lambda _: None, {}
    for fault in faults:
        place, origin, steps = _placed(fault.location, data)
        line = None if fault.origin or origin else line_of(steps)
        where = fault.origin or origin or (f"{source}, line {line}" if line else source)
        lines[f"{where}: {place}: {fault.text}" if place else f"{where}: {fault.text}"] = line or 0
    return listing(sorted(lines, key=lambda text: lines[text]), _MOST_FAULTS)


def _placed(location: Location, data: Any) -> tuple[str, str | None, list[tuple[str | int, Any]]]:
    """The place in words, the table row if it lies in one, and each step to it with its id."""
    parts: list[str] = []
    origin, steps = None, []
    for key in location:
        name = None
        if isinstance(key, int):
            data = data[key] if isinstance(data, list | tuple) and key < len(data) else None
            name = data.get("id", data.get("type")) if isinstance(data, Mapping) else None
            if parts and name is not None:
                parts[-1] = f"{parts[-1].removesuffix('s')} '{name!s:.80}'"
            else:
                parts.append(f"entry {key + 1}")
        else:
            data = data.get(key) if isinstance(data, Mapping) else None
            parts.append(key)
        origin = getattr(data, "origin", origin)
        steps.append((key, name))
    return ", ".join(parts), origin, steps
