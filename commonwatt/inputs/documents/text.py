"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

from commonwatt.errors import InputError
from commonwatt.inputs import limits

Warn = Callable[[str], None]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"(?:#.*\n)?#.*coding[:=] *(?P<encoding>[\w-]+)")
_FENCE = re.compile(r"\A\s*```\w*[ \t]*$|^```\s*\Z", re.MULTILINE)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "gb18030", "cp932", "cp949", "big5"]


def read_bytes(path: Path) -> bytes:
    """A file's content. Raises `InputError` if it cannot be read, or is past the size limit."""
    try:
        with path.open("rb") as file:
            large = path.stat().st_size > limits.FILE_BYTES
            raw = b"" if large else file.read(limits.FILE_BYTES + 1)  # a pipe states no size
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if large or len(raw) > limits.FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {limits.FILE_BYTES // 10**6} MB")
    return raw


def read_text(path: Path, warn: Warn = lambda _: None) -> str:
    """A file's text, in whichever encoding it has; see `decoded`."""
    return decoded(read_bytes(path), path, warn)


def decoded(raw: bytes, path: Path, warn: Warn, encoding: str | None = None) -> str:
    """With plain line ends. A code page that had to be guessed is named in a warning."""
    named = encoding or _marked(raw)
    try:
        text = raw.decode(named or "utf-8")
    except LookupError:
        raise InputError(f"{path}: there is no encoding '{named}'") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if named not in (None, "utf-8-sig"):
            raise InputError(f"{path}, line {line}: this is not {named} text") from None
        text, guess = _guessed(raw.removeprefix(codecs.BOM_UTF8))
        warn(
            f"{path}, line {line}: is not UTF-8, so it is read as {guess}; if "
            "names look wrong, save it as UTF-8"
        )
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.removeprefix("\ufeff")
    return _FENCE.sub("", text) if "```" in text[:20] else text


def _marked(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    for zeros, name in ((raw[1:200:2], "utf-16-le"), (raw[0:200:2], "utf-16-be")):
        if zeros and zeros.count(0) > 0.7 * len(zeros):
            return name
    declared = _DECLARED.match(raw[:300])
    return declared["encoding"].decode() if declared else None


def _guessed(raw: bytes) -> tuple[str, str]:
    """Accents stand alone among plain letters; other scripts come in long runs of high bytes."""
    runs = re.findall(rb"[\x80-\xff]+", raw[:1_000_000])
    text = raw.decode("utf-8", "surrogateescape")
    stray = re.findall("[\udc80-\udcff]+", text[:1_000_000])
    high_bytes = sum(map(len, runs))
    if high_bytes > 2 * len(runs) and sum(map(len, stray)) > 0.3 * high_bytes:
        from charset_normalizer import from_bytes

        if best := from_bytes(raw, cp_isolation=_OTHER_SCRIPTS).best():
            return str(best), best.encoding
    western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
    return text.translate(western), "cp1252"
