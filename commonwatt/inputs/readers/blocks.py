"""Tables that stand side by side in one sheet, each with times of its own."""

import re
from dataclasses import replace

from commonwatt.inputs.readers.dates import starts_with_date
from commonwatt.inputs.readers.layout import Table, words
from commonwatt.inputs.readers.numbers import is_number


def blocks_of(table: Table) -> list[range]:
    """The columns of each. Empty unless the dates' column comes again after some values."""
    if table.date_column is None:
        return []
    name = _bare_name(table, table.date_column)
    starts = [table.date_column]
    for k in range(table.date_column + 1, len(table.names)):
        twin = name and _bare_name(table, k) == name
        if not twin or not any(map(starts_with_date, table.sample(k))):
            continue
        if any(is_number(cell) for j in range(starts[-1], k) for cell in table.sample(j)[:3]):
            starts.append(k)
    if len(starts) == 1:
        return []
    return list(map(range, [0, *starts[1:]], [*starts[1:], len(table.names)]))


def cut(table: Table, block: range) -> Table:
    """One block as a table, without the rows in which it is empty."""
    part = slice(block.start, block.stop)
    kept = [k for k, row in enumerate(table.rows) if any(row[part])]
    return replace(
        table,
        names=table.names[part],
        labels=table.labels[part],
        rows=[table.rows[k][part] for k in kept],
        lines=[table.lines[k] for k in kept],
        date_column=0 if block.start else table.date_column,
        _columns={},
    )


def _bare_name(table: Table, k: int) -> str:
    """Without the number that tells twins apart, as in `time.1`."""
    return re.sub(r" ?\d+$", "", words(table.names[k][-1])) if table.names[k] else ""
