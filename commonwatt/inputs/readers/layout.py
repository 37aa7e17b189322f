"""Finds the table in a sheet: under titles, above footers, and with headers of several rows."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from commonwatt.arrays import Ints
from commonwatt.inputs.readers.clocks import is_clock
from commonwatt.inputs.readers.dates import STAMP, starts_with_date
from commonwatt.inputs.readers.formats.sheet import Facts, Sheet
from commonwatt.inputs.readers.numbers import MISSING, is_number

MOST_SEARCHED_COLUMNS = 120
"""Dates and times are looked for only in this many."""
_SAMPLE = 400
_TALLEST_HEADER = 30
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
    unaccented = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", unaccented))


def spaced(name: str) -> str:
    """With a space between words that were run together: HourUTC, intervalEnd, utctime."""
    return _JOINT.sub(" ", name)


@dataclass
class Table:
    """The rows of data in a sheet, as text. Columns are given by their position `k`."""

    names: list[list[str]]
    """For each column, its cells in the rows of the header."""
    labels: list[list[str]]
    """For each column, what stands over it or its group further up, such as a meter's id."""
    rows: list[list[str]]
    lines: list[int]
    notes: list[str]
    """The text above and below it."""
    separator: str
    facts: Facts
    date_column: int | None
    _columns: dict[int, list[str]] = field(default_factory=dict)

    def column(self, k: int) -> list[str]:
        """All its cells, with an empty one where a row is too short."""
        if k not in self._columns:
            self._columns[k] = [row[k] if k < len(row) else "" for row in self.rows]
        return self._columns[k]

    def cells(self, k: int, rows: Ints) -> list[str]:
        """A column's cells in these rows."""
        column = self.column(k)
        return [column[row] for row in rows.tolist()]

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
        """A column's name, as a message shows it."""
        return " ".join(self.names[k]) or f"column {k + 1}"

    def full_title(self, k: int) -> str:
        """With its labels, which tell it from columns of the same name."""
        return " ".join(dict.fromkeys([*self.labels[k], *self.names[k]])) or self.title(k)

    def title_words(self, k: int) -> str:
        """Its title as plain `words`, with those that were run together parted."""
        return words(spaced(self.title(k)))

    def named(self, pattern: str) -> list[int]:
        """The columns of which a name, as `words`, is wholly this pattern."""
        return [
            k
            for k, names in enumerate(self.names)
            if any(re.fullmatch(pattern, words(n)) for n in names)
        ]

    def legends(self, names: list[str]) -> list[str]:
        """The notes that explain any of these names, such as `P: PV system power (W)`."""
        openings = tuple(f"{name}:" for name in names)
        return [note for note in self.notes if note.startswith(openings)]

    def cells_beside(self, k: int) -> Iterator[str]:
        """Some cells of the other columns, which may show how the file writes numbers."""
        return (cell for row in self.rows[:50] for j, cell in enumerate(row[:100]) if j != k)


def find_table(sheet: Sheet) -> Table:
    """Tell a sheet's header, rows and notes apart. Rows of totals are left out."""
    rows = sheet.rows
    if not rows:
        raise ValueError("is empty")
    date_column = _date_column(rows)
    first = _first_row(rows, date_column)
    end = _end_row(rows, date_column)
    header = _header(rows[:first], width=max(map(len, rows[first : first + 20])))
    body: list[int] = []
    since_total = first
    for k in range(first, end):
        row = rows[k]
        if _starts_with_digit(row, date_column) or _is_data(row, date_column):
            body.append(k)
        elif _is_total(row) or _is_bare_subtotal(rows, k, since_total, date_column):
            since_total = k + 1
        elif row not in header:
            if not _is_incomplete_data(row, date_column):
                text = " ".join(row)
                raise ValueError(f"line {sheet.lines[k]}: '{text:.60}' is no row of this table")
            body.append(k)
    data = [rows[k] for k in body]
    width = max(map(len, header + data))
    around = rows[: first - len(header)] + rows[end : end + 100]
    return Table(
        names=[[row[k] for row in header if _cell(row, k)] for k in range(width)],
        labels=_labels(rows[:first][-_TALLEST_HEADER:-1], width),
        rows=data,
        lines=[sheet.lines[k] for k in body],
        notes=[" ".join(row) for row in around],
        separator=sheet.separator,
        facts=replace(sheet.facts, remarks=sheet.facts.remarks + _on_bare_totals(sheet, end)),
        date_column=date_column,
    )


def _cell(row: list[str], k: int) -> str:
    return row[k] if k < len(row) else ""


def _date_column(rows: list[list[str]]) -> int | None:
    dates = Counter(
        k
        for row in rows[:_SAMPLE]
        for k, cell in enumerate(row[:MOST_SEARCHED_COLUMNS])
        if starts_with_date(cell)
    )
    if not dates:
        return None
    most = max(dates.values())
    column = min(k for k, count in dates.items() if 2 * count > most)
    numeric_rows = sum(any(map(is_number, row[:20])) for row in rows[:_SAMPLE])
    if dates[column] * 110 < numeric_rows:  # too few even for one date a day
        return None
    if dates[column] <= 2 and numeric_rows > dates[column] + 2:
        dated = next(row for row in rows if starts_with_date(_cell(row, column)))
        if not any(map(is_number, dated)):  # it is a date in a title
            return None
    return column


def _is_data(row: list[str], date_column: int | None) -> bool:
    if date_column is not None:
        return starts_with_date(_cell(row, date_column))
    figures = sum(is_number(cell) or is_clock(cell) for cell in row)
    filled = sum(map(bool, row))
    return 2 * figures >= filled and not row[0].endswith(":") and not _is_total(row)


def _starts_with_digit(row: list[str], date_column: int | None) -> bool:
    """Whether its date does. Such a row is kept, so that a broken date becomes an error."""
    return date_column is not None and _cell(row, date_column)[:1].isdigit()


def _is_incomplete_data(row: list[str], date_column: int | None) -> bool:
    """It lacks its date or, in a table without dates, most of its values."""
    if date_column is not None:
        return not _cell(row, date_column)
    return all(is_number(cell) or MISSING.fullmatch(cell) for cell in row)


def _is_total(row: list[str]) -> bool:
    return any(_TOTAL.match(cell) for cell in row[:3] + row[-1:])


def _is_bare_subtotal(rows: list[list[str]], k: int, since: int, date_column: int | None) -> bool:
    """Whether row `k` has no time, and adds up the rows from `since` on without saying so."""
    if date_column is None or k - since < 2 or _cell(rows[k], date_column):
        return False
    if _continues_the_day(rows, k, date_column) or _is_dated_beside(rows, k):
        return False
    for column, cell in enumerate(rows[k]):
        cells = [cell, *(_cell(row, column) or "0" for row in rows[since:k])]
        try:
            total, *parts = (float(text.replace(",", ".")) for text in cells)
        except ValueError:
            continue
        if math.isclose(total, sum(parts), rel_tol=1e-3):
            return True
    return False


def _is_dated_beside(rows: list[list[str]], k: int) -> bool:
    """Whether row `k` goes on with a column of dates, as a longer table beside the first does."""
    pairs = zip(rows[k], rows[k - 1], strict=False)
    return any(starts_with_date(cell) and starts_with_date(above) for cell, above in pairs)


def _continues_the_day(rows: list[list[str]], k: int, date_column: int) -> bool:
    """Whether row `k` leaves out its date, in a table that gives it on a day's first row only."""
    row = rows[k]
    above = STAMP.fullmatch(_cell(rows[k - 1], date_column))
    has_time = _cell(row, date_column + 1) or any(map(is_clock, row))
    if not has_time or (above and above["rest"]):
        return False
    every_row_is_dated = above and k > 1 and starts_with_date(_cell(rows[k - 2], date_column))
    return not every_row_is_dated or any(map(is_clock, row))


def _on_bare_totals(sheet: Sheet, end: int) -> tuple[str, ...]:
    """A warning if the row under the table could also be a value that lost its time."""
    row = sheet.rows[end] if end < len(sheet.rows) else []
    if row and not row[0] and all(is_number(cell) for cell in row if cell):
        return (f"line {sheet.lines[end]} has no time, so it is taken as totals and left out",)
    return ()


def _first_row(rows: list[list[str]], date_column: int | None) -> int:
    """Details above the header may hold dates and numbers too, but are few and lack the other."""
    is_data = [_is_data(row, date_column) for row in rows[:_SAMPLE]]
    if not any(is_data):
        raise ValueError("has no rows of dates and numbers")
    first = is_data.index(True)
    for k in range(first + 1, min(len(is_data) - 1, 60)):
        over_data = not is_data[k] and is_data[k + 1]
        if not over_data or rows[k] in rows[:k] or any(map(is_number, rows[k])):
            continue
        # Row k is the header if all that looked like data above it are details.
        above = [rows[j] for j in range(k) if is_data[j]]
        width = len(rows[k + 1])
        labelled = all(re.search(r"[^\W\d_]{2}", row[0]) or len(row) != width for row in above)
        has_numbers = any(is_number(cell) for row in above for cell in row)
        if labelled or (date_column is not None and not has_numbers):
            first = k + 1
    return first


def _end_row(rows: list[list[str]], date_column: int | None) -> int:
    """The first row below the table."""
    end = next(k for k in range(len(rows), 0, -1) if _is_data(rows[k - 1], date_column))
    while date_column is not None and end < len(rows) and not _is_total(rows[end]):
        row = rows[end]
        broken_date = _starts_with_digit(row, date_column) and len(row) > 1
        empty_date = date_column < len(row) and not row[date_column]
        fits = empty_date and len(row) > 2 and len(row) == len(rows[end - 1])
        continues = fits and _continues_the_day(rows, end, date_column)
        if not (broken_date or continues or (empty_date and _is_dated_beside(rows, end))):
            break
        end += 1
    return end


def _header(above: list[list[str]], width: int) -> list[list[str]]:
    """Up to three rows: groups of names, names, and units."""
    header: list[list[str]] = []
    for row in reversed(above[-3:]):
        title = len(row) == 1 and width > 1
        key_and_value = row[0].endswith(":") or any(map(is_number, row))
        detail = bool(header) and len(row) < 20 and key_and_value
        period = bool(header) and len(row) > 1 and starts_with_date(row[-1])
        if title or detail or period:
            break
        header.insert(0, row)
    return header


def _labels(above: list[list[str]], width: int) -> list[list[str]]:
    """By column. A cell also covers the empty ones to its right, as a merged cell does."""
    labels: list[list[str]] = [[] for _ in range(width)]
    for row in above:
        label = ""
        for k in range(width if len(row) > 1 else 0):
            label = _cell(row, k) or label
            if label and not starts_with_date(label):
                labels[k].append(label)
    return labels
