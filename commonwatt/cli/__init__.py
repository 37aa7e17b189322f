"""The `commonwatt` command. Each command imports what it needs, so that all of them start fast."""

import atexit
import gc
import io
import os
import signal
import sys

from commonwatt.errors import CommonwattError


def main() -> None:
    """Run the command. An error that a user can meet becomes its message and exit status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the cores are the workers'
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them is slow
    atexit.register(gc.freeze)  # or Python would walk every object once more, only to end
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):  # whatever the host's locale
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    from commonwatt.cli.app import app

    try:
        app(prog_name="commonwatt")
    except CommonwattError as error:
        print(f"error: {error}".replace("\n", "\n       "), file=sys.stderr)
        sys.exit(error.exit_status)
