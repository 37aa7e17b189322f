"""A table with a header, as one mapping a row."""

import csv
import io
from pathlib import Path

from commonwatt.errors import InputError
from commonwatt.inputs.text import read_text


def read_records(path: Path) -> list[dict[str, str]]:
    """Empty cells are left out, so that their keys take their defaults."""
    try:
        header, *rows = filter(any, csv.reader(io.StringIO(read_text(path), newline=None)))
    except InputError as error:
        raise ValueError(str(error)) from None
    except (csv.Error, ValueError):
        raise ValueError(f"{path}: should be a CSV table with a header") from None
    keys = [name.strip().lower() for name in header]
    return [{k: v.strip() for k, v in zip(keys, row, strict=False) if v.strip()} for row in rows]
