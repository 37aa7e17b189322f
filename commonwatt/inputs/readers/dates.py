"""Dates and clock times in text, in any order and language, without asking the host's locale."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = [  # how they begin in English, German, French, Italian, Spanish, Portuguese and Dutch
    "jan|gen|ene",
    "feb|fev",
    "mar|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
]
_WORD = r"[^\W\d_]{3,10}\.?"
_DATE = (
    r"\d{4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,2}[日.]?|\d{1,2}[-/.] ?\d{1,2}[-/.] ?"
    r"(?:\d{4}|\d\d)(?!\d)\.?"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?![.,]\d)(?=[0-2]\d(?:\d\d){0,2}$|\D|$)"
    rf"|\d{{1,2}}[-./ ]+{_WORD}[-./, ]+(?:\d{{4}}|\d\d)(?!\d)|{_WORD} \d{{1,2}},? \d{{4}}"
)
STAMP = re.compile(
    rf"(?:{_WORD},? |[A-Z][a-z]\.?,? )??({_DATE})(?:[T_:, ]+|(?=\d)|$|(?= ?[-–]))(.*)"
)
_CLOCK = re.compile(
    r"(?:(\d{1,2})([AB])?[:.h](\d\d)(?:[:.](\d\d(?:\.\d+)?))?|(\d\d)"
    r"(\d\d)(\d\d)?|(\d{1,2})(?= ?[ap]\.? ?m|$))"
    r" ?(?:([ap])\.? ?m\.?|([AB])\b|Uhr|h\b)? ?",
    re.IGNORECASE,
)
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
_ZONE = re.compile(
    r"\(?(?:(?:UTC|GMT)? ?([-+])(\d\d?)(?::?(\d\d))?(?![\d:./-])|"
    rf"({'|'.join(_NAMED_OFFSETS)})\b)\)? ?"
    r"(?:[\[(][A-Za-z][\w /]*[\])]$)?"
)
_UNTIL = re.compile(r"(?:[-–—/~]|to|bis) ?")


class Moment(NamedTuple):
    """What follows a date."""

    seconds: float
    offset: float = math.nan
    length: float = math.nan
    fold: int = -1


def starts_with_date(text: str) -> bool:
    match = STAMP.fullmatch(text)
    return bool(
        match
        and (not match[1][:1].isalpha() or _month(match[1]))
        and (not match[2] or match[2][0] in "-– " or match[2][0].isdigit())
    )


def is_clock(text: str) -> bool:
    return ":" in text and not STAMP.fullmatch(text) and moment(text, True) is not None


@lru_cache(maxsize=4096)
def moment(text: str, dash_is_range: bool) -> Moment | None:
    """A time of day, with any offset and end. `00:00-01:00` is one or the other, as the caller
    says."""
    if (start := _clock(text.lstrip(" "), dash_is_range)) is None:
        return None
    found, rest = start
    if not rest:
        return found
    if not (until := _UNTIL.match(rest)):
        return None
    rest = rest[until.end() :]
    dated = STAMP.fullmatch(rest)
    if (end := _clock(dated[2] or "00:00" if dated else rest, False)) is None or end[1]:
        return None
    length = (end[0].seconds - found.seconds) % 86400
    length = 60.0 * math.ceil(length / 60)  # an interval may end a second before the next
    return found._replace(
        length=length + 60 * (length % 300 == 240) if 0 < length <= 43200 else math.nan
    )


def moments_of(texts: list[str], lines: list[int], own_column: bool) -> list[Moment]:
    """Of what follows the dates, or of a column of its own."""
    distinct = dict.fromkeys(texts)
    dashed = {m[0] for text in distinct if (m := re.search(r"(?<=\d)-\d\d?:\d\d(:\d\d)?$", text))}
    dash_is_range = own_column or len(dashed) > 2
    known = {
        text: moment(text, dash_is_range)
        if text[:1].isdigit()
        else None
        if own_column
        else Moment(0.0)
        for text in distinct
    }
    for text, found in known.items():
        if found is None:
            raise ValueError(f"line {lines[texts.index(text)]}: '{text:.40}' is no time of day")
    return [found for text in texts if (found := known[text])]


def _clock(text: str, dash_is_range: bool) -> tuple[Moment, str] | None:
    if not (match := _CLOCK.match(text)):
        return None
    hour, minute = int(match[1] or match[5] or match[8]), int(match[3] or match[6] or 0)
    if half := match[9]:
        hour = hour % 12 + 12 * (half.lower() == "p")
    seconds = 3600 * hour + 60 * minute + float(match[4] or match[7] or 0)
    if minute > 59 or seconds > 86400:
        return None
    rest, offset = text[match.end() :], math.nan
    if not (dash_is_range and rest[:1] == "-") and (zone := _ZONE.match(rest)):
        rest, offset = rest[zone.end() :], _seconds_east(zone)
    letter = (match[2] or match[10] or "").upper()
    return Moment(seconds, offset, math.nan, "AB".find(letter) if letter else -1), rest


def offset_of(text: str) -> float:
    """In seconds, of a cell such as `+02:00` or `CEST`. NaN if it is none."""
    zone = _ZONE.fullmatch(text)
    return _seconds_east(zone) if zone else math.nan


def _seconds_east(zone: re.Match[str]) -> float:
    hours = _NAMED_OFFSETS[zone[4]] if zone[4] else int(zone[2]) + int(zone[3] or 0) / 60
    return 3600.0 * hours * (-1 if zone[1] == "-" else 1)


def _month(text: str) -> int | None:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    word = re.sub("[^a-z]", "", plain)
    return next((n for n, starts in enumerate(_MONTHS, start=1) if re.match(starts, word)), None)


def _day(text: str, day_first: bool) -> int | None:
    parts = re.findall(r"\d+", text)
    if len(parts) == 1:
        year, month, day = int(text[:4]), int(text[4:6]), int(text[6:])
    elif len(parts) == 2:
        year, month, day = int(parts[1]), _month(text) or 0, int(parts[0])
    elif len(parts[0]) == 4:
        year, month, day = map(int, parts)
    else:
        day, month, year = map(int, parts if day_first else (parts[1], parts[0], parts[2]))
    with suppress(ValueError):
        return (
            date(year + (year < 100) * (2000 if year < 70 else 1900), month, day).toordinal()
            - EPOCH
        )
    return None


def days_of(
    texts: Sequence[str], order: str | None, timed: bool, near: int | None
) -> tuple[dict[str, int], str]:
    """Each date as days since 1970, and a remark if the order of day and month was a guess.

    `timed` says that a day has several values, and `near` is a day that the file should hold.
    """
    both = {
        name: [_day(text, name == "day_first") for text in texts]
        for name in ("day_first", "month_first")
    }
    tried = [both[order]] if order else list(both.values())
    valid = [[day for day in days if day is not None] for days in tried if None not in days]
    if not valid:
        days = min(tried, key=lambda days: days.count(None))
        raise ValueError(
            f"'{texts[days.index(None)]}' is no date, in the order that the others have"
        )
    remark, spans = "", [max(days) - min(days) for days in valid]
    if len(valid) > 1 and valid[0] != valid[1] and "." not in texts[0]:
        doubt = f"'{texts[0]}' may have the day or the month first"
        holding = [days for days in valid if near in days]
        if spans[0] != spans[1] and (timed or len(texts) > 12):  # days follow each other
            valid = [valid[spans.index(min(spans))]]
        elif len(holding) == 1:
            valid, remark = (
                holding,
                f"{doubt}, and is read so that it fits the horizon; set dates to be sure",
            )
        else:
            raise ValueError(f"{doubt}; set dates to day_first or month_first")
    return dict(zip(texts, valid[0], strict=True)), remark
