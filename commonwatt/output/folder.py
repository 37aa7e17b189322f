"""Atomic writing: everything is written in full to one side, then moved into place."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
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


def write_folder(folder: Path, files: Mapping[str, Content | None], private: bool = False) -> None:
    """Replace these files, remove those that are None, and leave all others alone.

    The last file vouches for the rest: it is removed first and moved in last.
    """
    with _staging(folder) as stage:
        for name, content in files.items():
            if content is not None:
                _write(stage / name, content, 0o600 if private else 0o666)
        if len(files) > 1:
            *_, last = files
            (folder / last).unlink(missing_ok=True)
        for name, content in files.items():
            if content is None:
                (folder / name).unlink(missing_ok=True)
            else:
                (stage / name).replace(folder / name)
        if os.name == "posix":  # so that the new names survive a power cut too
            descriptor = os.open(folder, os.O_RDONLY)
            with suppress(OSError):
                os.fsync(descriptor)
            os.close(descriptor)


def write_file(path: Path, content: Content, private: bool = False) -> None:
    """Replace one file atomically. Only its owner may read a `private` one."""
    write_folder(path.parent, {path.name: content}, private)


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


def _write(path: Path, content: Content, mode: int) -> None:
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.writelines([content] if isinstance(content, bytes) else map(str.encode, content))
        file.flush()
        os.fsync(file.fileno())
