"""EnergyPlus weather files, through pvlib."""

import io
import re
from datetime import UTC
from typing import Any

import numpy as np

from commonwatt.inputs.readers.formats import pvgis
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
_LEAP_DAY = re.compile(r"^\d+, *0?2, *29,", re.MULTILINE)


def recognises(text: str) -> bool:
    """Whether it has the header of an EPW file."""
    return text.startswith("LOCATION,") and "DATA PERIODS" in text[:20_000]


def read(text: str) -> Sheet:
    """A row for each hour of its typical year."""
    from pvlib.iotools import read_epw

    year = 2024 if _LEAP_DAY.search(text) else 2025
    try:
        table, place = read_epw(io.StringIO(text), coerce_year=year)
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise ValueError(f"is no EPW file that pvlib can read: {error}") from None
    columns = {name: table[name].where(table[name] < mark) for name, mark in _MISSING_MARKS.items()}
    after_end = pvgis.stated_offset_h(text[:20_000])
    after_start = None if after_end is None else after_end + 1
    times = table.index
    from_pvgis = after_end is not None or "ECMWF/ERA" in text[:200]
    if from_pvgis and _runs_on_utc(columns["ghi"], place, after_start):
        times = times.tz_localize(None).tz_localize(UTC)
    rows = zip(times.to_pydatetime(), *columns.values(), strict=True)
    sheet = Sheet.of_values([["time", *columns], *rows])
    sheet.facts = Facts(
        typical_year=True,
        latitude=place["latitude"],
        longitude=place["longitude"],
        irradiance_offset_h=after_start,
    )
    return sheet


def _runs_on_utc(ghi: Any, place: dict[str, Any], offset_h: float | None) -> bool:
    """PVGIS writes its hours in UTC under a header that names the local zone.

    Since that may be mended, the clock is taken on which the light peaks nearer to solar noon.
    """
    hours = ghi.index.hour.to_numpy() + (0.5 if offset_h is None else offset_h)
    light = ghi.fillna(0).to_numpy()

    def agreement(zone_h: float) -> float:
        solar_hours = hours - zone_h + place["longitude"] / 15
        return float(light @ np.cos((solar_hours - 12) * np.pi / 12))

    return agreement(0) >= agreement(place["TZ"])
