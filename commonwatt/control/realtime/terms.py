"""What every member knows of the community's prices."""

from dataclasses import dataclass, replace

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.protocols.band import Band


@dataclass(frozen=True, kw_only=True)
class Terms:
    """As expected over the steps in view."""

    horizon: Horizon
    steps_today: int
    """How many of them are today's."""
    buy: Floats
    sell: Floats
    sharing_value: Floats
    renewable_only: bool
    """Whether only renewable exports earn that value."""
    typical_price: float
    """Per kWh, so that nothing depends on the currency."""


@dataclass(frozen=True, kw_only=True)
class TermsNow:
    """As they are in the present step."""

    buy: float
    sell: float
    sharing_value: float


def beyond_peak(band: Band, peak_kw: float) -> Band:
    """A band that stands for a charge on a peak, once today's imports have reached this one."""
    return replace(band, upper=np.maximum(band.upper, peak_kw))
