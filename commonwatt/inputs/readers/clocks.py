"""Times of day in text, with any offset from UTC and any end."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from commonwatt.inputs.readers.dates import STAMP

NO_FOLD = -1
LONGEST_INTERVAL = 43200
"""In seconds. A stated end that lies further from its start is ignored."""

_SUFFIX = r" ?(?:(?P<half>[ap])\.? ?m\.?|(?P<fold>[AB])\b|Uhr|h\b)? ?"
_SEPARATED = (  # 13:30, 13.30.15, 13h30, 2A:00
    r"(?P<hour>\d{1,2})(?P<hour_fold>[AB])?[:.h](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d(?:\.\d+)?))?"
)
_RUN_TOGETHER = r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)?"  # 1330
_HOUR_ALONE = r"(?P<hour>\d{1,2})(?= ?[ap]\.? ?m|$)"  # 13, 1 pm
_CLOCKS = [
    re.compile(form + _SUFFIX, re.IGNORECASE) for form in (_SEPARATED, _RUN_TOGETHER, _HOUR_ALONE)
]
_NAMED_OFFSETS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "BST", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    "EEST": 3,
    "EDT": -4,
    "EST": -5,
    "CDT": -5,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
}
# A dash after a European zone's name begins the end of a range, as in 00:00 CET-01:00 CET.
_NAME_BEFORE_OFFSET = r"UTC|GMT|[ACEHMNP]K?[SD]T|[A-Z]{3,5}(?= ?\+| ?-\d{4})"
_ZONE = re.compile(
    rf"\(?(?:(?:{_NAME_BEFORE_OFFSET})? ?"
    r"(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?![\d:./-])|"
    rf"(?P<name>{'|'.join(_NAMED_OFFSETS)})\b)\)? ?"
    r"(?:(?:[\[(][A-Za-z][\w /]*[\])]|(?<=\d )[A-Z]{3,5}|[A-Z][a-z]+/[\w/]+)$)?"
)
_UNTIL = re.compile(r"(?:[-–—/~]|to|bis) ?")
_DASHED_END = re.compile(r"(?<=\d)-\d\d?:\d\d(:\d\d)?$")


class TimeOfDay(NamedTuple):
    """What follows a date. Its times are in seconds, and NaN where the text states none."""

    seconds: float
    """Since midnight."""
    offset: float = math.nan
    """East of UTC."""
    length: float = math.nan
    """Of the interval that it starts."""
    fold: int = NO_FOLD
    """0 or 1, if the text says which pass through a repeated hour this is."""


def fold_of(letter: str | None) -> int:
    """A marks the first pass through the hour that the clocks repeat, and B the second."""
    return "AB".find(letter.upper()) if letter else NO_FOLD


def is_clock(text: str) -> bool:
    """Whether it is a time of day with a colon, and without a date."""
    if ":" not in text or STAMP.fullmatch(text):
        return False
    return _time_or_range(text, dash_is_range=True) is not None


def times_of_day(texts: list[str], lines: list[int], own_column: bool) -> list[TimeOfDay]:
    """Read what follows each row's date, or else the cells of a column of times."""
    distinct = dict.fromkeys(texts)
    # A file has at most two offsets, so more different endings than that are ends of ranges.
    endings = {match.group() for text in distinct if (match := _DASHED_END.search(text))}
    dash_is_range = own_column or len(endings) > 2
    without_time = None if own_column else TimeOfDay(0.0)
    known = {}
    for text in distinct:
        found = _time_or_range(text, dash_is_range) if text[:1].isdigit() else without_time
        if found is None:
            raise ValueError(f"line {lines[texts.index(text)]}: '{text:.40}' is no time of day")
        known[text] = found
    return [known[text] for text in texts]


def offset_of(text: str) -> float:
    """In seconds, of a cell such as `+02:00` or `CEST`. NaN if it is none."""
    zone = _ZONE.fullmatch(text)
    return _seconds_east(zone) if zone else math.nan


@lru_cache(maxsize=4096)
def _time_or_range(text: str, dash_is_range: bool) -> TimeOfDay | None:
    """`00:00-01:00` is a range or has an offset, as the caller says."""
    start, rest = _leading_time(text.lstrip(" "), dash_is_range)
    if start is None or not rest:
        return start
    if not (until := _UNTIL.match(rest)):
        return None
    rest = rest[until.end() :]
    if dated := STAMP.fullmatch(rest):
        rest = dated["rest"] or "00:00"
    end, rest = _leading_time(rest, dash_is_range=False)
    if end is None or rest:
        return None
    # An interval may end a second or a minute before the next one starts.
    minutes = math.ceil((end.seconds - start.seconds) % 86400 / 60)
    if minutes % 5 == 4:
        minutes += 1
    length = 60.0 * minutes
    return start._replace(length=length if 0 < length <= LONGEST_INTERVAL else math.nan)


def _leading_time(text: str, dash_is_range: bool) -> tuple[TimeOfDay | None, str]:
    """The time with which a text begins, if any, and the text after it."""
    match = next(filter(None, (form.match(text) for form in _CLOCKS)), None)
    if match is None:
        return None, text
    parts = match.groupdict()
    hour = int(parts["hour"])
    minute = int(parts.get("minute") or 0)
    if half := parts["half"]:
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    seconds = 3600 * hour + 60 * minute + float(parts.get("second") or 0)
    if minute > 59 or seconds > 86400:
        return None, text
    rest = text[match.end() :]
    offset = math.nan
    if not (dash_is_range and rest.startswith("-")) and (zone := _ZONE.match(rest)):
        offset = _seconds_east(zone)
        rest = rest[zone.end() :]
    fold = fold_of(parts.get("hour_fold") or parts["fold"])
    return TimeOfDay(seconds, offset=offset, fold=fold), rest


def _seconds_east(zone: re.Match[str]) -> float:
    if zone["name"]:
        return 3600.0 * _NAMED_OFFSETS[zone["name"]]
    hours = int(zone["hours"]) + int(zone["minutes"] or 0) / 60
    return 3600.0 * (-hours if zone["sign"] == "-" else hours)
