"""Stores that start outside their limits, in plans, in the audit and in simulations."""

import numpy as np
import pytest

import commonwatt
from commonwatt.control.house import House
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.milp.model import Model
from tests.simulation.support import Simulated, close
from tests.support import METHODS, battery, column, community, demand, device, document, load, pv


def car(*stays, **keys):
    return battery(discharge_kw=0, plugged_in=stays, **keys) | {"type": "electric_vehicle"}


def tank(**keys):
    heater = device("electric_boiler", electric_kw=9, efficiency=1)
    return [demand(4), heater, device("thermal_store", capacity_kwh=10, **keys)]


def cell(**keys):
    return [load(4), battery(**keys)]


BELOW = {"soc_min": 0.3, "soc_initial": 0.1, "soc_final": 0}
ABOVE = {"soc_max": 0.6, "soc_initial": 0.9, "soc_final": 0}
CASES = [
    (BELOW, [0.1, 0.9], [5, 3]),
    (BELOW | {"soc_min": 0.8}, [0.1, 0.5], [1, 1]),
    (ABOVE, [0.5, 0.1, 0.4, 0.3], [5, 6, 2, 0]),
    (ABOVE | {"soc_final": None}, [0.5, 0.1], [5, 6]),
    (BELOW | {"loss_per_hour": 0.1}, [0.3, 0.3], [1, 1]),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", [cell, tank])
@pytest.mark.parametrize(("keys", "buy", "levels"), CASES)
def test_a_store_moves_no_further_out_and_stays_inside(method, kind, keys, buy, levels):
    devices = kind(**keys, charge_kw=4, discharge_kw=4)
    plan = commonwatt.plan(community({"a": devices}, steps=len(buy), buy=buy), method=method)
    assert column(plan, devices[-1]["type"], "stored_kwh") == close(levels)


@pytest.mark.parametrize("kind", [cell, tank])
@pytest.mark.parametrize(
    ("loose", "strict", "buy"),
    [
        ({"soc_initial": 0.1, "soc_min": 0.1}, {"soc_min": 0.3}, [0.1, 0.5]),
        ({"soc_initial": 0.1, "soc_min": 0.1}, {"soc_min": 0.8}, [0.1, 0.5]),
        ({"soc_initial": 0.9}, {"soc_max": 0.6}, [0.5, 0.1, 0.4, 0.4, 0.4]),
        ({"soc_initial": 0.9}, {"soc_max": 0.2}, [0.5, 0.1, 0.4, 0.4, 0.4]),
    ],
)
def test_the_audit_catches_a_move_outwards(kind, loose, strict, buy, tmp_path):
    def home(**keys):
        devices = kind(soc_final=0, charge_kw=4, discharge_kw=4, **keys)
        return community({"a": devices}, steps=len(buy), buy=buy)

    commonwatt.plan(home(**loose)).write(tmp_path / "loose")
    assert "stored_kwh is" in str(commonwatt.verify(home(**loose | strict), tmp_path / "loose"))
    commonwatt.plan(home(**loose | strict)).write(tmp_path / "strict")
    assert not commonwatt.verify(home(**loose | strict), tmp_path / "strict")


def test_a_reserve_that_is_restored_is_kept():
    devices = [pv([4, 0]), load([0, 4]), battery(**BELOW)]
    run = Simulated(document({"a": devices}, steps=2), policy="self_consumption")
    assert run.hourly("battery", "stored_kwh") == close([5, 3])


@pytest.mark.parametrize(("level", "binaries"), [(3 - 1e-8, 0), (6 + 1e-8, 0), (2, 2), (7, 2)])
def test_only_a_level_that_is_really_outside_adds_binaries(level, binaries):
    town = community({"a": [battery(soc_min=0.3, soc_max=0.6, soc_initial=0.5)]}, steps=2)
    dynamics = House(town.members[0], Timeline(town.horizon, 2)).devices["battery"]
    dynamics.state["level"] = level
    model = Model(town.horizon)
    dynamics.resumed(dynamics.device, range(2)).build(model)
    assert model.problem().integer.sum() == binaries
    assert dynamics.limits_kwh() == close((min(level, 3), max(level, 6)))


@pytest.mark.parametrize(
    ("store", "level"),
    [
        (battery(soc_min=0.3, soc_initial=0.3, loss_per_hour=0.1, grid_charging=False), 2.5),
        (battery(soc_min=0.3, soc_initial=0.3, loss_per_hour=0.1, grid_charging=False), 3),
        (car({"from": "01:00", "to": "02:00", "energy_kwh": 6}, soc_min=0.3), 0),
        (car({"from": "22:00", "to": "00:00", "energy_kwh": 6}, soc_min=0.3), 4),
    ],
)
def test_a_store_that_sank_can_still_be_planned(store, level):
    town = community({"a": [load(1), store]}, steps=4)
    [member] = town.members
    dynamics = House(member, Timeline(town.horizon, 4)).devices[store["type"]]
    dynamics.state["level"] = level
    devices = (member.devices[0], dynamics.resumed(dynamics.device, range(4)))
    again = town.part(range(4), [member.model_copy(update={"devices": devices})])
    plan = commonwatt.plan(again, workers=0)
    assert np.min(column(plan, store["type"], "stored_kwh")) > -1e-3
