"""The cost of a kWh from a fuel."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from commonwatt.devices.base import Heater
from commonwatt.inputs.documents.schema import NonNegative, Number, Positive, Section


class Fuel(Section):
    """cost_per_kwh = price / (heating_value_kwh * efficiency)"""

    price: NonNegative
    """For a unit of fuel, such as a kilogram or a cubic metre."""
    heating_value_kwh: Positive
    """The lower heating value of that unit."""
    efficiency: Annotated[Number, Field(gt=0, le=1.2)]
    """A boiler's thermal one, or a generator's electrical one."""


class Burner(Heater):
    """A heater that pays for fuel."""

    cost_per_kwh: NonNegative = 0.0
    """Of a boiler's heat, or a generator's electricity. Give this or `fuel`."""
    fuel: Fuel | None = None
    """What it burns."""

    @model_validator(mode="after")
    def _cost_of_fuel(self) -> Self:
        fuel = self.fuel
        cost = None if fuel is None else fuel.price / (fuel.heating_value_kwh * fuel.efficiency)
        self._derive("cost_per_kwh", "fuel", cost)
        return self
