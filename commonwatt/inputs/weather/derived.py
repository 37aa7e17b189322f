"""Series that follow from others: a lookup table, panels in the sun, a building's demand."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from commonwatt.arrays import Floats
from commonwatt.errors import suggestion
from commonwatt.inputs.documents.schema import Efficiency, NonNegative, Number, Section, Share
from commonwatt.inputs.series import Context, Plain
from commonwatt.inputs.weather.building import Building
from commonwatt.inputs.weather.site import outdoor_c, weather_of

_TEMPERATURE_COEFFICIENT = -0.004
"""Of crystalline silicon, for each degree above 25 °C."""


class Lookup(Section):
    """Linear between the points of a table and flat beyond them: a COP, or a turbine's curve."""

    table: tuple[tuple[Number, Number], ...]
    """Pairs of input and value, with rising inputs."""
    of: Plain | None = None
    """The input; by default the outdoor temperature."""

    @field_validator("table")
    @classmethod
    def _rising(cls, table: tuple[tuple[float, float], ...]) -> Any:
        if not table or any(a[0] >= b[0] for a, b in pairwise(table)):
            raise ValueError("should be pairs such as [[-7, 2.1], [7, 3.2]], with rising inputs")
        return table

    def values(self, context: Context) -> Floats:
        inputs, values = np.array(self.table).T
        return np.asarray(
            np.interp(outdoor_c(context) if self.of is None else self.of, inputs, values)
        )


class _Plane(Section):
    tilt: Annotated[Number, Field(ge=0, le=90)] = 30
    """Degrees from the horizontal."""
    azimuth: Annotated[Number, Field(ge=0, le=360)] = 180
    """Degrees clockwise from north: 90 is east and 180 south."""

    def irradiance(self, context: Context) -> Floats:
        return weather_of(context).on_plane(context.horizon, self.tilt, self.azimuth)


class Panels(_Plane):
    """PV output by pvlib's PVWatts and Faiman models. Without a temperature, cells are at 25 °C."""

    peak_kw: NonNegative
    """Rated power."""
    losses: Share = 0.14
    """In the inverter, cables and dirt."""

    def values(self, context: Context) -> Floats:
        from pvlib import pvsystem, temperature

        sun, air_c = self.irradiance(context), weather_of(context).temperature_c
        cell_c = 25.0 if air_c is None else temperature.faiman(sun, air_c)
        direct_kw = pvsystem.pvwatts_dc(sun, cell_c, self.peak_kw, _TEMPERATURE_COEFFICIENT)
        return np.asarray(direct_kw * (1 - self.losses))


class Collector(_Plane):
    """Solar heat: area * efficiency * irradiance."""

    area_m2: NonNegative
    """Of the absorbers."""
    efficiency: Efficiency = 0.5
    """The share of the irradiance that becomes useful heat."""

    def values(self, context: Context) -> Floats:
        return self.irradiance(context) * (self.area_m2 * self.efficiency / 1000)


FORMS: dict[str, type[Lookup | Panels | Collector | Building]] = {
    "table": Lookup,
    "peak_kw": Panels,
    "area_m2": Collector,
    "floor_m2": Building,
}
"""Each form by the key that marks it."""


def derive(keys: dict[str, Any], context: Context) -> Floats:
    for mark, form in FORMS.items():
        if mark in keys:
            return form.model_validate(keys, context=context).values(context)
    marks = ["default", "file", *FORMS]
    hints = [hint for key in keys if (hint := suggestion(str(key), marks)).endswith("?")]
    raise ValueError("; ".join([f"a series needs one of the keys {', '.join(marks)}", *hints]))
