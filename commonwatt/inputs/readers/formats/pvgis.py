"""What PVGIS states beside its tables: the place, and when in each hour it saw the sun."""

import re
from dataclasses import replace

from commonwatt.inputs.readers.formats import delimited, json_records
from commonwatt.inputs.readers.formats.sheet import Sheet

_NUMBER = r'[^:\n]*:[\s",;]*(?P<number>-?\d+(?:[.,]\d+)?)'
_OFFSET = "irradiance.time.offset"


def recognises(text: str) -> bool:
    """Whether it is PVGIS's JSON, or a CSV file that states the irradiance's time offset."""
    if json_records.recognises(text):
        return '"radiation_db"' in text
    return stated_offset_h(text[:2000]) is not None


def read(text: str) -> Sheet:
    """Its table of hours."""
    sheet = json_records.read(text) if json_records.recognises(text) else delimited.read(text)
    sheet.facts = replace(
        sheet.facts,
        pvgis=True,
        unit=None,
        latitude=_stated("latitude", text),
        longitude=_stated("longitude", text),
        irradiance_offset_h=stated_offset_h(text),
    )
    return sheet


def stated_offset_h(text: str) -> float | None:
    """The hours from a row's stamp to the moment for which its irradiance holds."""
    return _stated(_OFFSET, text)


def _stated(name: str, text: str) -> float | None:
    match = re.search(name + _NUMBER, text, re.IGNORECASE)
    return float(match["number"].replace(",", ".")) if match else None
