"""Files that Commonwatt wrote for itself."""

import json
from pathlib import Path
from typing import Any

from commonwatt.errors import InputError


def read_stored(path: Path, *formats: int) -> dict[str, Any] | None:
    """A JSON file that a process wrote for itself, or None if there is none."""
    try:
        stored: dict[str, Any] = json.loads(path.read_bytes())
        if stored["format"] not in formats:
            raise InputError(f"{path}: format {stored['format']} is not one this version reads")
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is damaged ({error}); restore it or remove it") from None
    return stored
