"""The rules between one member's devices, and the charges on a connection."""

from collections import defaultdict
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.audit import appliances, stores
from commonwatt.audit.calendar import overlaps
from commonwatt.audit.devices import audit_device, by_circuit
from commonwatt.devices.findings import Findings, Rows

_COMFORT_C = 0.011


def audit_member(
    member: Any,
    schedule: dict[tuple[str, str], Floats],
    reported: set[tuple[str, str, str]],
    check: Findings,
) -> tuple[Floats, float]:
    """Takes the member's rows out of the schedule; returns its net draw and its own costs.

    `reported` has the member, room and time of each step that the summary calls uncomfortable.
    """
    horizon, devices, cost = check.horizon, {}, 0.0
    net_kw, surplus_kw = np.zeros((2, horizon.steps))
    circuits: dict[str, Floats] = defaultdict(lambda: np.zeros(horizon.steps))
    checks = {d.id: check.at(f"member '{member.id}', device '{d.id}'") for d in member.devices}
    for device in member.devices:
        table = schedule.pop((member.id, device.id), np.zeros((0, 4)))
        if not np.array_equal(table[:, 0], horizon.edges[:-1]):
            checks[device.id].fault(
                f"its {len(table)} rows are not the horizon's {horizon.steps} steps"
            )
            continue
        devices[device.id] = device, (rows := Rows(*table[:, 1:].T))
        cost += audit_device(device, rows, checks[device.id])
        net_kw += rows.power
        if device.type in ("load", "pv", "generation"):
            surplus_kw += -device.power_kw if device.type == "load" else device.power_kw
        for circuit, heat_kw in by_circuit(device, rows.heat).items():
            circuits["space" if member.merge_circuits and circuit == "hot_water" else circuit] += (
                heat_kw
            )
    for name, (device, rows) in devices.items():
        if device.type == "appliance":
            appliances.order(devices, name, checks[name])
        elif device.type == "battery" and device.control == "self_consumption":
            stores.rule(device, rows, surplus_kw, checks[name])
            surplus_kw -= rows.power
        elif device.type in ("battery", "electric_vehicle"):
            stores.policy(device, rows, net_kw, checks[name])
        elif device.type == "room":
            excused = [(member.id, name, time.isoformat()) in reported for time in horizon.times]
            slack, inside = (
                np.where(excused, np.inf, _COMFORT_C),
                rows.stored / device.capacity_kwh_per_c,
            )
            checks[name].between(
                "the temperature", inside, device.min_c - slack, device.max_c + slack
            )
    own = check.at(f"member '{member.id}'")
    for circuit, heat_kw in circuits.items():
        own.equal(f"the heat balance of the {circuit} circuit", heat_kw, 0.0)
    own.between("the net draw", net_kw, *member.net_range_kw)
    return net_kw, cost + charges(member, net_kw, check)


def charges(owner: Any, net_kw: Floats, check: Findings) -> float:
    """The capacity and imbalance charges of a member or of the community."""
    cost = 0.0
    if capacity := owner.capacity_charge:
        cost += capacity.per_kw * max(0.0, float(net_kw.max()) - capacity.paid_kw)
    if imbalance := owner.imbalance:
        over = net_kw - imbalance.declared_kw
        below = imbalance.per_kwh if imbalance.below_per_kwh is None else imbalance.below_per_kwh
        cost += check.kwh(np.where(over > 0, imbalance.per_kwh, -below) * over)
    return cost


def weighed(owner: Any, net_kw: Floats, check: Findings) -> float:
    """What the objective of a member or of the community adds to the cost."""
    wish = owner.objective
    if wish is None or wish.minimise == "cost":
        return 0.0
    ways = {"import": net_kw.clip(min=0), "export": -net_kw.clip(max=0)}
    flow, share = (
        ways.get(wish.minimise[-6:], np.abs(net_kw)),
        np.array(overlaps(check.horizon, *wish.window)),
    )
    measure = (
        flow[share > 0].max(initial=0.0) if "peak" in wish.minimise else check.kwh(flow * share)
    )
    return float(wish.weight * measure)
