"""EnergyPlus weather files, through pvlib."""

import io

from commonwatt.inputs.readers.formats.sheet import Facts, Sheet

_MISSING_MARKS = {
    "temp_air": 99.9,
    "ghi": 9999,
    "dni": 9999,
    "dhi": 9999,
    "wind_speed": 999,
    "relative_humidity": 999,
}
"""The columns that are read, each with the value that stands for a missing one."""


def recognises(text: str) -> bool:
    """Whether it has the header of an EPW file."""
    return text.startswith("LOCATION,") and "DATA PERIODS" in text[:20_000]


def read(text: str) -> Sheet:
    """A row for each hour of its typical year."""
    from pvlib.iotools import read_epw

    try:
        table, place = read_epw(io.StringIO(text), coerce_year=2025)
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise ValueError(f"is no EPW file that pvlib can read: {error}") from None
    columns = [table[name].where(table[name] < mark) for name, mark in _MISSING_MARKS.items()]
    rows = zip(table.index.to_pydatetime(), *columns, strict=True)
    sheet = Sheet.of_values([["time", *_MISSING_MARKS], *rows])
    sheet.facts = Facts(typical_year=True, latitude=place["latitude"], longitude=place["longitude"])
    return sheet
