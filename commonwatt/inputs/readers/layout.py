"""Finds the table in a sheet: under titles, above footers, and with headers of several rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from commonwatt.inputs.readers.dates import is_clock, starts_with_date
from commonwatt.inputs.readers.formats.sheet import Facts, Sheet
from commonwatt.inputs.readers.numbers import MISSING, is_number

_SAMPLE = 400
_TOTAL = re.compile(
    r"\b(sub)?(tot|sum|gesamt|somm|average|mean|mittel|media|moyenne|min|max)", re.IGNORECASE
)

_JOINT = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})"
    r"|(?i:(?<=time|date|hour|tamp)(?=utc|gmt|end|start)|(?<=utc|gmt|end)(?=time|date|zeit))"
)


def words(name: str) -> str:
    """A name without its case, accents, spaces and punctuation, as words with a space between."""
    plain = unicodedata.normalize("NFKD", name.casefold())
    return " ".join(
        re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)))
    )


def spaced(name: str) -> str:
    """With a space between words that were run together: HourUTC, intervalEnd, utctime."""
    return _JOINT.sub(" ", name)


@dataclass
class Table:
    names: list[list[str]]
    """For each column, its cells in the rows of the header."""
    rows: list[list[str]]
    lines: list[int]
    notes: list[str]
    """The text above and below it."""
    separator: str
    facts: Facts
    date_column: int | None
    _columns: dict[int, list[str]] = field(default_factory=dict)

    def column(self, k: int) -> list[str]:
        if k not in self._columns:
            self._columns[k] = [row[k] if k < len(row) else "" for row in self.rows]
        return self._columns[k]

    def sample(self, k: int) -> list[str]:
        """Some of a column's cells that are not missing, from all over it."""
        for stride in (len(self.rows) // 40 + 1, 1):
            cells = [
                row[k]
                for row in self.rows[::stride]
                if k < len(row) and not MISSING.fullmatch(row[k])
            ]
            if cells:
                break
        return cells[:60]

    def title(self, k: int) -> str:
        return " ".join(self.names[k]) or f"column {k + 1}"

    def title_words(self, k: int) -> str:
        return words(spaced(self.title(k)))

    def named(self, pattern: str) -> list[int]:
        """The columns of which a name, as `words`, is wholly this pattern."""
        return [
            k
            for k, names in enumerate(self.names)
            if any(re.fullmatch(pattern, words(n)) for n in names)
        ]

    def cells_beside(self, k: int) -> Iterator[str]:
        return (cell for row in self.rows[:50] for j, cell in enumerate(row[:100]) if j != k)


def find_table(sheet: Sheet) -> Table:
    rows = sheet.rows
    if not rows:
        raise ValueError("is empty")
    votes = Counter(
        k for row in rows[:_SAMPLE] for k, cell in enumerate(row[:120]) if starts_with_date(cell)
    )
    numeric = sum(any(map(is_number, row[:20])) for row in rows[:_SAMPLE])
    column = min(votes, key=lambda k: (-votes[k] * 2 // max(votes.values()), k), default=None)
    if column is not None and votes[column] * 110 < numeric:  # too few even for one date a day
        column = None
    if column is not None and votes[column] <= 2 and numeric > votes[column] + 2:
        dated = next(row for row in rows if len(row) > column and starts_with_date(row[column]))
        column = column if any(map(is_number, dated)) else None  # else it is a date in a title

    def is_data(row: list[str]) -> bool:
        if column is None:
            return (
                2 * sum(is_number(c) or is_clock(c) for c in row) >= sum(map(bool, row))
                and not row[0].endswith(":")
                and not _is_total(row)
            )
        return len(row) > column and starts_with_date(row[column])

    first, last = _extent(rows, is_data, column)
    header = _header(rows[:first], max(map(len, rows[first : first + 20])))
    body = []
    for k in range(first, last):
        row = rows[k]
        dateless = column is not None and (len(row) <= column or not row[column])
        if (column is not None and not dateless and row[column][:1].isdigit()) or is_data(row):
            body.append(k)
        elif row not in header and not _is_total(row):
            if not dateless and not (
                column is None and all(is_number(c) or MISSING.fullmatch(c) for c in row)
            ):
                raise ValueError(
                    f"line {sheet.lines[k]}: '{' '.join(row):.60}' is no row of this table"
                )
            body.append(k)
    width = max(len(rows[k]) for k in body)
    names = [
        [row[k] for row in header if k < len(row) and row[k]]
        for k in range(max([width, *map(len, header)]))
    ]
    notes = [" ".join(row) for row in (*rows[: first - len(header)], *rows[last:][:100])]
    return Table(
        names,
        [rows[k] for k in body],
        [sheet.lines[k] for k in body],
        notes,
        sheet.separator,
        sheet.facts,
        column,
    )


def _is_total(row: list[str]) -> bool:
    return any(_TOTAL.match(cell) for cell in row[:3] + row[-1:])


def _extent(
    rows: list[list[str]], is_data: Callable[[list[str]], bool], column: int | None
) -> tuple[int, int]:
    """Details above the header may hold dates and numbers too, but are few and lack the other."""
    top = [is_data(row) for row in rows[:_SAMPLE]]
    if not any(top):
        raise ValueError("has no rows of dates and numbers")
    first = top.index(True)
    for k in range(first + 1, min(len(top) - 1, 60)):
        if (
            not top[k]
            and top[k + 1]
            and rows[k] not in rows[:k]
            and not any(map(is_number, rows[k]))
        ):
            above = [row for row, data in zip(rows[:k], top, strict=False) if data]
            labelled = all(
                re.search(r"[^\W\d_]{2}", row[0]) or len(row) != len(rows[k + 1]) for row in above
            )
            first = (
                k + 1
                if labelled
                or (column is not None and not any(is_number(c) for row in above for c in row))
                else first
            )
    last = next(k for k in range(len(rows), 0, -1) if is_data(rows[k - 1]))
    while column is not None and last < len(rows) and not _is_total(rows[last]):
        row = rows[last]  # a broken date is an error, and one left out is that of the row above
        cell = row[column] if len(row) > column else "-"
        if not (cell[:1].isdigit() and len(row) > 1) and not (
            not cell and len(row) == len(rows[last - 1]) > 2
        ):
            break
        last += 1
    return first, last


def _header(above: list[list[str]], width: int) -> list[list[str]]:
    """Up to three rows: groups of names, names, and units."""
    header: list[list[str]] = []
    for row in reversed(above[-3:]):
        title = len(row) == 1 and width > 1
        detail = (
            len(header) > 0 and len(row) < 20 and (row[0].endswith(":") or any(map(is_number, row)))
        )
        if title or detail:
            break
        header.insert(0, row)
    return header
