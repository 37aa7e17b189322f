"""Atomic writing: everything is written in full to one side, then moved into place."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from commonwatt.errors import CommonwattError, InputError

Content = Iterable[str] | bytes


def check_writable(folder: Path) -> None:
    """Fail before the work is done, not after."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{folder}: cannot be a folder, because {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: no permission to write in {nearest}")


def write_folder(folder: Path, files: Mapping[str, Content | None]) -> None:
    """Replace these files, remove those that are None, and leave all others alone.

    The last file vouches for the rest: it is removed first and moved in last.
    """
    with _staging(folder) as stage:
        for name, content in files.items():
            if content is not None:
                _write(stage / name, content)
        if len(files) > 1:
            (folder / next(reversed(list(files)))).unlink(missing_ok=True)
        for name, content in files.items():
            if content is None:
                (folder / name).unlink(missing_ok=True)
            else:
                (stage / name).replace(folder / name)


def write_file(path: Path, content: Content) -> None:
    write_folder(path.parent, {path.name: content})


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    check_writable(folder)
    stage = folder / f".writing-{uuid.uuid4().hex[:8]}"
    try:
        stage.mkdir(parents=True)
        yield stage
    except OSError as error:
        place = error.filename2 or folder
        raise CommonwattError(f"{place}: cannot be written: {error.strerror}") from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _write(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        file.writelines([content] if isinstance(content, bytes) else map(str.encode, content))
        file.flush()
        os.fsync(file.fileno())
