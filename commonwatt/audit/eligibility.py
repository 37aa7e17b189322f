"""The part of a member's export that Italy's premium leaves out, one step at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.devices.battery import Battery
from commonwatt.devices.findings import Rows
from commonwatt.devices.load import Load
from commonwatt.devices.pv import Generation
from commonwatt.inputs.time.horizon import Horizon


def ineligible_export_kw(member: Any, rows: Mapping[str, Rows], horizon: Horizon) -> Floats:
    """By the rule in docs/settlement.md. `rows` are those of the member's devices, by id."""
    hours = horizon.step_hours
    devices = [device for device in member.devices if device.id in rows]
    batteries = [device for device in devices if isinstance(device, Battery)]
    efficiency = min([1.0, *(b.charge_efficiency * b.discharge_efficiency for b in batteries)])
    loss = max([0.0, *(b.loss_per_hour for b in batteries)])
    at_start_kwh = sum(b.capacity_kwh * b.soc_initial * b.discharge_efficiency for b in batteries)
    credit_kwh = min(member.stored_renewable_kwh, at_start_kwh)
    ineligible_kw = np.zeros(horizon.steps)
    for step in range(horizon.steps):
        spare_kwh = charged_kwh = discharged_kwh = exported_kwh = 0.0
        for device in devices:
            drawn_kwh = hours * float(rows[device.id].power[step])
            exported_kwh -= drawn_kwh
            if isinstance(device, Battery):
                charged_kwh += max(drawn_kwh, 0.0)
                discharged_kwh += max(-drawn_kwh, 0.0)
            elif drawn_kwh > 0 or isinstance(device, Generation | Load):
                spare_kwh -= drawn_kwh
        credit_kwh *= (1 - loss) ** hours
        released_kwh = min(discharged_kwh, credit_kwh)
        credit_kwh += efficiency * min(max(spare_kwh, 0.0), charged_kwh) - released_kwh
        renewable_kwh = max(spare_kwh - charged_kwh, 0.0) + released_kwh if member.eligible else 0.0
        ineligible_kw[step] = max(exported_kwh - renewable_kwh, 0.0) / hours
    return ineligible_kw
