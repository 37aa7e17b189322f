"""Finds the columns of a table that say when each row is, and reads them."""

import re
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.inputs.readers.clocks import LONGEST_INTERVAL, is_clock, offset_of, times_of_day
from commonwatt.inputs.readers.counting import counted_rows, step_columns
from commonwatt.inputs.readers.dates import EPOCH, STAMP, days_of, starts_with_date
from commonwatt.inputs.readers.layout import MOST_SEARCHED_COLUMNS, Table
from commonwatt.inputs.readers.numbers import numbers
from commonwatt.inputs.readers.timing import Timing

_TIME = (
    r".*(time|date|stamp|zeit|datum|data|fecha|epoch|unix|period"
    r"|start).*|(.* )?end|ts|t|index level 0"
)
ZONE = "time ?zone|tz|zeitzone|fuso( orario)?|fuseau( horaire)?|(utc |gmt |tz )?offset"
_END = re.compile(
    r"\b(end|ending|until|to|bis|ende|fine|fin|fim|tot|till?|hasta|eind\w*|slut\w*|final|ate"
    r"|(intervall|perioden|zeit|mess)\w*ende|end(zeit\w*|datum)|koniec|konec|loppu\w*|vege)\b"
)
_START = re.compile(r"\b(start|begin\w*|from|von|fra|inizio|debut|van|desde)\b")
_DATE_PARTS = {  # a column's name, and the form of its cells
    "year|yr|jahr|anno|annee|ano|jaar": r"(19|20)\d\d",
    "month|mo|monat|mese|mois|mes|maand": "0?[1-9]|1[0-2]",
    "day|dy|tag|giorno|jour|dia|dag": r"[0-2]?\d|3[01]",
}
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()


class _Stamps(NamedTuple):
    """Each row's date and what follows it, as text."""

    dates: list[str]
    rests: list[str]
    column: int
    """The one that they were read from; of several, the first."""
    date_columns: set[int]


def timing_of(table: Table, order: str | None, near: int | None) -> Timing | None:
    """When each row is, or None if the table has no dates. For the arguments, see `days_of`."""
    stamps = _stamps(table)
    if stamps is None:
        return _from_serials(table)
    dates_only = len(set(stamps.rests) - {""}) <= 1
    clocks = [
        k for k in _searched(table) if k not in stamps.date_columns and _holds_clocks(table, k)
    ]
    columns = stamps.date_columns | set(clocks)
    stamp_column = stamps.column
    end_texts = None
    numbered = False
    if dates_only and clocks:
        stamp_column = _start_column(table, clocks)
        cells = [cell.zfill(4) if cell.isdigit() else cell for cell in table.column(stamp_column)]
        times = times_of_day(cells, table.lines, own_column=True)
        if (end_column := _end_column(table, clocks, after=stamp_column)) is not None:
            end_texts = table.column(end_column)
    elif dates_only and (counted := counted_rows(table, stamps.date_columns, stamps.dates)):
        times = counted.times
        numbered = counted.numbered
        columns |= counted.columns
    else:
        times = times_of_day(stamps.rests, table.lines, own_column=False)
        end_column = _end_column(table, sorted(stamps.date_columns), after=stamp_column)
        if end_column is not None:
            end_texts = _split(table, end_column).rests
    end_seconds = None if end_texts is None else _seconds(end_texts, table, own_column=False)

    distinct = list(dict.fromkeys(stamps.dates))
    timed = len(distinct) < len(stamps.dates) or bool(step_columns(table))
    days = days_of(distinct, order, timed, near)
    timing = Timing.of_times(np.array([days.by_text[text] for text in stamps.dates]), times)
    lengths = timing.lengths if end_seconds is None else _lengths(timing.seconds, end_seconds)
    for k in table.named("duration (s|seconds)"):
        stated = numbers(table.column(k), table.lines, ".", others=(), separator="")
        lengths = np.where(stated > 0, stated, lengths)
        columns.add(k)
    states_intervals = numbered or not np.isnan(lengths).all()
    return replace(
        timing,
        offsets=np.where(np.isnan(timing.offsets), _offsets_beside(table), timing.offsets),
        lengths=lengths,
        columns=columns,
        numbered=numbered,
        ends=False if states_intervals else _named_as_end(table, stamp_column),
        remark=days.remark,
        stamp_column=stamp_column,
    )


def _searched(table: Table) -> range:
    return range(min(len(table.names), MOST_SEARCHED_COLUMNS))


def _seconds(texts: list[str], table: Table, own_column: bool) -> Floats:
    return np.array([time.seconds for time in times_of_day(texts, table.lines, own_column)])


def _lengths(start_seconds: Floats, end_seconds: Floats) -> Floats:
    """Rounded up to five minutes, since an interval may end just before the next one starts."""
    lengths = (end_seconds - start_seconds) % 86400
    believable = (lengths > 0) & (lengths <= LONGEST_INTERVAL)
    return np.where(believable, np.ceil(lengths / 300) * 300, np.nan)


def _stamps(table: Table) -> _Stamps | None:
    if table.date_column is None:
        return _from_parts(table)
    samples = {k: table.sample(k) for k in _searched(table)}
    dated = [k for k, cells in samples.items() if cells and all(map(starts_with_date, cells))]
    stamps = _split(table, _start_column(table, dated or [table.date_column]))
    return stamps._replace(date_columns={table.date_column, *dated})


def _holds_clocks(table: Table, k: int) -> bool:
    """Times such as 13:30, or, in a column named so, 1330."""
    cells = table.sample(k)
    if cells and all(re.fullmatch(r"([0-2]?\d)?[0-5]?[05]", cell) for cell in cells):
        return max(map(int, cells)) > 100 and k in table.named("time|hhmm|hour|ora|uhrzeit|zeit")
    return 2 * sum(map(is_clock, cells)) > len(cells)


def _offsets_beside(table: Table) -> Floats | float:
    """From a column of their own. A lone CET there names a region, whose clocks change."""
    for k in table.named(ZONE):
        known = {cell: offset_of(cell) for cell in set(table.column(k))}
        if len(known) > 1 or not known.keys() & {"CET", "MEZ", "EET", "WET"}:
            return np.array([known[cell] for cell in table.column(k)])
    return np.nan


def _named_as_end(table: Table, column: int) -> bool | None:
    title = table.title_words(column)
    if _START.search(title):
        return False
    return True if _END.search(title) or table.facts.stamps_ends else None


def _start_column(table: Table, columns: list[int]) -> int:
    """One with offsets or in UTC is the surest, then a local one; else the first that is no end."""

    def is_exact(k: int) -> bool:
        if {"utc", "gmt"} & set(table.title_words(k).split()):
            return True
        return bool(re.search(r"Z$|\+\d\d:?\d\d$", table.sample(k)[0]))

    starts = [k for k in columns if not _END.search(table.title_words(k))] or columns
    local = [k for k in starts if "local" in table.title_words(k).split()]
    surest = list(filter(is_exact, starts)) or local or starts
    varied = [k for k in surest if len(set(table.sample(k))) > 1]
    return (varied or surest)[0]


def _end_column(table: Table, columns: list[int], after: int) -> int | None:
    """The first later one that is named as an end. Dates in three columns have none."""
    if table.date_column is None:
        return None
    return next((k for k in columns if k > after and _END.search(table.title_words(k))), None)


def _split(table: Table, column: int) -> _Stamps:
    dates: list[str] = []
    rests = []
    for line, cell in zip(table.lines, table.column(column), strict=True):
        if match := STAMP.fullmatch(cell):
            dates.append(match["date"])
            rests.append(match["rest"])
        elif not cell and dates and not rests[-1]:  # a day's date may stand on its first row only
            dates.append(dates[-1])
            rests.append("")
        else:
            raise ValueError(f"line {line}: '{cell:.40}' is no date")
    return _Stamps(dates, rests, column=column, date_columns={column})


def _from_parts(table: Table) -> _Stamps | None:
    """From a column each for the year, the month and the day."""
    if _starts_with_unnamed_parts(table):
        columns = list(range(len(_DATE_PARTS)))
    else:
        candidates = [table.named(name) for name in _DATE_PARTS]
        if not all(candidates):
            return None
        columns = [min(named) for named in candidates]
    dates = ["-".join(cells) for cells in zip(*map(table.column, columns), strict=True)]
    return _Stamps(dates, rests=[""] * len(dates), column=min(columns), date_columns=set(columns))


def _starts_with_unnamed_parts(table: Table) -> bool:
    if any(table.names) or len(table.names) <= len(_DATE_PARTS):
        return False
    forms = enumerate(_DATE_PARTS.values())
    return all(re.fullmatch(form, cell) for k, form in forms for cell in table.column(k))


def _from_serials(table: Table) -> Timing | None:
    """Seconds or milliseconds since 1970, or a spreadsheet's days since 1900."""
    candidates = table.named(_TIME) if len(table.names) > 1 else []
    end_columns = {k for k in candidates if _named_as_end(table, k)}
    for column in sorted(candidates, key=lambda k: k in end_columns):
        try:
            values = np.array([float(cell.replace(",", ".")) for cell in table.column(column)])
        except ValueError:
            continue
        used = {column} | end_columns
        if values.min() > 20_000 and values.max() < 80_000:
            seconds = np.round((values + _SPREADSHEET_EPOCH - EPOCH) * 86400 / 60) * 60
            whole_days = not (seconds % 86400).any()
            if whole_days and (clock := _clock_column(table, beside=column)) is not None:
                seconds += _seconds(table.column(clock), table, own_column=True)
                used.add(clock)
            timing = Timing.of_seconds(seconds, offset=np.nan)
        elif values.min() > 3e8 and values.max() < 5e12:
            in_milliseconds = values.min() > 3e11
            timing = Timing.of_seconds(values / 1000 if in_milliseconds else values, offset=0.0)
        else:
            continue
        return replace(timing, columns=used, ends=_named_as_end(table, column), stamp_column=column)
    return None


def _clock_column(table: Table, beside: int) -> int | None:
    for k in range(len(table.names)):
        if k != beside and (cells := table.sample(k)) and all(map(is_clock, cells)):
            return k
    return None
