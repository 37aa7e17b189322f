"""A series as the user writes it, turned into one value a step."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo

from commonwatt.arrays import Floats
from commonwatt.inputs.documents.schema import Number, Section
from commonwatt.inputs.readers.library import Library
from commonwatt.inputs.readers.units import Quantity
from commonwatt.inputs.time.clock import MINUTES_A_DAY, Clock, format_clock, window_minutes
from commonwatt.inputs.time.horizon import Horizon

if TYPE_CHECKING:
    from commonwatt.inputs.weather.site import Weather

LARGEST = 1e9
"""Beyond this size, a solver's tolerances no longer mean anything."""


@dataclass
class Context:
    """What a series is read against. Pass it as pydantic's validation context."""

    horizon: Horizon
    library: Library = field(default_factory=Library)
    weather: "Weather | None" = None
    stretch: "Stretch | None" = None
    blind: bool = False
    """Series cannot be checked, but the rest of the file can."""


@dataclass
class Stretch:
    """Reads a community over another horizon than its file's, for a simulation."""

    listed: int
    """The steps of the file's own horizon. Lists have that many values, and repeat."""
    needed: int
    """The steps that files must cover. Later ones repeat the day before; with 0, gaps stay NaN."""
    certain: list[Floats] = field(default_factory=list)
    """The series that follow from the clock alone, and so need no forecast."""
    repeated: bool = False

    def spread(self, values: Floats, steps: int) -> Floats:
        self.repeated |= self.needed > self.listed
        return np.resize(values, steps) if self.needed else np.full(steps, np.nan)


class Period(Section):
    opens: Clock = Field(alias="from")
    closes: Clock = Field(alias="to")
    value: Number


class ClockSeries(Section):
    """A value that depends on the time of day."""

    default: Number
    periods: tuple[Period, ...] = ()

    def values(self, horizon: Horizon) -> Floats:
        by_minute = np.full(MINUTES_A_DAY, np.nan)
        for period in self.periods:
            length = window_minutes(period.opens, period.closes)
            minutes = (period.opens + np.arange(length)) % MINUTES_A_DAY
            if len(taken := minutes[~np.isnan(by_minute[minutes])]):
                raise ValueError(f"two periods overlap at {format_clock(int(taken[0]))}")
            by_minute[minutes] = period.value
        by_minute[np.isnan(by_minute)] = self.default
        in_step = horizon.clock[:, None] + np.arange(horizon.step_minutes)
        return np.asarray(by_minute[in_step % MINUTES_A_DAY].mean(axis=1))


def _listed(value: Any, steps: int) -> Floats:
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError):
        values = None
    if values is None or values.ndim > 1 or value is None or isinstance(value, bool):
        raise ValueError(
            "should be a number, a list of numbers, {default, periods} or {file} "
            f"(found {value!r:.60})"
        )
    if values.ndim == 0:
        return np.full(steps, values)
    if len(values) != steps:
        raise ValueError(f"has {len(values)} values, but the horizon has {steps} steps")
    return values


def _resolve(quantity: Quantity, value: Any, info: ValidationInfo) -> Floats:
    context = info.context
    assert isinstance(context, Context), "a series needs a horizon to be read against"
    horizon, stretch, certain = context.horizon, context.stretch, False
    if context.blind:
        return np.zeros(horizon.steps)
    if not isinstance(value, dict):
        certain = not hasattr(value, "__len__") or isinstance(value, str)
        values = _listed(value, horizon.steps if stretch is None or certain else stretch.listed)
        if stretch is not None and not certain:
            values = stretch.spread(values, horizon.steps)
    elif "file" in value or "column" in value:
        values = context.library.values(
            value, quantity, horizon, stretch.needed if stretch else horizon.steps
        )
    elif not value.keys() & ClockSeries.model_fields.keys():
        from commonwatt.inputs.weather.derived import derive  # its own keys are series

        values = derive(value, context)
    else:
        values, certain = ClockSeries.model_validate(value).values(horizon), True
    if stretch is not None and certain:
        stretch.certain.append(values)
    if not np.abs(values).max() <= LARGEST and (stretch is None or stretch.needed):
        step = int(np.argmin(np.abs(values) <= LARGEST))
        raise ValueError(f"the value at {horizon.label(step)} is {values[step]}: not usable")
    return values


def _at_least_zero(values: Floats, info: ValidationInfo) -> Floats:
    if values.min() < 0:
        assert isinstance(info.context, Context)
        step = int(np.argmax(values < 0))
        when = info.context.horizon.label(step)
        raise ValueError(f"should not be negative, but is {values[step]:g} at {when}")
    return values


SignedPower = Annotated[Floats, PlainValidator(partial(_resolve, "power"))]
Power = Annotated[SignedPower, AfterValidator(_at_least_zero)]
Price = Annotated[Floats, PlainValidator(partial(_resolve, "price"))]
Charge = Annotated[Price, AfterValidator(_at_least_zero)]
Plain = Annotated[Floats, PlainValidator(partial(_resolve, "ratio"))]
Ratio = Annotated[Plain, AfterValidator(_at_least_zero)]
