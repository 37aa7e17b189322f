"""The steps of a day where a file counts them: down a column of hours, or along a row a day."""

import re
from typing import NamedTuple

import numpy as np

from commonwatt.inputs.readers.clocks import TimeOfDay, fold_of, is_clock, times_of_day
from commonwatt.inputs.readers.dates import STAMP
from commonwatt.inputs.readers.layout import Table

_HOUR = (
    r"(delivery |settlement |trading )?(hour|hr|h|he|ora|ore|hora|heure|stunde|uur|time|timme"
    r"|godzina|hodina|period[eo]?|interval|quarter|slot|sp|ptu|isp)( .*)?"
)
_STEP = re.compile(  # 7, Hour 7, 2B, 07-08
    r"(?:[^\W\d_]+[ _.]*)?(?P<number>\d{1,3})(?P<fold>[AB])?(?:\s?h)?"
    r"(?:\s?[-–]\s?(?P<until>\d{1,2})h?)?",
    re.IGNORECASE,
)
_UNIT_AT_END = re.compile(r" ?[\[(][kM]?Wh?[\])]$")
_LEAST_STEP_COLUMNS = 20
_MOST_STEPS = 100
"""The quarters of an hour in the longest day."""


class CountedRows(NamedTuple):
    """The times of rows that give the number of their step."""

    times: list[TimeOfDay]
    numbered: bool
    """Whether the count may run through a change of the clocks."""
    columns: set[int]
    """Those that hold the numbers."""


def counted_rows(table: Table, used: set[int], dates: list[str]) -> CountedRows | None:
    """None unless a column besides the `used` ones counts the steps of each day."""
    quarters = [
        k
        for k in table.named("quarter( hour)?|viertelstunde|quarto|cuarto")
        if set(table.column(k)) == {"1", "2", "3", "4"}
    ]
    column = _counting_column(table, used | set(quarters), dates)
    if column is None:
        return None
    times = _counted_steps(table.column(column), table.lines)
    minutes = table.named("minutes?|min")
    if minutes:
        times = [
            TimeOfDay(hour.seconds + 60 * float(minute or 0))
            for hour, minute in zip(times, table.column(minutes[0]), strict=True)
        ]
    elif quarters and times[0].length == 3600:
        times = [
            hour._replace(seconds=hour.seconds + 900 * (int(quarter) - 1), length=900.0)
            for hour, quarter in zip(times, table.column(quarters[0]), strict=True)
        ]
    columns = {column, *table.named(_HOUR), *minutes, *quarters}
    return CountedRows(times, numbered=not minutes, columns=columns)


def step_columns(table: Table) -> dict[int, str]:
    """If the table has a row a day: the columns that are its steps, with their labels."""
    if table.date_column is None:
        return {}
    labels = [
        (k, _UNIT_AT_END.sub("", name)) for k, names in enumerate(table.names) for name in names
    ]
    for is_step in (is_clock, _STEP.fullmatch):
        found = {k: label for k, label in labels if is_step(label)}
        if len(found) >= _LEAST_STEP_COLUMNS and all(map(_is_worded_as_step, found.values())):
            stamps = map(STAMP.fullmatch, table.column(table.date_column)[:200])
            times = {stamp["rest"] for stamp in stamps if stamp}
            return found if len(times) <= 1 else {}
    return {}


def steps_of_a_day(labels: list[str], extra: int) -> list[TimeOfDay]:
    """For the columns of a row a day, and the `extra` unnamed ones of its longest day."""
    lines = [1] * len(labels)
    if all(map(is_clock, labels)):
        steps = times_of_day(labels, lines, own_column=True)
        length = float(np.median(np.diff([step.seconds for step in steps])))
        if steps[0].seconds == length and np.isnan(steps[0].length):  # they name the ends
            steps = [step._replace(seconds=(step.seconds - length) % 86400) for step in steps]
        steps = [step._replace(length=length) for step in steps]
    else:
        steps = _counted_steps(labels, lines)
    last = steps[-1]
    later = [last._replace(seconds=last.seconds + last.length * k) for k in range(1, extra + 1)]
    return steps + later


def _is_worded_as_step(label: str) -> bool:
    """`H7` and `07:00` are, but `house 7` is not."""
    word = re.sub(r"[\d\W_]|(?<=\d)[ABab]", "", label).lower()
    return not word or bool(re.fullmatch(_HOUR + "|[pqv]|am|pm|kwh", word))


def _counted_steps(cells: list[str], lines: list[int]) -> list[TimeOfDay]:
    """Hours or quarters by number, from 0 or from 1, or hours as ranges such as 00-01."""
    matches = {}
    for cell in dict.fromkeys(cells):
        match = _STEP.fullmatch(cell)
        if match is None or int(match["number"]) > _MOST_STEPS:
            line = lines[cells.index(cell)]
            raise ValueError(f"line {line}: '{cell:.40}' is no number of an hour or a step")
        matches[cell] = match
    numbers = {cell: int(match["number"]) for cell, match in matches.items()}
    ranges = any(match["until"] for match in matches.values())
    first = 0 if ranges or 0 in numbers.values() else 1
    length = _step_length(highest=max(numbers.values()))
    known = {
        cell: TimeOfDay(
            (numbers[cell] - first) * length, length=length, fold=fold_of(match["fold"])
        )
        for cell, match in matches.items()
    }
    return [known[cell] for cell in cells]


def _step_length(highest: int) -> float:
    """In seconds. The longest day has 25 hours."""
    if highest <= 25:
        return 3600.0
    return 1800.0 if highest <= 50 else 900.0


def _counting_column(table: Table, used: set[int], dates: list[str]) -> int | None:
    """The column that counts the steps of a day: by its name, or by running 1, 2, 3."""
    if step_columns(table):
        return None
    named = table.named(_HOUR)
    highest = {}
    for k in sorted(set(range(min(len(table.names), 12))) - used):
        head = table.column(k)[:100]
        numbers = [int(match["number"]) for match in map(_STEP.fullmatch, head) if match]
        if not numbers or 10 * len(numbers) < 9 * len(head):
            continue
        if k in named:
            highest[k] = max(numbers)
        elif not named and _count_within_a_day(numbers, dates):
            return k
    return max(highest, key=lambda k: highest[k], default=None)


def _count_within_a_day(numbers: list[int], dates: list[str]) -> bool:
    counts_up = numbers[:3] in ([0, 1, 2], [1, 2, 3])
    return counts_up and dates[0] == dates[2] and max(numbers) <= _MOST_STEPS
