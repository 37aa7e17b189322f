"""Any supported file as rows of text."""

import csv
import io
import json
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from commonwatt.errors import suggestion
from commonwatt.inputs import limits
from commonwatt.inputs.documents.text import Warn, decoded, read_bytes

_SEPARATORS = "\t;|,"


@dataclass
class Sheet:
    """Its rows that are not empty, without empty cells at their ends."""

    rows: list[list[str]]
    lines: list[int]
    separator: str = ""
    """Empty if the format has none."""
    facts: dict[str, Any] = field(default_factory=dict)
    """What the format itself says: `unit`, `typical`, `latitude`, `longitude`."""

    @staticmethod
    def of(rows: Iterable[tuple[int, Sequence[str]]], separator: str = "") -> "Sheet":
        sheet = Sheet([], [], separator)
        for line, raw in rows:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                sheet.rows.append(cells)
                sheet.lines.append(line)
        return sheet


def read_sheet(
    path: Path, warn: Warn, sheet: str | None = None, encoding: str | None = None
) -> Sheet:
    """The content says which format it is, not the name."""
    raw = read_bytes(path)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(raw, sheet)
    if raw.startswith(b"PAR1"):
        return _parquet(raw)
    text = decoded(raw, path, warn, encoding)
    if text.startswith("LOCATION,") and "DATA PERIODS" in text[:20_000]:
        return _epw(text)
    if re.match(r"\s*<[?!a-zA-Z]", text[:200]) and text.rstrip().endswith(">"):
        return _xml(text)
    return _json(text) if re.match(r'\s*(\{|\[\s*\{)\s*"', text[:200]) else _delimited(text)


def _delimited(text: str) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[ \t]*$', text[:20], re.IGNORECASE | re.MULTILINE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:100_000])
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        return Sheet.of(((reader.line_num, cells) for cells in reader), separator)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _separator(sample: str) -> str:
    """The first that most lines have. A comma comes last, since it may be a decimal mark."""
    lines = [line for line in re.sub(r'"[^"\n]*"', "0", sample).split("\n") if line.strip()][:400]
    numeric = [line for line in lines if re.search(r"\d", line)] or lines
    for mark in _SEPARATORS:
        if 2 * sum(mark in line for line in numeric) > len(numeric):
            lone = (
                mark == ","
                and "," not in lines[0]
                and all(re.fullmatch(r"-?\d+(,\d+)?", x.strip()) for x in lines[1:])
            )
            return ";" if lone and not lines[0][:1].isdigit() else mark
    widths = Counter(len(line.split()) for line in numeric)
    return " " if widths and widths.most_common(1)[0][0] > 1 else ";"


def _text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        return (
            f"{value!r}0" if re.search(r"\.\d{3}$", repr(value)) else repr(value)
        )  # never a thousands mark
    if isinstance(value, datetime):  # spreadsheets keep times as fractions of a day
        return (value + timedelta(microseconds=500_000)).replace(microsecond=0).isoformat()
    if isinstance(value, time | timedelta):
        since = (
            datetime.combine(date.min, value) - datetime.min if isinstance(value, time) else value
        )
        minutes, seconds = divmod(round(since.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def _typed(rows: Iterable[Iterable[object]]) -> Sheet:
    return Sheet.of(enumerate(([_text(value) for value in row] for row in rows), start=1))


def _workbook(raw: bytes, name: str | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                _check_size(sum(part.file_size for part in archive.infolist()))
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [n for n in book.sheet_names if name is None or n.strip().lower() == name.lower()]
        if not names:
            raise ValueError(f"has no sheet '{name}'; {suggestion(name or '', book.sheet_names)}")
        sheets = {
            n: _typed(book.get_sheet_by_name(n).to_python(skip_empty_area=False)) for n in names
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"is no spreadsheet that can be read: {error}") from None
    sizes = {
        n: sum(len(row) > 1 and any(c[:1].isdigit() for c in row) for row in s.rows)
        for n, s in sheets.items()
    }
    filled = [n for n in names if 4 * sizes[n] > max(sizes.values())] or names[:1]
    if len(filled) > 1:
        raise ValueError(f"has several sheets of data; set sheet to one of: {', '.join(filled)}")
    return sheets[filled[0]]


def _parquet(raw: bytes) -> Sheet:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        _check_size(8 * file.metadata.num_rows * file.metadata.num_columns)
        columns = file.read().to_pydict()
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"is no Parquet file that can be read: {error}") from None
    return _typed([list(columns), *zip(*columns.values(), strict=True)])


def _check_size(unpacked: int) -> None:
    if unpacked > limits.FILE_BYTES:
        raise ValueError(f"unpacks to more than the limit of {limits.FILE_BYTES // 10**6} MB")


def _records(records: list[dict[str, Any]]) -> Sheet:
    names = list(dict.fromkeys(name for record in records for name in record))
    return _typed([names, *([record.get(name) for name in names] for record in records)])


def _xml(text: str) -> Sheet:
    """A flat list of records, as GME publishes its prices."""
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise ValueError("XML with a DOCTYPE is not read; is this a web page, not the download?")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise ValueError(f"is not valid XML: {error}") from None
    flat = [entry for entry in root if len(entry) and not any(map(len, entry))]
    if not flat:
        raise ValueError("this XML is no flat list of records; download it as CSV instead")
    sheet = _records([{part.tag.rpartition("}")[2]: part.text for part in entry} for entry in flat])
    if "Prezzi" in flat[0].tag:
        sheet.facts |= {"unit": "EUR/MWh", "timezone": "Europe/Rome"}
    return sheet


def _json(text: str) -> Sheet:
    """The longest list of flat records in it, as in the JSON of PVGIS."""
    try:
        waiting, found = [json.loads(text)], []
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not valid JSON: {error}") from None
    while waiting:
        if isinstance(node := waiting.pop(), dict):
            waiting += node.values()
        elif isinstance(node, list) and all(isinstance(entry, dict) for entry in node):
            found.append(node)
    sheet = _records(max(found, key=len, default=[]))
    if '"radiation_db"' in text[:2000]:
        sheet.facts |= {"pvgis": True}
    return sheet


def _epw(text: str) -> Sheet:
    from pvlib.iotools import read_epw

    try:
        table, place = read_epw(io.StringIO(text), coerce_year=2025)
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise ValueError(f"is no EPW file that pvlib can read: {error}") from None
    missing = {
        "temp_air": 99.9,
        "ghi": 9999,
        "dni": 9999,
        "dhi": 9999,
        "wind_speed": 999,
        "relative_humidity": 999,
    }
    columns = [table[name].where(table[name] < mark) for name, mark in missing.items()]
    sheet = _typed([["time", *missing], *zip(table.index.to_pydatetime(), *columns, strict=True)])
    sheet.facts |= {"typical": True, "latitude": place["latitude"], "longitude": place["longitude"]}
    return sheet
