"""Day-ahead prices of Spain and Portugal, as OMIE publishes them.

Every layout numbers the hours or quarters of a day from midnight in Madrid, Portugal's too.
"""

import re

from commonwatt.inputs.readers.formats import delimited
from commonwatt.inputs.readers.formats.sheet import Facts, Sheet

_OPENING = re.compile(r'^[" ]*(OMI?E\w?\W+Mercado|MARGINALPDBC)', re.IGNORECASE | re.MULTILINE)
_DATE = re.compile(r"(?P<day>\d\d?)/(?P<month>\d\d?)/(?P<year>\d{4})")
_PERIOD = re.compile(r"(?P<number>\d{1,3})|H(?P<hour>\d\d?)Q(?P<quarter>[1-4])", re.IGNORECASE)
_MARGINAL_HEADER = [
    "Year",
    "Month",
    "Day",
    "Period",
    "Precio marginal en el sistema portugués (EUR/MWh) Portugal PT",
    "Precio marginal en el sistema español (EUR/MWh) España Spain ES",
]

_Row = tuple[int, list[str]]
"""A line's number, and its cells."""


def recognises(text: str) -> bool:
    """Whether it opens with the title of a report, or of a marginalpdbc file."""
    return bool(_OPENING.search(text[:200]))


def read(text: str) -> Sheet:
    """A row for each period. Files of several days may have been joined."""
    raw = delimited.read(text)
    lines = list(zip(raw.lines, raw.rows, strict=True))
    header = next((row for row in lines if row[1][0].lower() == "fecha"), None)
    if "MARGINALPDBC" in text[:200].upper():
        rows = [(1, _MARGINAL_HEADER), *((n, cells) for n, cells in lines if cells[0].isdigit())]
    elif header:
        rows = [header, *_listed(lines)]
    else:
        rows = _transposed(lines)
    sheet = Sheet.of_text(rows, raw.separator)
    sheet.facts = Facts(timezone="Europe/Madrid", cumulative=False)
    return sheet


def _listed(lines: list[_Row]) -> list[_Row]:
    """From a report with a row for each period."""
    return [
        (line, [_iso(cells[0]), _period(cells[1]), *cells[2:]])
        for line, cells in lines
        if len(cells) > 1 and _DATE.fullmatch(cells[0])
    ]


def _transposed(lines: list[_Row]) -> list[_Row]:
    """From a report with a row for each series, and a column for each period."""
    date = None
    periods: list[str] = []
    values: dict[tuple[str, str], dict[str, str]] = {}
    first_lines: dict[tuple[str, str], int] = {}
    for line, (name, *cells) in lines:
        if _OPENING.match(name):
            date = next(map(_iso, filter(_DATE.fullmatch, cells)), None)
            periods = []
        elif cells and not periods and all(map(_PERIOD.fullmatch, cells)):
            periods = list(map(_period, cells))
            if periods != sorted(periods, key=int):
                raise ValueError(f"line {line}: its periods are not those of one day")
        elif cells and periods:
            if date is None:
                raise ValueError("its title lacks the day of delivery, such as 17/04/2024")
            if len(cells) > len(periods):
                raise ValueError(f"line {line} has more values than the {len(periods)} periods")
            for period, cell in zip(periods, cells, strict=False):
                values.setdefault((date, period), {})[name] = cell
                first_lines.setdefault((date, period), line)
    names = list(dict.fromkeys(name for row in values.values() for name in row))
    rows = [
        (first_lines[when], [*when, *(row.get(name, "") for name in names)])
        for when, row in values.items()
    ]
    return [(1, ["Fecha", "Periodo", *names]), *rows]


def _iso(date: str) -> str:
    return _DATE.sub(r"\g<year>-\g<month>-\g<day>", date)


def _period(label: str) -> str:
    """Its number in the day: H2Q1 is the fifth quarter."""
    match = _PERIOD.fullmatch(label)
    if match is None or match["number"]:
        return label
    return str(4 * (int(match["hour"]) - 1) + int(match["quarter"]))
