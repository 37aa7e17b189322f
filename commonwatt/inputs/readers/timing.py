"""When each row of a table is, on the file's own clock."""

import re
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.readers.counting import counted_rows, wide_labels
from commonwatt.inputs.readers.dates import (
    EPOCH,
    STAMP,
    days_of,
    is_clock,
    moments_of,
    offset_of,
    starts_with_date,
)
from commonwatt.inputs.readers.layout import Table

_TIME = (
    r".*(time|date|stamp|zeit|datum|data|fecha|epoch|unix|period"
    r"|start).*|(.* )?end|ts|t|index level 0"
)
ZONE = "time ?zone|tz|zeitzone|fuso( orario)?|fuseau( horaire)?|(utc |gmt |tz )?offset"
_END = re.compile(
    r"\b(end|ending|until|to|bis|ende|fine|fin|fim|tot|till?|hasta|eind\w*|slut\w*)\b"
)
_START = re.compile(r"\b(start|begin\w*|from|von|fra|inizio|debut|van|desde)\b")


@dataclass
class Timing:
    """Arrays by row. `days` count from 1970; `offsets` and `lengths` are NaN where not stated."""

    days: Ints
    seconds: Floats
    offsets: Floats
    lengths: Floats
    folds: Ints
    columns: set[int] = field(default_factory=set)
    numbered: bool = False
    """The steps of a day are counted, so that on a day of a clock change they may not be hours."""
    ends: bool | None = None
    """Whether the file says that its stamps mark the ends of the intervals."""
    remark: str = ""
    label: int = 0
    """The column whose header may name the time zone."""

    @property
    def wall(self) -> Floats:
        """As seconds since 1970 on that clock."""
        return np.asarray(86400.0 * self.days + self.seconds)

    def take(self, rows: Ints) -> "Timing":
        arrays: dict[str, Any] = {
            k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return Timing(**vars(self) | arrays)


def timing_of(table: Table, order: str | None, near: int | None) -> Timing | None:
    """None if the table has no dates."""
    if table.date_column is None:
        if (made := _from_parts(table)) is None:
            return _from_serials(table)
        (dates, used), column, rests = made, min(made[1]), [""] * len(table.rows)
    else:
        dated = [
            k
            for k in range(min(len(table.names), 120))
            if (s := table.sample(k)) and all(map(starts_with_date, s))
        ]
        column, used = (
            _start_column(table, dated or [table.date_column]),
            {table.date_column, *dated},
        )
        dates, rests = _split(table, column)
    clocks = [
        k for k in range(min(len(table.names), 120)) if k not in used and _holds_clocks(table, k)
    ]
    label, lengths, numbered = column, None, False
    dates_only = len(set(rests) - {""}) <= 1
    if dates_only and not clocks and (counted := counted_rows(table, used, dates)):
        moments, numbered, counters = counted
        used |= counters
    else:
        if clocks and dates_only:
            label = _start_column(table, clocks)
            rests = [cell.zfill(4) if cell.isdigit() else cell for cell in table.column(label)]
        moments = moments_of(rests, table.lines, label != column)
        later = [
            k
            for k in (clocks if label != column else sorted(used))
            if k > label and _END.search(table.title_words(k))
        ]
        if later and table.date_column is not None:
            ends = moments_of(
                table.column(later[0]) if label != column else _split(table, later[0])[1],
                table.lines,
                False,
            )
            lengths = (np.array(ends)[:, 0] - np.array(moments)[:, 0]) % 86400
    known, remark = days_of(
        list(dict.fromkeys(dates)),
        order,
        len(set(dates)) < len(dates) or bool(wide_labels(table)),
        near,
    )
    seconds, offsets, stated, folds = np.array(moments, float).T
    offsets = np.where(np.isnan(offsets), _offsets_beside(table), offsets)
    if lengths is not None:
        stated = np.where((lengths > 0) & (lengths <= 43200), np.ceil(lengths / 300) * 300, np.nan)
    at_end = False if numbered or not np.isnan(stated).all() else _named_as_end(table, label)
    days = np.array([known[text] for text in dates])
    return Timing(
        days,
        seconds,
        offsets,
        stated,
        folds.astype(int),
        used | set(clocks),
        numbered,
        at_end,
        remark,
        label,
    )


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
    return True if _END.search(title) else None


def _start_column(table: Table, columns: list[int]) -> int:
    """One with offsets or in UTC is the surest, then a local one; else the first that is no end."""
    starts = [k for k in columns if not _END.search(table.title_words(k))] or columns
    exact = [
        k
        for k in starts
        if {"utc", "gmt"} & set(table.title_words(k).split())
        or re.search(r"Z$|\+\d\d:?\d\d$", table.sample(k)[0])
    ]
    exact = exact or [k for k in starts if "local" in table.title_words(k).split()]
    varied = [k for k in exact or starts if len(set(table.sample(k))) > 1]
    return (varied or exact or starts)[0]


def _split(table: Table, column: int) -> tuple[list[str], list[str]]:
    dates: list[str] = []
    rests = []
    for line, cell in zip(table.lines, table.column(column), strict=True):
        if match := STAMP.fullmatch(cell):
            dates.append(match[1])
            rests.append(match[2])
        elif not cell and dates and not rests[-1]:  # a day's date may stand on its first row only
            dates.append(dates[-1])
            rests.append("")
        else:
            raise ValueError(f"line {line}: '{cell:.40}' is no date")
    return dates, rests


def _from_parts(table: Table) -> tuple[list[str], set[int]] | None:
    names = (
        "year|yr|jahr|anno|annee|ano|jaar",
        "month|mo|monat|mese|mois|mes|maand",
        "day|dy|tag|giorno|jour|dia|dag",
    )
    parts = [table.named(name) for name in names]
    if not any(table.names) and len(table.names) > 3:
        forms = r"(19|20)\d\d", "0?[1-9]|1[0-2]", r"[0-2]?\d|3[01]"
        fitting = (
            all(re.fullmatch(form, c) for c in table.column(k)) for k, form in enumerate(forms)
        )
        parts = [[0], [1], [2]] if all(fitting) else parts
    if not all(parts):
        return None
    columns = [part[0] for part in parts]
    return ["-".join(cells) for cells in zip(*map(table.column, columns), strict=True)], set(
        columns
    )


def _from_serials(table: Table) -> Timing | None:
    """Seconds or milliseconds since 1970, or a spreadsheet's days since 1900."""
    timed = table.named(_TIME) if len(table.names) > 1 else []
    closing = {k for k in timed if _named_as_end(table, k)}
    for k in sorted(timed, key=closing.__contains__):
        try:
            values = np.array([float(cell.replace(",", ".")) for cell in table.column(k)])
        except ValueError:
            continue
        local, used = values.min() > 20_000 and values.max() < 80_000, {k}
        if local:
            seconds = (values + date(1899, 12, 30).toordinal() - EPOCH) * 86400
            seconds = np.round(seconds / 60) * 60
            for j in set(range(len(table.names))) - {k} if not (seconds % 86400).any() else ():
                if len(used) == 1 and (cells := table.sample(j)) and all(map(is_clock, cells)):
                    seconds += np.array(moments_of(table.column(j), table.lines, True))[:, 0]
                    used.add(j)
        elif values.min() > 3e8 and values.max() < 5e12:
            seconds = values / (1000 if values.min() > 3e11 else 1)
        else:
            continue
        none = np.full(len(values), np.nan)
        offsets = none if local else 0 * values
        return Timing(
            (seconds // 86400).astype(int),
            seconds % 86400,
            offsets,
            none,
            np.full(len(values), -1),
            used | closing,
            ends=_named_as_end(table, k),
            label=k,
        )
    return None
