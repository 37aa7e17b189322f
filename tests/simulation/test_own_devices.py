"""A user's own devices, and subclasses of the built-in ones, run in a simulation."""

from pathlib import Path

import pytest
from pytest import approx

import commonwatt
from commonwatt.simulation import CommunityModel, ProsumerAgent, SetPoint
from tests.support import battery, device, document, load, washer

SPA = Path(__file__).parents[2] / "runs/own_device"
CHEAP_NOON = {"default": 0.4, "periods": [{"from": "11:00", "to": "13:00", "value": 0.1}]}


def own(name, **keys):
    return device(f"tests.devices.own:{name}", **keys)


def simulated(*devices, buy=CHEAP_NOON, minutes=60, **options):
    data = document({"home": list(devices)}, 24, buy, minutes=minutes)
    model = CommunityModel(data, **{"days": 2, "forecaster": "perfect", "gap": 1e-6} | options)
    model.run_model()
    return model


def test_the_manuals_sauna_costs_what_its_plan_does(monkeypatch):
    monkeypatch.syspath_prepend(SPA)
    model = CommunityModel(SPA / "spa.yaml", forecaster="perfect", gap=1e-6)
    model.run_model()
    assert model.cost == approx(3 * 0.2, abs=1e-4)  # the other 6 kWh are the neighbour's sun
    assert model.alone == approx(6 * 0.3 + 3 * 0.2 - 6 * 0.05, abs=1e-4)


@pytest.mark.parametrize("minutes", [30, 60])
@pytest.mark.parametrize("policy", ["day_ahead", "mpc", "renegotiate"])
def test_a_device_without_dynamics_does_its_work_once_a_day(policy, minutes):
    model = simulated(own("Kiln"), policy=policy, every=4, minutes=minutes)
    days = model.table("days")
    assert days.import_kwh.tolist() == approx([4, 4], abs=1e-4)
    assert days.cost.tolist() == approx([4 * (0.1 + 0.05)] * 2, abs=1e-4)
    assert days.alone.tolist() == approx([4 * (0.4 + 0.05)] * 2, abs=1e-4)


@pytest.mark.parametrize(("told_kw", "hours"), [(0, [22, 23]), (99, [0, 1])])
def test_its_constraints_hold_whatever_it_is_told(told_kw, hours):
    class Stubborn(ProsumerAgent):
        def set_points(self):
            return {"kiln": SetPoint(told_kw)}

    net_kw = simulated(own("Kiln"), days=1, agent_class=Stubborn).table("steps").net_kw
    assert net_kw.tolist() == approx([2 * (hour in hours) for hour in range(24)], abs=1e-4)


def test_a_store_without_dynamics_is_refused_by_name():
    with pytest.raises(commonwatt.InputError, match=r"'home', device 'flywheel'.*'dynamics'"):
        simulated(own("Flywheel"))


def test_a_device_with_dynamics_carries_its_state_across_midnight():
    days = simulated(own("Cistern"), look_ahead_hours=11).table("days")
    assert days.import_kwh.tolist() == approx([11 * 0.5 + 12, 12], abs=1e-4)
    assert days.alone.tolist() == approx([11 * 0.4 + 0.1] * 2)


def test_a_subclass_keeps_its_own_constraints_and_its_bases_physics():
    gentle = battery() | own("GentleBattery")
    steps = simulated(load(1), gentle, days=1).table("steps")
    assert steps.storage_kw.min() == approx(-0.5)
    assert steps.stored_kwh.tolist() == approx(steps.storage_kw.cumsum().tolist())
    cheap_night = {"default": 0.4, "periods": [{"from": "00:00", "to": "06:00", "value": 0.1}]}
    assert simulated(washer() | own("QuietWasher"), buy=cheap_night).cost == approx(2 * 2 * 0.4)
