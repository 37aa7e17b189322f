"""Users' devices: with or without an `audit` method, and derived from a built-in one or not."""

import json

import pandas as pd
import pytest
from pytest import approx

import commonwatt
from commonwatt.audit import unchecked_devices
from commonwatt.cli import plans
from commonwatt.devices import Device, Flows
from commonwatt.devices.battery import Battery
from commonwatt.devices.boiler import Boiler
from tests.support import community, device, document, load, pv


class Kiln(Device):
    """Takes 3 kWh at up to 2 kW, so its running cost lies between 0 and 4 times the rate."""

    per_kwh: float = 0.0

    def build(self, model):
        power = model.variables(upper=2)
        model.require(power.sum(), 3, 3)
        model.add_cost(power * self.per_kwh)
        return Flows(power_kw=power)


class TaxOnLoad(Device):
    def build(self, model):
        return Flows()

    def couple(self, model, home):
        model.add_cost(home["kiln"].power_kw * 0.5)


class PlainBattery(Battery):
    pass


class PlainBoiler(Boiler):
    pass


class CappedBoiler(Boiler):
    def build(self, model):
        flows = super().build(model)
        model.require(flows.heat_kw, upper=2.5)
        return flows


class TaxedBoiler(Boiler):
    def build(self, model):
        flows = super().build(model)
        model.add_cost(flows.heat_kw * 0.05)
        return flows


class AuditedTaxedBoiler(TaxedBoiler):
    def audit(self, rows, check):
        return check.kwh(rows.heat) * (self.cost_per_kwh + 0.05)


class AuditedCappedBoiler(CappedBoiler):
    def audit(self, rows, check):
        check.between("the capped heat", rows.heat, 0, 2.5)


def own(kind, name, **keys):
    return {"type": f"{__name__}:{kind.__name__}", "id": name, **keys}


def heated_by(kind):
    return [device("heat_demand", power_kw=2), own(kind, "boiler", heat_kw=3, cost_per_kwh=0.1)]


def planned(devices, folder):
    home = community({"a": devices}, steps=2, buy=0.3)
    plan = commonwatt.plan(home, "central")
    plan.write(folder)
    assert commonwatt.verify(home, folder) == []
    return home, plan.cost


def faults_at_cost(home, folder, cost):
    """With nothing else in the folder that could give the changed cost away."""
    (folder / "bills.csv").unlink(missing_ok=True)
    (folder / "summary.json").write_text(json.dumps({"cost": cost}))
    return commonwatt.verify(home, folder)


def faults_with(home, folder, name, column, values):
    table = pd.read_csv(folder / "schedule.csv", dtype={column: float})
    table.loc[table.device == name, column] = values
    table.to_csv(folder / "schedule.csv", index=False)
    return "\n".join(commonwatt.verify(home, folder))


def test_a_device_without_audit_or_costs_leaves_the_cost_check_exact(tmp_path):
    home, _ = planned([own(Kiln, "kiln")], tmp_path)
    assert faults_at_cost(home, tmp_path, 0.91) == [
        "summary.json: cost is 0.910000, but the schedule gives 0.900000"
    ]


def test_the_flows_of_a_device_without_audit_count(tmp_path):
    home, _ = planned([own(Kiln, "kiln")], tmp_path)
    assert "gives 1.200000" in faults_with(home, tmp_path, "kiln", "power_kw", [2, 2])
    assert "heat balance" in faults_with(home, tmp_path, "kiln", "heat_kw", [1, 0])


@pytest.mark.parametrize(("rate", "least", "most"), [(0.1, 0.9, 1.3), (-0.1, 0.5, 0.9)])
def test_an_unknown_running_cost_is_held_to_what_its_variables_allow(tmp_path, rate, least, most):
    home, cost = planned([own(Kiln, "kiln", per_kwh=rate)], tmp_path)
    assert cost == approx(3 * (0.3 + rate))
    assert f"at least {least:.6f}" in faults_at_cost(home, tmp_path, least - 0.01)[0]
    assert f"at most {most:.6f}" in faults_at_cost(home, tmp_path, most + 0.01)[0]


def test_a_cost_on_another_devices_flow_is_no_fault(tmp_path):
    _, cost = planned([own(Kiln, "kiln", per_kwh=0.1), own(TaxOnLoad, "tax")], tmp_path)
    assert cost == approx(3 * (0.3 + 0.1 + 0.5))


@pytest.mark.parametrize(
    ("kind", "cost", "exact", "unchecked"),
    [
        (PlainBoiler, 0.4, True, 0),
        (CappedBoiler, 0.4, True, 1),
        (AuditedCappedBoiler, 0.4, True, 0),
        (TaxedBoiler, 0.6, False, 1),
        (AuditedTaxedBoiler, 0.6, True, 0),
    ],
)
def test_a_subclass_has_its_bases_checks_and_one_cost(tmp_path, kind, cost, exact, unchecked):
    home, found = planned(heated_by(kind), tmp_path)
    assert found == approx(cost)
    assert len(unchecked_devices(home)) == unchecked
    assert bool(faults_at_cost(home, tmp_path, cost + 0.01)) == exact
    assert "'boiler': heat_kw is 4" in faults_with(home, tmp_path, "boiler", "heat_kw", [4, 2])


def test_a_subclasses_own_checks_run_too(tmp_path):
    home, _ = planned(heated_by(AuditedCappedBoiler), tmp_path)
    assert "the capped heat is 2.8" in faults_with(home, tmp_path, "boiler", "heat_kw", [2.8, 2])


def test_a_subclass_is_held_to_the_rules_between_devices(tmp_path):
    size = {"capacity_kwh": 4, "charge_kw": 2, "discharge_kw": 2}
    store = own(PlainBattery, "store", control="self_consumption", **size)
    home, _ = planned([load(1), pv([2, 0]), store], tmp_path)
    assert "self-consumption rule" in faults_with(home, tmp_path, "store", "power_kw", [0, 0])


def test_the_command_names_the_devices_that_it_could_not_check(tmp_path, capsys):
    devices = [load(1), own(Kiln, "kiln")]
    planned(devices, tmp_path / "run")
    (tmp_path / "c.json").write_text(json.dumps(document({"a": devices}, steps=2, buy=0.3)))
    plans.verify(tmp_path / "c.json", tmp_path / "run")
    verdict, note = capsys.readouterr().out.splitlines()
    assert verdict == "The audit found no fault in what it could check."
    assert "member 'a', device 'kiln': its own rules were not checked" in note
