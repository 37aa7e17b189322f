"""Dates in text, in any order and language, without asking the host's locale."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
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
_DATE_FORMS = (
    r"\d{4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,2}[日.]?",  # 2024-04-17
    r"\d{1,2}[-/.] ?\d{1,2}[-/.] ?(?:\d{4}|\d\d)(?!\d)\.?",  # 17.04.2024, 4/17/24
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?![.,]\d)(?=[0-2]\d(?:\d\d){0,2}$|\D|$)",  # 20240417
    rf"\d{{1,2}}[-./ ]+{_WORD}[-./, ]+(?:\d{{4}}|\d\d)(?!\d)",  # 17 April 2024
    rf"{_WORD} \d{{1,2}},? \d{{4}}",  # April 17, 2024
)
_WEEKDAY = rf"{_WORD},? |[A-Z][a-z]\.?,? "
STAMP = re.compile(
    rf"(?:{_WEEKDAY})??(?P<date>{'|'.join(_DATE_FORMS)})"
    r"(?:[T_:, ]+|(?=\d)|$|(?= ?[-–]))(?P<rest>.*)"
)


class Days(NamedTuple):
    """A file's dates, read in one order of day and month."""

    by_text: dict[str, int]
    """Each date as days since 1970."""
    remark: str = ""
    """A warning, if the order was a guess."""


def starts_with_date(text: str) -> bool:
    """Whether it is a date, alone or before a time or the end of a range."""
    match = STAMP.fullmatch(text)
    if match is None or (match["date"][:1].isalpha() and not _month(match["date"])):
        return False
    following = match["rest"][:1]
    return following in ("", "-", "–", " ") or following.isdigit()


def days_of(texts: Sequence[str], order: str | None, timed: bool, near: int | None) -> Days:
    """Read distinct dates in the given `order`, or in the only one that makes sense.

    `timed` says that a day has several values, and `near` is a day that the file should hold.
    """
    orders = [order] if order else ["day_first", "month_first"]
    tried = [[_day(text, name == "day_first") for text in texts] for name in orders]
    valid = [[day for day in days if day is not None] for days in tried if None not in days]
    if not valid:
        closest = min(tried, key=lambda days: days.count(None))
        wrong = texts[closest.index(None)]
        raise ValueError(f"'{wrong}' is no date, in the order that the others have")

    def read_as(days: list[int], remark: str = "") -> Days:
        return Days(dict(zip(texts, days, strict=True)), remark)

    if len(valid) == 1:
        return read_as(valid[0])
    day_first, month_first = valid
    if day_first == month_first or "." in texts[0]:
        return read_as(day_first)
    if _span(day_first) != _span(month_first) and (timed or len(texts) > 12):
        return read_as(min(valid, key=_span))  # days follow each other
    doubt = f"'{texts[0]}' may have the day or the month first"
    if (near in day_first) == (near in month_first):
        raise ValueError(f"{doubt}; set dates to day_first or month_first")
    return read_as(
        day_first if near in day_first else month_first,
        f"{doubt}, and is read so that it fits the horizon; set dates to be sure",
    )


def _span(days: list[int]) -> int:
    return max(days) - min(days)


def _month(text: str) -> int | None:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    word = re.sub("[^a-z]", "", plain)
    return next((n for n, starts in enumerate(_MONTHS, start=1) if re.match(starts, word)), None)


def _day(text: str, day_first: bool) -> int | None:
    """Days since 1970, or None if the calendar has no such date."""
    parts = re.findall(r"\d+", text)
    if len(parts) == 1:
        year, month, day = map(int, (text[:4], text[4:6], text[6:]))
    elif len(parts) == 2:
        day, year = map(int, parts)
        month = _month(text) or 0
    elif len(parts[0]) == 4:
        year, month, day = map(int, parts)
    elif day_first:
        day, month, year = map(int, parts)
    else:
        month, day, year = map(int, parts)
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal() - EPOCH
    except ValueError:
        return None
