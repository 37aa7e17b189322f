"""What is wrong with a file, told by line and by the ids that the user wrote."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from commonwatt.errors import listing
from commonwatt.inputs.documents.locations import Location, place_of

_MOST_FAULTS = 100
_MOST_BYTES = 5_000_000
"""Finding the lines of a larger file would take longer than reading it did."""


class Fault(NamedTuple):
    """One thing that is wrong with a document, and where."""

    location: Location
    text: str
    origin: str | None = None
    """The file and line, if it lies in a table that the document refers to."""


def report(faults: Sequence[Fault], data: Any, source: str) -> str:
    """One message a fault, by line. `source` is a file's path, or any other name for the data."""
    from commonwatt.inputs.documents.yaml_text import line_finder  # PyYAML is slow to import

    path = Path(source)
    readable = len(source) < 255 and path.is_file() and path.stat().st_size < _MOST_BYTES
    line_of = line_finder(path) if readable else None
    line_by_message = {}
    for fault in faults:
        place = place_of(fault.location, data)
        origin = fault.origin or place.origin
        line = line_of(place.steps) if line_of and not origin else None
        where = origin or (f"{source}, line {line}" if line else source)
        if place.words:
            where += f": {place.words}"
        line_by_message[f"{where}: {fault.text}"] = line or 0
    return listing(sorted(line_by_message, key=lambda text: line_by_message[text]), _MOST_FAULTS)
