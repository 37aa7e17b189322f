import math

import pytest
from pytest import approx

import commonwatt
from tests.support import column, community, demand, device, load


def pump(**keys):
    return device("heat_pump", **{"electric_kw": 2, "cop": 4} | keys)


def room(**keys):
    """A step halves its lead over the outdoors, and a kW for a step adds a degree."""
    physics = {"loss_kw_per_c": 0.5, "capacity_kwh_per_c": 0.5 / math.log(2), "outdoor_c": 10}
    return device("room", **physics | {"min_c": 20, "max_c": 22, "initial_c": 20} | keys)


@pytest.mark.parametrize(("merged", "cost"), [(False, 0.3 * (1 + 2 / 0.8)), (True, 0.3 * 1.5)])
def test_hot_water_comes_from_its_own_circuit_unless_they_are_merged(home, merged, cost):
    taps = demand(2, id="taps", circuit="hot_water")
    rod = device("electric_boiler", electric_kw=3, efficiency=0.8, circuit="hot_water")
    assert home(demand(4), taps, pump(), rod, limits={"merge_circuits": merged}).cost == approx(
        cost
    )


def test_a_reversible_pump_follows_its_tables(home):
    both = pump(cop={"table": [[0, 2], [10, 4]]}, eer={"table": [[25, 5], [35, 3]]})
    cooling = demand([0, 4], id="cooling", circuit="cooling")
    plan = home(demand([3, 0]), cooling, both, steps=2, weather={"temperature_c": [5, 30]})
    assert (column(plan, "heat_pump"), column(plan, "heat_pump", "heat_kw")) == ([1, 1], [3, -4])


@pytest.mark.parametrize(("circuit", "degrees"), [("space", [35, 30]), ("cooling", [45, 50])])
def test_a_tank_in_litres_keeps_its_ramp(home, circuit, degrees):
    tank = device(
        "thermal_store", litres=1000, min_c=30, max_c=50, ramp_c_per_hour=5, soc_initial=0
    )
    devices = [part | {"circuit": circuit} for part in (tank, pump(), demand([0, 8]))]
    plan, moved_kwh = home(*devices, steps=2, buy=[0.1, 0.5]), 5 * 4.186 / 3.6
    assert plan.cost == approx((0.1 * moved_kwh + 0.5 * (8 - moved_kwh)) / 4)
    assert column(plan, "thermal_store", "temperature_c") == approx(degrees)


def test_fuel_prices_follow_from_heating_value_and_efficiency(home):
    gas = device(
        "boiler", heat_kw=9, fuel={"price": 0.9, "heating_value_kwh": 10, "efficiency": 0.9}
    )
    hydrogen = {"price": 6, "heating_value_kwh": 30, "efficiency": 0.5}
    cell = device("fuel_cell", electric_kw=2, min_load=0.5, fuel=hydrogen)
    plan = home(demand(3), gas, cell, load([1.5, 0.5]), steps=2, buy=0.6)
    assert (column(plan, "fuel_cell"), plan.cost) == ([-1.5, 0], approx(0.6 + 0.6 + 0.3))


def test_wind_follows_its_power_curve(home):
    turbine = device("generation", power_kw={"table": [[3, 0], [11, 4]], "of": [1, 7, 20]})
    assert column(home(turbine, steps=3, sell=0.1), "generation") == [0, -2, -4]


def test_a_room_is_heated_ahead_of_a_dear_step(home):
    plan = home(room(), pump(), steps=2, buy=[0.1, 0.9])
    assert column(plan, "room", "temperature_c") == approx([22, 20], abs=1e-3)
    assert (plan.cost, plan.warnings) == (approx((0.1 * 7 + 0.9 * 4) / 4, abs=1e-3), [])


def test_a_cold_house_heats_as_fast_as_its_meter_allows_and_says_so(home):
    plan = home(
        room(initial_c=10), pump(), steps=4, buy=[9, 9, 9, 0.1], limits={"import_limit_kw": 1.5}
    )
    assert column(plan, "room", "temperature_c") == approx([16, 19, 20, 20], abs=1e-3)
    [cold] = plan.summary["discomfort"]
    assert (cold["too"], len(cold["times"]), cold["degree_hours"]) == (
        "cold",
        2,
        approx(5, abs=0.01),
    )
    assert "too cold by up to 4.0" in plan.warnings[-1]


def test_a_room_is_cooled_in_summer(home):
    plan = home(room(outdoor_c=30, cooling_kw=9), pump(eer=3))
    assert column(plan, "heat_pump", "heat_kw") == approx([-3], abs=1e-3)


def test_the_audit_wants_every_cold_step_reported_and_each_circuit_balanced(tmp_path):
    commonwatt.plan(community({"a": [room(min_c=15), pump()], "b": [demand(1), pump()]})).write(
        tmp_path
    )
    stricter = community({"a": [room(), pump()], "b": [demand(1, circuit="hot_water"), pump()]})
    faults = " ".join(commonwatt.verify(stricter, tmp_path))
    assert "the temperature is 15" in faults
    assert "hot_water circuit" in faults


@pytest.mark.parametrize("circuit", ["hot_water", "cooling"])
def test_a_circuit_without_a_source_is_named(circuit):
    with pytest.raises(commonwatt.InfeasibleError, match=f"{circuit} circuit are 2 kW short"):
        commonwatt.plan(community({"home": [demand(2, circuit=circuit), pump()]}))
