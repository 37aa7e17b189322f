"""The keys of a series that comes from a file."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from commonwatt.inputs.clock import ZoneName
from commonwatt.inputs.horizon import parse_start
from commonwatt.inputs.schema import Number, Section


class SeriesFile(Section):
    """All but `file` are needed only where the file leaves a doubt, and a message says which."""

    file: str
    """Relative to the community file."""
    column: str | None = None
    """A column's name or some of its words; in a file with a row a register, the register's."""
    unit: str | None = None
    """Such as W, kW, Wh, kWh, EUR/MWh or ct/kWh. By default the file's, else kW or per kWh."""
    timezone: ZoneName | None = None
    """Of stamps for which the file names none. By default the community's."""
    stamp: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks."""
    scale: Number = 1.0
    """Multiplies the value, once it is in kW or per kWh."""
    offset: Number = 0.0
    """Is added after that."""
    fill: Literal["none", "interpolate", "zero", "previous_day"] | None = None
    """For gaps. By default those up to two hours are interpolated, and longer ones are errors."""
    where: dict[str, str] = Field(default_factory=dict)
    """Only the rows in which these columns have these values."""
    cumulative: bool | None = None
    """Whether the values are a counter's readings."""
    typical_year: bool | None = None
    """Lay the file's year onto any year. EPW and TMY files are, by default."""
    dates: Literal["day_first", "month_first"] | None = None
    """The order in a date such as 01/02/2024."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    sheet: str | None = None
    """Of a workbook."""
    encoding: str | None = None
    """Such as cp1250."""
    start: Annotated[datetime, PlainValidator(parse_start)] | None = None
    """The time of the first row, in a file without dates."""
    step_minutes: Annotated[int, Field(ge=1)] | None = None
    """Between the rows of such a file. By default the community's."""
