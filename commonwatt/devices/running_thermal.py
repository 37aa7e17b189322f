"""The heat side of a house as it really runs: every circuit balances, whatever was planned."""

import math
from dataclasses import dataclass

from commonwatt import tolerances
from commonwatt.devices.base import Device
from commonwatt.devices.boiler import Boiler
from commonwatt.devices.chp import Chp
from commonwatt.devices.electric_boiler import ElectricBoiler
from commonwatt.devices.heat_demand import HeatDemand
from commonwatt.devices.heat_pump import HeatPump
from commonwatt.devices.room import Room
from commonwatt.devices.running import Running, SetPoint
from commonwatt.devices.running_electric import RunningStore
from commonwatt.devices.solar_thermal import SolarThermal
from commonwatt.devices.thermal_store import ThermalStore
from commonwatt.inputs.time.horizon import Horizon

_SUN, _PUMP, _BURNER, _TANK, _USER = range(5)
"""The order in which they make up for a shortage. Under a plan, tanks come before the sources."""


@dataclass(slots=True)
class Port:
    """One device on one circuit in one step. `kw` is what it delivers: heat, or cold."""

    least: float
    most: float
    kw: float
    rank: int
    on_from: float = 0.0
    """Between zero and this, a pump can only cycle within the step."""
    was_on: bool = False

    def move(self, by_kw: float) -> float:
        """As far as it can. Returns the rest."""
        before, self.kw = self.kw, min(max(self.kw + by_kw, self.least), self.most)
        return by_kw - (self.kw - before)


def balance(ports: list[Port], planned: bool) -> None:
    for port in ports:
        port.move(0.0)
    order = sorted(
        ports, key=lambda port: _SUN + 0.5 if planned and port.rank == _TANK else port.rank
    )
    if (short_kw := -sum(port.kw for port in ports)) < 0:  # store a surplus, then burn less
        order = sorted(ports, key=lambda port: (port.rank != _TANK, port.rank == _USER, -port.rank))
    for port in order:
        short_kw = port.move(short_kw)
    tanks = [port for port in ports if port.rank == _TANK]
    for pump in (
        port for port in ports if tolerances.WHOLE < port.kw < port.on_from - tolerances.WHOLE
    ):
        for target in (pump.on_from, 0.0) if pump.was_on else (0.0, pump.on_from):
            change = pump.kw - target
            if sum(t.least - t.kw for t in tanks) <= change <= sum(t.most - t.kw for t in tanks):
                pump.kw = target
                for tank in tanks:
                    change = tank.move(change)
                break


class RunningThermal(Running[Device]):
    """Any device on a circuit but a tank. `cold` says which kind of circuit is asking."""

    def __init__(self, device: Device, horizon: Horizon) -> None:
        super().__init__(device, horizon)
        if isinstance(device, HeatPump):
            self.state["on"] = device.running
        elif isinstance(device, Room):
            self.state["level"] = device.initial_c * device.capacity_kwh_per_c

    def resumed(self, expected: Device, first: int, steps: int) -> Device:
        if isinstance(expected, Room):
            return expected.model_copy(
                update={"initial_c": self.stored_kwh / expected.capacity_kwh_per_c}
            )
        return expected.model_copy(update={"running": self.state["on"]}) if self.state else expected

    def port(self, step: int, wanted: SetPoint | None, cold: bool) -> Port:
        asked = wanted or SetPoint()
        match device := self.device:
            case HeatDemand():
                return Port(-device.power_kw[step], 0.0, -device.power_kw[step], _USER)
            case SolarThermal():
                return Port(0.0, device.power_kw[step], asked.heat_kw if wanted else math.inf, _SUN)
            case Boiler():
                return Port(0.0, device.heat_kw, asked.heat_kw, _BURNER)
            case ElectricBoiler():
                return Port(
                    0.0,
                    device.electric_kw * device.efficiency,
                    asked.power_kw * device.efficiency,
                    _BURNER,
                )
            case Chp():
                self.power_kw = asked.power_kw
                return Port(0.0, device.electric_kw * device.heat_per_kwh, asked.heat_kw, _BURNER)
            case HeatPump():
                ratio = self._ratio(device, step, cold)
                most = device.electric_kw * ratio
                other_way = device.eer is not None and (asked.heat_kw < 0) != cold
                kw = 0.0 if other_way else asked.power_kw * ratio
                return Port(0.0, most, kw, _PUMP, most * device.min_load, self.state["on"])
        assert isinstance(device, Room)
        free_c, per_kw = self._drift(device, step)
        thermostat = (min(max(free_c, device.min_c[step]), device.max_c[step]) - free_c) / per_kw
        taken = (thermostat if wanted is None else -wanted.heat_kw) * (-1 if cold else 1)
        most = device.cooling_kw if cold else math.inf if device.heat_kw is None else device.heat_kw
        taken = min(max(taken, 0.0), most)
        return Port(-taken, 0.0, -taken, _USER)

    def run(self, step: int, kw: float, cold: bool) -> None:
        self.heat_kw = float(-kw if cold else kw)
        match device := self.device:
            case HeatDemand():
                self.unmet_kwh = (device.power_kw[step] + kw) * self.hours
            case Boiler():
                self.cost = kw * self.hours * device.cost_per_kwh
            case ElectricBoiler():
                self.power_kw = kw / device.efficiency
            case Chp():
                output = min(
                    max(-self.power_kw, kw / (device.heat_per_kwh or 1), 0), device.electric_kw
                )
                output = max(output, device.min_load * device.electric_kw) * (
                    output > tolerances.WHOLE
                )
                self.power_kw, self.cost = -output, output * self.hours * device.cost_per_kwh
            case HeatPump():
                self.power_kw = float(kw / (self._ratio(device, step, cold) or 1))
                on = self.power_kw > tolerances.WHOLE
                self.starts = float(on and not self.state["on"])
                self.cost = self.starts * device.startup_cost
                steady = self.power_kw > device.min_load * device.electric_kw - tolerances.WHOLE
                self.state["on"] = on and steady
            case Room():
                free_c, per_kw = self._drift(device, step)
                inside = float(free_c - self.heat_kw * per_kw)
                self.state["level"] = inside * device.capacity_kwh_per_c
                beyond = max(device.min_c[step] - inside, inside - device.max_c[step], 0.0)
                self.degree_hours = beyond * self.hours

    @staticmethod
    def _ratio(pump: HeatPump, step: int, cold: bool) -> float:
        return float((pump.eer if cold and pump.eer is not None else pump.cop)[step])

    def _drift(self, room: Room, step: int) -> tuple[float, float]:
        """The temperature after a step without heat or cold, and the degrees that a kW adds."""
        kept, per_kw = room.response(self.horizon)
        inside = self.stored_kwh / room.capacity_kwh_per_c
        return kept * inside + (1 - kept) * room.outdoor_c[step] + per_kw * room.gains_kw[
            step
        ], per_kw


class RunningTank(RunningStore[ThermalStore]):
    def port(self, step: int, wanted: SetPoint | None, cold: bool) -> Port:
        tank = self.device
        (lowest, highest), (out_kw, in_kw) = tank.range_kwh, tank.inflow_range_kw
        level = self.stored_kwh * tank.kept(self.horizon)
        least, most = (
            max(-in_kw, (level - highest) / self.hours),
            min(-out_kw, (level - lowest) / self.hours),
        )
        kw = min(most, 0.0) if wanted is None else wanted.heat_kw * (-1 if cold else 1)
        return Port(min(least, 0.0), max(most, 0.0), kw, _TANK)

    def run(self, step: int, kw: float, cold: bool) -> None:
        self.heat_kw = float(-kw if cold else kw)
        self.state["level"] = float(
            self.stored_kwh * self.device.kept(self.horizon) - kw * self.hours
        )
