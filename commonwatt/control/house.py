"""All of a member's devices, run together for one step."""

from collections.abc import Mapping
from typing import Any

from commonwatt import tolerances
from commonwatt.agents.member import Member
from commonwatt.devices.accumulator import Accumulator
from commonwatt.devices.appliance import Appliance
from commonwatt.devices.base import Device, Thermal
from commonwatt.devices.load import Load
from commonwatt.devices.pv import Generation
from commonwatt.devices.registry import DEVICE_TYPES
from commonwatt.devices.room import Room
from commonwatt.devices.running import Running, SetPoint
from commonwatt.devices.running_electric import (
    RunningAccumulator,
    RunningAppliance,
    RunningGeneration,
)
from commonwatt.devices.running_thermal import RunningTank, RunningThermal, balance
from commonwatt.devices.thermal_store import ThermalStore
from commonwatt.errors import InputError
from commonwatt.inputs.time.horizon import Horizon

_KINDS: tuple[tuple[type[Device], Any], ...] = (
    (Load, Running),
    (Generation, RunningGeneration),
    (Accumulator, RunningAccumulator),
    (Appliance, RunningAppliance),
    (ThermalStore, RunningTank),
    (Thermal, RunningThermal),
)


class House:
    def __init__(self, member: Member, horizon: Horizon) -> None:
        self._member = member
        self.devices: dict[str, Running[Any]] = {}
        for device in member.devices:
            if not isinstance(device, tuple(DEVICE_TYPES.values())):
                raise InputError(
                    f"member '{member.id}', device '{device.id}': a simulation knows the physics "
                    "only of the built-in devices and their subclasses"
                )
            kind = next(running for base, running in _KINDS if isinstance(device, base))
            self.devices[device.id] = kind(device, horizon)
        every = self.devices.values()
        self._loads = [d for d in every if isinstance(d.device, Load)]
        self._generation = [d for d in every if isinstance(d, RunningGeneration)]
        self._appliances = [d for d in every if isinstance(d, RunningAppliance)]
        self._thermal = [d for d in every if isinstance(d, RunningThermal | RunningTank)]
        # Vehicles go first, so that a home battery sees their draw.
        self._stores = [d for d in every if isinstance(d, RunningAccumulator)]
        self._stores.sort(key=lambda store: store.device.type != "electric_vehicle")
        self.net_kw = self.generated_kw = self.storage_kw = 0.0

    @property
    def electric_kwh(self) -> float:
        return sum(store.stored_kwh for store in self._stores)

    def total(self, figure: str) -> float:
        return float(sum(getattr(running, figure) for running in self.devices.values()))

    def run(self, step: int, wanted: Mapping[str, SetPoint], rule: bool) -> None:
        """A device without a set point does what it would in a house that nobody plans for."""
        for load in self._loads:
            load.power_kw = float(load.device.power_kw[step])
        for plant in self._generation:
            plant.run(step, wanted.get(plant.device.id))
        for appliance, waiting in [(a, self._waits(a, step)) for a in self._appliances]:
            appliance.run(step, wanted.get(appliance.device.id), waiting)
        if self._thermal:
            self._heat(step, wanted)
        for store in self._stores:
            store.power_kw = 0.0
        net_kw, (lowest, highest) = self.total("power_kw"), self._member.net_range_kw
        spare_kw = sum(plant.power_kw for plant in self._generation if plant.device.curtailable)
        for store in self._stores:
            store.run(
                step,
                wanted.get(store.device.id),
                net_kw,
                (min(lowest, max(net_kw, lowest + spare_kw)), highest),
                rule,
            )
            net_kw += store.power_kw
        for plant in self._generation:
            if plant.device.curtailable and net_kw < lowest:
                cut_kw = min(lowest - net_kw, -plant.power_kw)
                plant.power_kw, net_kw = plant.power_kw + cut_kw, net_kw + cut_kw
        self.net_kw, self.storage_kw = net_kw, sum(store.power_kw for store in self._stores)
        self.generated_kw = sum(
            max(-d.power_kw, 0.0) for d in (*self._generation, *self._thermal, *self._loads)
        )

    def _waits(self, appliance: RunningAppliance, step: int) -> bool:
        before = self.devices.get(appliance.device.after or "")
        if not isinstance(before, RunningAppliance) or (own := appliance.current(step)) is None:
            return False
        return (other := before.current(step)) is not None and other.day == own.day

    def _heat(self, step: int, wanted: Mapping[str, SetPoint]) -> None:
        results: dict[RunningThermal | RunningTank, tuple[float, bool]] = {}
        for circuit in ("space", "hot_water", "cooling"):
            cold, ports = circuit == "cooling", {}
            for part in self._thermal:
                device = part.device
                both_ways = isinstance(device, Room) or getattr(device, "eer", None) is not None
                free = both_ways and abs(results.get(part, (0.0,))[0]) <= tolerances.WHOLE
                if self._member.circuit_of(device) == circuit or (cold and free):
                    ports[part] = part.port(step, wanted.get(device.id), cold)
            balance(list(ports.values()), planned=any(part.device.id in wanted for part in ports))
            results |= {part: (port.kw, cold) for part, port in ports.items()}
        for part, (kw, cold) in results.items():
            part.run(step, kw, cold)
