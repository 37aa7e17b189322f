"""The steps of a day where a file counts them: down a column of hours, or along a row a day."""

import re

import numpy as np

from commonwatt.inputs.readers.dates import STAMP, Moment, is_clock, moments_of
from commonwatt.inputs.readers.layout import Table

_HOUR = (
    r"(delivery |settlement |trading )?(hour|hr|h|he|ora|ore|hora|heure|stunde|uur|time|timme"
    r"|godzina|hodina|period[eo]?|interval|quarter|slot|sp|ptu|isp)( .*)?"
)
_NUMBER = re.compile(
    r"(?:[^\W\d_]+[ _.]*)?(\d{1,3})([AB])?(?:\s?h)?(?:\s?[-–]\s?(\d{1,2})h?)?", re.IGNORECASE
)
_LEAST_WIDE = 20


def counted_rows(
    table: Table, used: set[int], dates: list[str]
) -> tuple[list[Moment], bool, set[int]] | None:
    """Each row's time of day, whether the count runs through a clock change, and its columns."""
    quarters = [
        k
        for k in table.named("quarter( hour)?|viertelstunde|quarto|cuarto")
        if set(table.column(k)) == {"1", "2", "3", "4"}
    ]
    if (counter := _counter(table, used | set(quarters), dates)) is None:
        return None
    moments, minutes = (
        _counted_steps(table.column(counter), table.lines),
        table.named("minutes?|min"),
    )
    if minutes:
        pairs = zip(moments, table.column(minutes[0]), strict=True)
        moments = [Moment(m.seconds + 60 * float(cell or 0)) for m, cell in pairs]
    elif quarters and moments[0].length == 3600:
        pairs = zip(moments, table.column(quarters[0]), strict=True)
        moments = [
            m._replace(seconds=m.seconds + 900 * (int(q) - 1), length=900.0) for m, q in pairs
        ]
    return moments, not minutes, {counter, *table.named(_HOUR), *minutes, *quarters}


def wide_labels(table: Table) -> dict[int, str]:
    """The columns that are the steps of a day, if the table has a row a day."""
    for test in (is_clock, _NUMBER.fullmatch):
        bare = (
            (k, re.sub(r" ?[\[(][kM]?Wh?[\])]$", "", n))
            for k, names in enumerate(table.names)
            for n in names
        )
        found = {k: name for k, name in bare if test(name)}
        stems = {re.sub(r"[\d\W_]|(?<=\d)[ABab]", "", name).lower() for name in found.values()}
        hours = all(not stem or re.fullmatch(_HOUR + "|[pqv]|am|pm|kwh", stem) for stem in stems)
        if len(found) >= _LEAST_WIDE and hours and table.date_column is not None:
            stamps = map(STAMP.fullmatch, table.column(table.date_column)[:200])
            return found if len({match[2] for match in stamps if match}) <= 1 else {}
    return {}


def steps_of_a_day(labels: list[str], extra: int) -> list[Moment]:
    """For the columns of a row a day, and the `extra` unnamed ones of its longest day."""
    if not all(map(is_clock, labels)):
        steps = _counted_steps(labels, [1] * len(labels))
    else:
        steps = moments_of(labels, [1] * len(labels), True)
        step = float(np.median(np.diff([m.seconds for m in steps])))
        if steps[0].seconds == step and np.isnan(steps[0].length):  # they name the ends
            steps = [m._replace(seconds=(m.seconds - step) % 86400) for m in steps]
        steps = [m._replace(length=step) for m in steps]
    last = steps[-1]
    return steps + [
        last._replace(seconds=last.seconds + last.length * k) for k in range(1, extra + 1)
    ]


def _counted_steps(cells: list[str], lines: list[int]) -> list[Moment]:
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
