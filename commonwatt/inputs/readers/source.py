"""The keys of a series that comes from a file."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from commonwatt.inputs.documents.schema import Number, Section
from commonwatt.inputs.time.clock import ZoneName
from commonwatt.inputs.time.horizon import parse_start


class SeriesFile(Section):
    """All but `file` are needed only where the file leaves a doubt, and a message says which."""

    file: str
    """The path of the file, relative to the community file."""
    column: str | None = None
    """The column's name, or some of its words. In a file with one row for each register of a
    meter, give the register's name. `"#3"` is the third column, and `A + B` adds two up."""
    unit: str | None = None
    """Such as W, kW, Wh, kWh, EUR/MWh or ct/kWh. The default is the unit that the file states, or
    else kW for power and per kWh for prices."""
    timezone: ZoneName | None = None
    """The zone of the time stamps, if the file names none. The default is the community's."""
    stamp: Literal["start", "end"] | None = None
    """Whether a time stamp marks the start or the end of its interval. With `end`, an hourly value
    stamped 13:00 covers 12:00 to 13:00. The default is the start, unless the file shows that it
    stamps the ends."""
    scale: Number = 1.0
    """Multiplies the value, once it is in kW or per kWh."""
    offset: Number = 0.0
    """Is added to the value after `scale` has been applied."""
    fill: Literal["none", "interpolate", "zero", "previous_day"] | None = None
    """How gaps are filled. By default, a gap of up to two hours is interpolated and a longer one
    is an error. With `none`, every gap is an error."""
    where: dict[str, str] = Field(default_factory=dict)
    """Maps column names to values. Only the rows that have these values are read."""
    cumulative: bool | None = None
    """Whether the values are a counter's readings."""
    typical_year: bool | None = None
    """Whether the file's values stand for any year. This is the default for EPW and TMY files."""
    dates: Literal["day_first", "month_first"] | None = None
    """How to read an ambiguous date: 01/02/2024 is 1 February with `day_first`, and 2 January with
    `month_first`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    sheet: str | None = None
    """The sheet to read, if the file is a workbook."""
    encoding: str | None = None
    """The encoding of the text, such as cp1250."""
    start: Annotated[datetime, PlainValidator(parse_start)] | None = None
    """The time of the first row, in a file without dates."""
    step_minutes: Annotated[int, Field(ge=1)] | None = None
    """The time between the rows of a file without dates. The default is the community's step."""
