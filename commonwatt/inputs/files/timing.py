"""When each row of a table is, on the file's own clock."""

import re
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.files.dates import (
    EPOCH,
    STAMP,
    Moment,
    days_of,
    is_clock,
    moment,
    starts_with_date,
)
from commonwatt.inputs.files.layout import Table, words

_HOUR = (
    r"(delivery |settlement |trading )?(hour|hr|h|he|ora|ore|hora|heure|stunde|uur|time|timme"
    r"|godzina|hodina|period[eo]?|interval|quarter|slot|sp|ptu|isp)( .*)?"
)
_TIME = r".*(time|date|stamp|zeit|datum|data|fecha|epoch|unix|period|start).*|ts|t|index level 0"
_END = re.compile(r"\b(end|ending|until|to|bis|ende|fine|fin|tot|hasta)\b")
_START = re.compile(r"\b(start|begin\w*|from|von|inizio|debut|van|desde)\b")
_NUMBER = re.compile(
    r"(?:[^\W\d_]+[ _.]*)?(\d{1,3})([AB])?(?: ?h)?(?: ?[-–] ?(\d{1,2})h?)?", re.IGNORECASE
)
_LEAST_WIDE = 20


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
        k
        for k in range(min(len(table.names), 120))
        if k not in used and (s := table.sample(k)) and 2 * sum(map(is_clock, s)) > len(s)
    ]
    label, lengths, numbered = column, None, False
    if (
        len(set(rests) - {""}) <= 1
        and (counted := _counter(table, used | set(clocks), dates)) is not None
        and not clocks
    ):
        moments, numbered = counted_steps(table.column(counted), table.lines), True
        used |= {counted, *table.named(_HOUR), *table.named("minutes?|min")}
        for k in table.named("minutes?|min")[:1]:
            moments = [
                Moment(m.seconds + 60 * float(c or 0))
                for m, c in zip(moments, table.column(k), strict=True)
            ]
            numbered = False
    else:
        if clocks and len(set(rests) - {""}) <= 1:
            label = _start_column(table, clocks)
            rests = table.column(label)
        moments = _moments(rests, table.lines, label != column)
        later = [
            k
            for k in (clocks if label != column else sorted(used))
            if k > label and _END.search(words(table.title(k)))
        ]
        if later and table.date_column is not None:
            ends = _moments(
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
    if lengths is not None:
        stated = np.where((lengths > 0) & (lengths <= 43200), np.ceil(lengths / 300) * 300, np.nan)
    title = words(table.title(label))
    at_end = (
        False
        if numbered or not np.isnan(stated).all() or _START.search(title)
        else True
        if _END.search(title)
        else None
    )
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


def wide_labels(table: Table) -> dict[int, str]:
    """The columns that are the steps of a day, if the table has a row a day."""
    for test in (is_clock, _NUMBER.fullmatch):
        found = {k: name for k, names in enumerate(table.names) for name in names if test(name)}
        stems = {re.sub(r"[\d\W_]|(?<=\d)[ABab]", "", name).lower() for name in found.values()}
        hours = all(not stem or re.fullmatch(_HOUR + "|[pqv]|am|pm|kwh", stem) for stem in stems)
        if len(found) >= _LEAST_WIDE and hours and table.date_column is not None:
            stamps = map(STAMP.fullmatch, table.column(table.date_column)[:200])
            return found if len({match[2] for match in stamps if match}) <= 1 else {}
    return {}


def steps_of_a_day(labels: list[str], extra: int) -> list[Moment]:
    """For the columns of a row a day, and the `extra` unnamed ones of its longest day."""
    if not all(map(is_clock, labels)):
        steps = counted_steps(labels, [1] * len(labels))
    else:
        steps = _moments(labels, [1] * len(labels), True)
        step = float(np.median(np.diff([m.seconds for m in steps])))
        if steps[0].seconds == step and np.isnan(steps[0].length):  # they name the ends
            steps = [m._replace(seconds=(m.seconds - step) % 86400) for m in steps]
        steps = [m._replace(length=step) for m in steps]
    last = steps[-1]
    return steps + [
        last._replace(seconds=last.seconds + last.length * k) for k in range(1, extra + 1)
    ]


def counted_steps(cells: list[str], lines: list[int]) -> list[Moment]:
    """Hours or quarters by number, from 0 or from 1, or hours as ranges such as 00-01."""
    matches = {cell: _NUMBER.fullmatch(cell) for cell in set(cells)}
    found = {cell: match for cell, match in matches.items() if match and int(match[1]) <= 100}
    for line, cell in zip(lines, cells, strict=True):
        if cell not in found:
            raise ValueError(f"line {line}: '{cell:.40}' is no number of an hour or a step")
    counts = [int(match[1]) for match in found.values()]
    first = 0 if min(counts) == 0 or any(match[3] for match in found.values()) else 1
    step = 3600.0 if max(counts) <= 25 else 1800.0 if max(counts) <= 50 else 900.0
    known = {
        cell: Moment(
            (int(m[1]) - first) * step, np.nan, step, "AB".find(m[2].upper()) if m[2] else -1
        )
        for cell, m in found.items()
    }
    return [known[cell] for cell in cells]


def _start_column(table: Table, columns: list[int]) -> int:
    """One with offsets or in UTC is the surest; else the first that is not named as an end."""
    starts = [k for k in columns if not _END.search(words(table.title(k)))] or columns
    exact = [
        k
        for k in starts
        if "utc" in words(table.title(k)).split()
        or re.search(r"Z$|\+\d\d:?\d\d$", table.sample(k)[0])
    ]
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


def _moments(texts: list[str], lines: list[int], own_column: bool) -> list[Moment]:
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


def _counter(table: Table, used: set[int], dates: list[str]) -> int | None:
    """The column that counts the steps of a day: by its name, or by running 1, 2, 3."""
    if wide_labels(table):
        return None
    named, sizes = table.named(_HOUR), {}
    for k in set(range(min(len(table.names), 12))) - used:
        head = [_NUMBER.fullmatch(cell) for cell in table.column(k)[:100]]
        counts = [int(match[1]) for match in head if match]
        counting = (
            counts[:3] in ([0, 1, 2], [1, 2, 3]) and dates[0] == dates[2] and max(counts) <= 100
        )
        if (
            counts
            and 10 * len(counts) >= 9 * len(head)
            and (k in named or (counting and not named))
        ):
            sizes[k] = max(counts)
    return (
        max(sizes, key=lambda k: (sizes[k], -k), default=None)
        if named
        else min(sizes, default=None)
    )


def _from_parts(table: Table) -> tuple[list[str], set[int]] | None:
    names = (
        "year|yr|jahr|anno|annee|ano|jaar",
        "month|mo|monat|mese|mois|mes|maand",
        "day|dy|tag|giorno|jour|dia|dag",
    )
    parts = [table.named(name) for name in names]
    if not all(parts):
        return None
    columns = [part[0] for part in parts]
    return ["-".join(cells) for cells in zip(*map(table.column, columns), strict=True)], set(
        columns
    )


def _from_serials(table: Table) -> Timing | None:
    """Seconds or milliseconds since 1970, or a spreadsheet's days since 1900."""
    for k in table.named(_TIME) if len(table.names) > 1 else ():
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
                    seconds += np.array(_moments(table.column(j), table.lines, True))[:, 0]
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
            used,
            label=k,
        )
    return None
