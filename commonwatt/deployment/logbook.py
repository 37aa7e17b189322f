"""What a running process tells about itself: a JSON line for each event, and a status file."""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import psutil

from commonwatt.errors import CommonwattError, InputError
from commonwatt.inputs.documents.stored import read_stored
from commonwatt.output.folder import check_writable, write_file
from commonwatt.output.tables import json_chunks

STATUS_FILE, STATUS_FORMAT = "status.json", 1
_REPEAT_SECONDS = 10.0
_REMEMBERED = 1000


class Logbook:
    def __init__(self, out: Path, role: str, name: str | None) -> None:
        self._out, self._who = out, {"role": role, "id": name}
        self._warned: dict[str, float] = {}

    def log(self, event: str, level: str = "info", **facts: Any) -> None:
        line = {"time": _now(), "level": level, **self._who, "event": event, **facts}
        with suppress(OSError):  # a closed log must not end a negotiation
            sys.stderr.write(json.dumps(line) + "\n")
            sys.stderr.flush()

    def warn(self, event: str, **facts: Any) -> None:
        """The same warning is logged only now and then, so that no peer can flood the log."""
        key, now = repr((event, facts)), time.monotonic()
        if len(self._warned) > _REMEMBERED:
            self._warned.clear()
        if now > self._warned.get(key, 0.0):
            self._warned[key] = now + _REPEAT_SECONDS
            self.log(event, "warning", **facts)

    def enter(self, state: str, level: str = "info", **facts: Any) -> None:
        """An event that is also the process's state from now on."""
        self.log(state, level, **facts)
        process = {"pid": os.getpid(), "started": psutil.Process().create_time()}
        status = {"format": STATUS_FORMAT, **self._who, **process, "state": state, "since": _now()}
        write_file(self._out / STATUS_FILE, json_chunks(status | {"facts": facts}))


@contextmanager
def opened(out: Path, role: str, name: str | None, service: bool) -> Iterator[Logbook]:
    """A service that is told to stop has done nothing wrong, and ends with status 0."""
    check_writable(out)
    if (out / STATUS_FILE).exists() and (status := read_status(out))["running"]:
        raise InputError(f"{out}: process {status['pid']} is using this folder")
    book = Logbook(out, role, name)
    book.enter("started")
    try:
        yield book
    except (SystemExit, KeyboardInterrupt):
        book.enter("stopped")
        if not service:
            raise
    except CommonwattError as error:
        book.enter("failed", "error", reason=str(error))
        raise


def read_status(out: Path) -> dict[str, Any]:
    status = read_stored(out / STATUS_FILE, STATUS_FORMAT)
    if status is None:
        raise InputError(f"{out}: no agent or coordinator has run with this folder as its --out")
    running = False
    with suppress(psutil.Error):
        process = psutil.Process(status["pid"])
        same = abs(process.create_time() - status["started"]) < 2
        running = same and process.status() != psutil.STATUS_ZOMBIE
    return status | {"running": running}


def _now() -> str:
    return datetime.fromtimestamp(time.time(), UTC).isoformat(timespec="milliseconds")
