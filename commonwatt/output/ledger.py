"""The hidden file in which a folder lists the results that Commonwatt wrote there."""

import json
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from commonwatt.errors import InputError

LEDGER_FILE = ".commonwatt.json"
LEDGER_FORMAT = 1
_BLOCK_BYTES = 1 << 20

Ledger = dict[str, list[str]]
"""For each name, the checksums of what was last written and of what that replaced."""


def checksum(blocks: Iterable[bytes | memoryview]) -> str:
    """The length and the CRC-32, which tell an edit at little cost. Nobody is out to forge one."""
    length = 0
    crc = 0
    for block in blocks:
        length += len(block)
        crc = zlib.crc32(block, crc)
    return f"{length}:{crc:08x}"


def file_checksum(path: Path) -> str:
    """The `checksum` of a file's content."""
    with path.open("rb") as file:
        return checksum(iter(partial(file.read, _BLOCK_BYTES), b""))


def read_ledger(folder: Path) -> Ledger:
    """Empty if the folder has none. Raises `InputError` if something else has its name."""
    path = folder / LEDGER_FILE
    try:
        if path.is_symlink():
            raise ValueError("it is a link")
        stored = json.loads(path.read_bytes())
        if stored["format"] != LEDGER_FORMAT:
            raise InputError(f"{path}: format {stored['format']} is not one this version reads")
        return {name: list(checksums) for name, checksums in stored["files"].items()}
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: is damaged ({error}); restore it or remove it") from None


def ledger_chunks(ledger: Ledger) -> Iterator[str]:
    """The content of the file."""
    yield json.dumps({"format": LEDGER_FORMAT, "files": ledger}, indent=2) + "\n"
