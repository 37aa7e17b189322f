"""The community's place and weather, and the sun on a tilted plane, through pvlib."""

from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from commonwatt.arrays import Floats
from commonwatt.inputs.documents.schema import Number, Section
from commonwatt.inputs.series import Plain
from commonwatt.inputs.time.horizon import Horizon


class Weather(Section):
    """Irradiance is in W/m². Without `dni` and `dhi`, the Erbs model splits `ghi`."""

    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """Degrees north."""
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """Degrees east."""
    temperature_c: Plain | None = None
    """Of the outdoor air."""
    ghi: Plain | None = None
    """Global irradiance on the horizontal."""
    dni: Plain | None = None
    """Direct irradiance, facing the sun."""
    dhi: Plain | None = None
    """Diffuse irradiance on the horizontal."""

    def outdoor_c(self) -> Floats:
        """The air's temperature, for a series that cannot do without it."""
        if self.temperature_c is None:
            raise ValueError("needs temperature_c in the community's weather")
        return self.temperature_c

    def on_plane(self, horizon: Horizon, tilt: float, azimuth: float) -> Floats:
        """In W/m², by the Hay-Davies model with the sun at the middle of each step."""
        from pvlib import irradiance

        if (tilt, azimuth) not in self._known:
            sky = self._sky(horizon)
            total = irradiance.get_total_irradiance(tilt, azimuth, **sky, model="haydavies")
            on_plane = np.nan_to_num(np.asarray(total["poa_global"])).clip(min=0)
            gaps = 0 * sky["ghi"]  # NaN wherever the weather has no value
            self._known[tilt, azimuth] = on_plane + gaps
        return np.asarray(self._known[tilt, azimuth])

    @cached_property
    def _known(self) -> dict[object, Any]:
        return {}

    def _sky(self, horizon: Horizon) -> Any:
        import pandas as pd
        from pvlib import irradiance, solarposition

        if self.latitude is None or self.longitude is None or self.ghi is None:
            raise ValueError("needs latitude, longitude and ghi in the community's weather")
        if "sky" not in self._known:
            middles = pd.to_datetime(
                horizon.edges[:-1] + 30 * horizon.step_minutes, unit="s", utc=True
            )
            sun = solarposition.get_solarposition(middles, self.latitude, self.longitude)
            zenith = sun["apparent_zenith"].to_numpy()
            ghi = self.ghi.clip(min=0)
            parts = {"dni": self.dni, "dhi": self.dhi}
            if self.dni is None or self.dhi is None:
                parts = irradiance.erbs(ghi, zenith, middles.day_of_year.to_numpy())
            self._known["sky"] = {
                "solar_zenith": zenith,
                "solar_azimuth": sun["azimuth"].to_numpy(),
                "dni_extra": irradiance.get_extra_radiation(middles.day_of_year.to_numpy()),
                "ghi": ghi,
                "dni": parts["dni"],
                "dhi": parts["dhi"],
            }
        return self._known["sky"]
