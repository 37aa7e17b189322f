"""The rule of `agents/eligibility.py` as variables and rows.

Every real plan meets these rows with the rule's own figures, so bounds stay proved. The exclusive
pairs keep a plan from claiming more than the rule gives it, so the MILP is exact.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from commonwatt.agents.eligibility import Eligibility, Trace
from commonwatt.agents.formulation.device_model import DeviceModel, Profiles
from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.devices.accumulator import Accumulator, TwoWayFlows
from commonwatt.devices.battery import Battery
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model
from commonwatt.milp.problem import Problem

Reading = Callable[[Trace, Floats], Floats]
"""A variable's values in a real plan, from the member's trace and its devices' draws."""


class IneligibleExports:
    """Extends a problem by what each member exports without earning the premium."""

    def __init__(self, devices: DeviceModel, problem: Problem) -> None:
        self._devices = devices
        model = Model(devices.horizon)
        model.variables(problem.lower, problem.upper, size=problem.width)  # to number on from them
        least_kw, most_kw = devices.power_range()
        self._members: list[_MemberRows] = []
        exports: list[Linear | None] = []
        owners = []
        for number in range(len(devices.members)):
            width = model.width
            own = _MemberRows(devices, number, model, least_kw, most_kw)
            exports.append(own.ineligible)
            owners.append(np.full(model.width - width, number))
            if own.ineligible is not None:
                self._members.append(own)
        self.power = Profiles.of(exports, devices.horizon.steps)
        self.owner: Ints = np.concatenate(owners)
        """The member of each added variable."""
        self.problem = _joined(problem, model.problem()) if self._members else problem

    def values(self, solution: Floats) -> Floats:
        """The added variables in a real plan."""
        power_kw = self._devices.power.value(solution)
        return np.concatenate([np.zeros(0), *(own.values(power_kw) for own in self._members)])


class _MemberRows:
    """`ineligible` is None, and nothing is added, if all that the member can export is eligible."""

    def __init__(
        self, devices: DeviceModel, number: int, model: Model, least_kw: Floats, most_kw: Floats
    ) -> None:
        member = devices.members[number]
        self._model = model
        self._steps = model.horizon.steps
        self._rows = np.flatnonzero(devices.device_owner == number)
        self._devices = member.devices
        self._flows = [devices.flows[row] for row in self._rows]
        self._least_kw = least_kw[self._rows]
        self._most_kw = most_kw[self._rows]
        self._rule = rule = Eligibility(member, model.horizon)
        self._readings: list[Reading] = []
        self._powers = [
            Linear(self._steps) + (0.0 if flow.power_kw is None else flow.power_kw)
            for flow in self._flows
        ]
        self._other_sources: Bools = (self._least_kw < 0).any(axis=1) & ~rule.is_renewable
        may_export = [not isinstance(d, Accumulator) or d.grid_discharging for d in member.devices]
        self.ineligible: Linear | None = None
        if not (self._other_sources & np.array(may_export, bool)).any():
            return
        renewable = self._renewable()
        most_export_kw = np.maximum(-self._least_kw.sum(axis=0), 0.0)
        self.ineligible = self._variables(most_export_kw, lambda trace, _: trace.ineligible_kw)
        net = Linear.total(self._powers, self._steps)
        model.require(self.ineligible + net + renewable, lower=0.0)

    def values(self, power_kw: Floats) -> Floats:
        """Of this member's variables, from the draws of all members' devices."""
        own_kw = power_kw[self._rows]
        trace = self._rule.trace(own_kw, self._rule.initial_kwh)
        return np.concatenate([reading(trace, own_kw) for reading in self._readings])

    def _renewable(self) -> Linear:
        """The renewable power that is free to be exported."""
        rule = self._rule
        if not (self._least_kw[rule.is_renewable] < 0).any() and not rule.initial_kwh:
            return Linear(self._steps)
        surplus, most_kw = self._surplus()
        return self._through_batteries(surplus, most_kw) if rule.is_battery.any() else surplus

    def _surplus(self) -> tuple[Linear, Floats]:
        """What is left of the renewable generation after the home's use, and the most it can be."""
        rule = self._rule
        balance = Linear(self._steps)
        highest_kw = np.zeros(self._steps)
        lowest_kw = np.zeros(self._steps)
        for row in np.flatnonzero(~rule.is_battery).tolist():
            drawn = self._powers[row]
            least_kw = self._least_kw[row]
            most_kw = self._most_kw[row]
            if self._other_sources[row]:
                least_kw = np.maximum(least_kw, 0.0)
                most_kw = np.maximum(most_kw, 0.0)
                drawn = self._drawn_by(row, most_kw)
            balance -= drawn
            highest_kw -= least_kw
            lowest_kw -= most_kw
        most_surplus_kw = np.maximum(highest_kw, 0.0)
        most_deficit_kw = np.maximum(-lowest_kw, 0.0)
        surplus = self._variables(most_surplus_kw, lambda t, _: np.maximum(t.balance_kw, 0.0))
        deficit = self._variables(most_deficit_kw, lambda t, _: np.maximum(-t.balance_kw, 0.0))
        self._model.require(surplus - deficit - balance, 0.0, 0.0)
        either = (most_surplus_kw > 0) & (most_deficit_kw > 0)
        self._model.exclusive(surplus[either], deficit[either])
        slope = most_surplus_kw[either] / most_deficit_kw[either]
        chord = surplus[either] + deficit[either] * slope  # the tightest relaxation of the pair
        self._model.require(chord, upper=most_surplus_kw[either])
        return surplus, most_surplus_kw

    def _drawn_by(self, row: int, most_kw: Floats) -> Linear:
        """What a device draws that may also give, such as a vehicle."""
        if not most_kw.any():
            return Linear(self._steps)
        drawn = self._variables(most_kw, lambda _, power_kw: np.maximum(power_kw[row], 0.0))
        self._model.require(drawn - self._powers[row], lower=0.0)
        return drawn

    def _through_batteries(self, surplus: Linear, most_surplus_kw: Floats) -> Linear:
        """The surplus that is not stored, and the renewable part of the discharge."""
        model = self._model
        rule = self._rule
        charge = discharge = held = Linear(self._steps)
        most_held_kwh = 0.0
        for device, flow in zip(self._devices, self._flows, strict=True):
            if isinstance(device, Battery):
                assert isinstance(flow, TwoWayFlows) and flow.stored_kwh is not None
                charge += flow.charge
                discharge += flow.discharge
                held += flow.stored_kwh * device.discharge_efficiency
                most_held_kwh += device.capacity_kwh
        most_in_kw = np.maximum(self._most_kw[rule.is_battery], 0.0).sum(axis=0)
        most_out_kw = np.maximum(-self._least_kw[rule.is_battery], 0.0).sum(axis=0)

        into = self._variables(most_surplus_kw, lambda t, _: t.renewable_charge_kw)
        if self._other_sources.sum() > 1:  # else nothing is gained by claiming to store less
            other_in = self._variables(most_in_kw, lambda t, _: t.charge_kw - t.renewable_charge_kw)
            passed_on = self._variables(
                most_surplus_kw, lambda t, _: np.maximum(t.balance_kw, 0.0) - t.renewable_charge_kw
            )
            model.require(charge - into - other_in, 0.0, 0.0)
            model.require(surplus - into - passed_on, 0.0, 0.0)
            model.exclusive(other_in, passed_on)
        else:
            model.require(charge - into, lower=0.0)
            model.require(surplus - into, lower=0.0)

        other_out = self._variables(
            most_out_kw, lambda t, _: t.discharge_kw - t.renewable_discharge_kw
        )
        out = discharge - other_out
        model.require(out, lower=0.0)
        gain = rule.hours * rule.round_trip
        untouched = self._variables(
            most_held_kwh, lambda t, _: np.maximum(t.stored_kwh - gain * t.renewable_charge_kw, 0.0)
        )
        stored = untouched + into * gain
        before = stored.previous(rule.initial_kwh) * rule.kept
        model.require(before - out * rule.hours - untouched, 0.0, 0.0)
        model.exclusive(other_out, untouched)  # the renewable energy leaves first
        model.require(held - stored, lower=0.0)  # only tightens the relaxation
        return surplus - into + out

    def _variables(self, upper: Floats | float, reading: Reading) -> Linear:
        self._readings.append(reading)
        return self._model.variables(upper=upper)


def _joined(problem: Problem, added: Problem) -> Problem:
    """`added` has the problem's variables first, but only rows and pairs of its own."""
    new = slice(problem.width, None)
    problem, _ = problem.with_variables(added.cost[new], added.lower[new], added.upper[new])
    return replace(
        problem.with_rows(added.matrix, added.row_lower, added.row_upper),
        exclusive=np.concatenate([problem.exclusive, added.exclusive], axis=1),
        tempting=np.concatenate([problem.tempting, added.tempting]),
    )
