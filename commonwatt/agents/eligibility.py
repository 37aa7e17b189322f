"""How much of a member's export is renewable, and so may earn Italy's premium.

docs/settlement.md states the rule. `formulation/ineligible.py` has it as rows of the MILP.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.agents.member import Member
from commonwatt.arrays import Floats
from commonwatt.devices.battery import Battery
from commonwatt.devices.load import Load
from commonwatt.devices.pv import Generation
from commonwatt.inputs.time.horizon import Horizon


class Export(NamedTuple):
    """One step's export in its two parts."""

    eligible_kw: float
    ineligible_kw: float
    stored_kwh: float
    """The renewable energy that the batteries can give after the step."""


@dataclass(frozen=True)
class Trace:
    """Where a member's renewable energy goes in each step."""

    balance_kw: Floats
    """Renewable generation, less what all devices but the batteries draw."""
    charge_kw: Floats
    discharge_kw: Floats
    renewable_charge_kw: Floats
    renewable_discharge_kw: Floats
    stored_kwh: Floats
    """The renewable energy that the batteries can give after the step."""
    eligible_kw: Floats
    ineligible_kw: Floats


class Eligibility:
    """One member's rule. Renewable generation serves the home, then the batteries, then the grid,
    and it is the first energy to leave the batteries again."""

    def __init__(self, member: Member, horizon: Horizon) -> None:
        devices = member.devices
        batteries = [device for device in devices if isinstance(device, Battery)]
        self.hours = horizon.step_hours
        self.is_battery = np.array([isinstance(device, Battery) for device in devices], bool)
        self.is_renewable = np.array(
            [member.eligible and isinstance(device, Generation | Load) for device in devices], bool
        )
        """For each device, whether what it yields is renewable."""
        self.round_trip = min(
            (own.charge_efficiency * own.discharge_efficiency for own in batteries), default=1.0
        )
        self.kept = min((own.kept(horizon) for own in batteries), default=1.0)
        """Several batteries count as one, with the worst of their losses."""
        held_kwh = sum(b.soc_initial * b.capacity_kwh * b.discharge_efficiency for b in batteries)
        self.initial_kwh = min(member.stored_renewable_kwh, held_kwh) if member.eligible else 0.0

    def of_step(self, power_kw: Floats, stored_kwh: float) -> Export:
        """From each device's draw in one step, and the `stored_kwh` of the step before."""
        trace = self.trace(power_kw[:, None], stored_kwh)
        return Export(
            eligible_kw=trace.eligible_kw.item(),
            ineligible_kw=trace.ineligible_kw.item(),
            stored_kwh=trace.stored_kwh.item(),
        )

    def trace(self, power_kw: Floats, stored_kwh: float) -> Trace:
        """The same over several steps. `power_kw` has a row for each device."""
        drawn_kw = np.maximum(power_kw, 0.0)
        given_kw = np.maximum(-power_kw, 0.0)
        consumed_kw = drawn_kw[~self.is_battery].sum(axis=0)
        balance_kw = given_kw[self.is_renewable].sum(axis=0) - consumed_kw
        surplus_kw = np.maximum(balance_kw, 0.0)
        charge_kw = drawn_kw[self.is_battery].sum(axis=0)
        discharge_kw = given_kw[self.is_battery].sum(axis=0)
        into_kw = np.minimum(charge_kw, surplus_kw)
        out_kw = np.zeros_like(into_kw)
        levels_kwh = np.zeros_like(into_kw)
        for step, wanted_kw in enumerate(discharge_kw.tolist()):
            available_kw = self.kept * stored_kwh / self.hours
            out_kw[step] = taken_kw = min(wanted_kw, available_kw)
            stored_kwh = self.hours * (available_kw - taken_kw + self.round_trip * into_kw[step])
            levels_kwh[step] = stored_kwh
        export_kw = np.maximum(-power_kw.sum(axis=0), 0.0)
        eligible_kw = np.minimum(export_kw, surplus_kw - into_kw + out_kw)
        return Trace(
            balance_kw=balance_kw,
            charge_kw=charge_kw,
            discharge_kw=discharge_kw,
            renewable_charge_kw=into_kw,
            renewable_discharge_kw=out_kw,
            stored_kwh=levels_kwh,
            eligible_kw=eligible_kw,
            ineligible_kw=export_kw - eligible_kw,
        )
