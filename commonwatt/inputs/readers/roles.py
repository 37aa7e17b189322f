"""What each column of a table holds: values, names of registers, other text or units."""

import re
from dataclasses import dataclass

from commonwatt.inputs.readers.layout import Table
from commonwatt.inputs.readers.numbers import is_number

_REGISTER = (
    r"(.* )?(entity|register|sensor|meter|area|zone|direction|richtung|channel|kanal|obis|pod"
    r"|ean|nmi|usage point|mpan|cups|variable|series)( id| code| name| number)?"
)
_NOT_VALUES = _REGISTER + (
    r"|(.* )?(id|no|nr|index|status|quality|flag|offset|sequence|version|serial( number)?|mprn"
    r"|year|week)|unnamed 0|index level 0"
)
_OBIS = re.compile(r"\d\d?\.\d\d?\.\d\d?")
"""A register's code, such as 1.8.1."""
UNIT = "units?|einheit|unita|unite|unidad|eenheid|uom|unit of measurement"


@dataclass(frozen=True)
class Roles:
    """The positions of a table's columns, by what they hold. One column may have several roles."""

    free: list[int]
    """All that are neither times nor the steps of a row a day."""
    numeric: list[int]
    values: list[int]
    """The numeric ones that are no ids, flags or the like; all of them if that leaves none."""
    texts: list[int]
    registers: list[int]
    """They say which meter, sensor or direction a row belongs to."""
    units: list[int]
    steps: list[int]
    """Of a day, if the table has a row a day."""


def roles_of(table: Table, time_columns: set[int], steps: list[int]) -> Roles:
    """Tell the other columns apart by their names and a sample of their cells."""
    taken = time_columns | set(steps)
    free = [k for k in range(len(table.names)) if k not in taken]
    samples = {k: table.sample(k) for k in free}
    numeric = [k for k in free if _mostly_numbers(samples[k][:9])]
    texts = [k for k in free if samples[k] and k not in numeric]
    labels = set(table.named(_NOT_VALUES)) | {k for k in numeric if _is_serial(samples[k])}
    if _has_pandas_index(table):
        labels.add(0)
    registers = [
        k for k in table.named(_REGISTER) if k in texts or (k in numeric and _are_ids(samples[k]))
    ]
    long_ids = [k for k in numeric if _are_ids(samples[k]) and min(map(len, samples[k])) > 11]
    labels.update(long_ids)
    return Roles(
        free=free,
        numeric=numeric,
        values=[k for k in numeric if k not in labels] or numeric,
        texts=texts,
        registers=list(dict.fromkeys(registers + long_ids)),
        units=table.named(UNIT),
        steps=steps,
    )


def _mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(is_number(cell) and not _OBIS.fullmatch(cell) for cell in cells) > len(cells)


def _is_serial(cells: list[str]) -> bool:
    """The same long whole number in every row: a meter's or a customer's."""
    return len(cells) > 1 and len(set(cells)) == 1 and cells[0].isdigit() and len(cells[0]) > 7


def _are_ids(cells: list[str]) -> bool:
    """A few long whole numbers, over and over."""
    repeated = len(set(cells)) <= len(cells) / 2
    return repeated and all(cell.isdigit() and len(cell) > 5 for cell in cells)


def _has_pandas_index(table: Table) -> bool:
    only_first_unnamed = bool(table.names[-1]) and not table.names[0]
    return only_first_unnamed and table.column(0)[:2] == ["0", "1"]
