"""CSV and its kin: text with a tab, semicolon, bar, comma or space between the cells."""

import csv
import io
import re
from collections import Counter

from commonwatt.inputs.readers.formats.sheet import Sheet

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(?P<separator>.)"?[ \t]*$', re.IGNORECASE | re.MULTILINE)


def read(text: str) -> Sheet:
    """Split by the separator that a first line such as `sep=;` declares, or else the lines show."""
    if declared := _DECLARED.match(text[:20]):
        separator = declared["separator"]
        text = text[declared.end() :]
    else:
        separator = _separator(text[:100_000])
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        return Sheet.of_text(((reader.line_num, cells) for cells in reader), separator)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _separator(sample: str) -> str:
    """The first that most lines have. A comma comes last, since it may be a decimal mark."""
    unquoted = re.sub(r'"[^"\n]*"', "0", sample)
    lines = [line for line in unquoted.split("\n") if line.strip()][:400]
    numeric = [line for line in lines if re.search(r"\d", line)] or lines
    for mark in _SEPARATORS:
        if 2 * sum(mark in line for line in numeric) > len(numeric):
            return ";" if mark == "," and _is_one_column_with_decimal_commas(lines) else mark
    widths = Counter(len(line.split()) for line in numeric)
    usual_width = max(widths, key=lambda width: widths[width], default=0)
    return " " if usual_width > 1 else ";"


def _is_one_column_with_decimal_commas(lines: list[str]) -> bool:
    header, *body = lines
    if "," in header or header[:1].isdigit():
        return False
    return all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in body)
