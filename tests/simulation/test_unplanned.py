"""What devices do without a plan, and when they are told to do the impossible."""

import math

import pytest

from commonwatt.simulation import SetPoint
from tests.simulation.support import Simulated, by_the_hour, close, told
from tests.support import battery, demand, device, load, pv, washer

pytestmark = pytest.mark.parametrize("minutes", [60, 15])
POLICIES = pytest.mark.parametrize("policy", ["uncontrolled", "self_consumption"])
FAR_TOO_MUCH = 99


def home(minutes, *devices, policy="uncontrolled", limits=(), **set_points):
    """Four hours at 0.1, 0.2, 0.3 and 0.4. The devices named in `set_points` are told so."""
    data = by_the_hour({"home": {"devices": list(devices), **dict(limits)}}, minutes, sell=0.05)
    return Simulated(data, policy, agent_class=told(**set_points))


def car(energy_kwh, **keys):
    stay = {"from": "01:00", "to": "03:00", "energy_kwh": energy_kwh}
    return battery(plugged_in=[stay], **keys) | {"type": "electric_vehicle", "id": "car"}


def room(**keys):
    plain = {"capacity_kwh_per_c": 2, "loss_kw_per_c": 0.2, "min_c": 20, "max_c": 24}
    return device("room", **plain | keys)


def approaching(start_c, steady_c, hours):
    """The room's temperature. Its time constant is 2 / 0.2 = 10 hours."""
    return steady_c + (start_c - steady_c) * math.exp(-hours / 10)


def ends_of_steps(minutes):
    return [end / 60 for end in range(minutes, 241, minutes)]


def test_a_battery_follows_the_surplus_or_rests_as_the_policy_says(minutes):
    devices = load([1, 1, 1, 4]), pv([4, 2, 0, 0]), battery(charge_kw=2, charge_efficiency=0.9)
    following = home(minutes, *devices, policy="self_consumption")
    assert following.hourly("battery") == close([2, 1, -1, -1.7])
    assert following.hourly("battery", "stored_kwh") == close([1.8, 2.7, 1.7, 0])
    assert following.model.cost == close(-0.05 + 2.3 * 0.4)
    assert following.model.alone == close(following.model.cost)

    resting = home(minutes, *devices, policy="uncontrolled")
    assert resting.hourly("battery") == close([0, 0, 0, 0])
    assert resting.model.cost == close(-4 * 0.05 + 0.3 + 4 * 0.4)
    assert resting.model.alone == close(following.model.cost)


@POLICIES
def test_appliances_start_at_once_and_in_order(minutes, policy):
    first = washer(2, 90, window=["01:00", "04:00"])
    run = home(minutes, first, washer(3, id="dryer", after="washer"), policy=policy)
    assert run.hourly("washer") == close([0, 2, 1, 0])
    assert run.hourly("dryer") == close({60: [0, 0, 0, 3], 15: [0, 0, 1.5, 1.5]}[minutes])


@POLICIES
def test_a_vehicle_charges_as_soon_as_it_is_plugged_in(minutes, policy):
    run = home(minutes, car(3, capacity_kwh=4.5, charge_efficiency=0.9), policy=policy)
    assert run.hourly("car") == close([0, 4, 1, 0])
    assert run.hourly("car", "stored_kwh") == close([0, 3.6, 4.5, 1.5])
    assert run.model.cost == close(4 * 0.2 + 0.3)


def test_a_trip_that_the_battery_cannot_cover_is_unmet_energy(minutes):
    run = home(minutes, car(5), car=SetPoint(power_kw=1))
    assert run.hourly("car", "stored_kwh") == close([0, 1, 2, 0])
    assert run.total("unmet_kwh") == close(3)


@POLICIES
def test_heat_comes_from_the_sun_then_the_pump_then_the_boiler(minutes, policy):
    run = home(
        minutes,
        demand([1, 3, 5, 8]),
        device("boiler", heat_kw=2, cost_per_kwh=0.08),
        device("heat_pump", electric_kw=1, cop=3),
        device("solar_thermal", power_kw=1),
        policy=policy,
    )
    assert run.hourly("solar_thermal", "heat_kw") == close([1, 1, 1, 1])
    assert run.hourly("heat_pump", "heat_kw") == close([0, 2, 3, 3])
    assert run.hourly("boiler", "heat_kw") == close([0, 0, 1, 2])
    assert run.total("unmet_kwh") == close(2)
    assert run.total("starts") == 1
    assert run.model.cost == close(2 / 3 * 0.2 + 0.3 + 0.4 + 3 * 0.08)
    assert run.model.alone == close(run.model.cost)


@POLICIES
def test_a_demand_below_min_load_makes_a_pump_fill_the_tank_and_then_rest(minutes, policy):
    pump = device("heat_pump", electric_kw=2, cop=3, min_load=0.5)
    tank = device("thermal_store", capacity_kwh=4, soc_initial=0)
    run = home(minutes, demand(1), pump, tank, policy=policy)
    assert run.hourly("heat_pump", "heat_kw") == close([3, 3, 0, 0])
    assert run.hourly("thermal_store", "stored_kwh") == close([2, 4, 3, 2])
    assert run.total("starts") == 1


@POLICIES
def test_heating_warms_a_cold_room_as_fast_as_its_radiators_allow(minutes, policy):
    cold = room(initial_c=15, outdoor_c=10, heat_kw=2)
    run = home(minutes, cold, device("boiler", heat_kw=9, cost_per_kwh=0.08), policy=policy)
    steady_c = 10 + 2 / 0.2
    inside = [approaching(15, steady_c, hours) for hours in ends_of_steps(minutes)]
    assert run.schedule.query("device == 'room'").stored_kwh.tolist() == close(
        [2 * celsius for celsius in inside]
    )
    below = sum(20 - celsius for celsius in inside)
    assert run.total("discomfort_degree_hours") == close(below * minutes / 60)
    assert run.model.cost == close(8 * 0.08)


@POLICIES
def test_cooling_cools_a_hot_room_as_fast_as_it_may(minutes, policy):
    hot = room(initial_c=30, outdoor_c=30, cooling_kw=1)
    run = home(minutes, hot, device("heat_pump", electric_kw=2, cop=4, eer=2.5), policy=policy)
    steady_c = 30 - 1 / 0.2
    above = sum(approaching(30, steady_c, hours) - 24 for hours in ends_of_steps(minutes))
    assert run.total("discomfort_degree_hours") == close(above * minutes / 60)
    assert run.hourly("heat_pump") == close([0.4] * 4)


@POLICIES
def test_a_thermostat_holds_a_room_at_the_edge_of_its_band(minutes, policy):
    heater = device("electric_boiler", electric_kw=9, efficiency=0.8)
    run = home(minutes, room(initial_c=20, outdoor_c=[0, 10, 20, 5]), heater, policy=policy)
    assert run.hourly("electric_boiler") == close([4 / 0.8, 2 / 0.8, 0, 3 / 0.8])
    assert run.total("discomfort_degree_hours") == close(0)


def test_a_battery_keeps_its_limits_whatever_it_is_told(minutes):
    store = battery(charge_kw=2, discharge_kw=1, soc_min=0.25, soc_initial=0.5, soc_max=0.8)
    filling = home(minutes, store, battery=SetPoint(power_kw=FAR_TOO_MUCH))
    assert filling.hourly("battery") == close([2, 1, 0, 0])
    emptying = home(minutes, store, battery=SetPoint(power_kw=-FAR_TOO_MUCH))
    assert emptying.hourly("battery") == close([-1, -1, -0.5, 0])


def test_a_battery_without_grid_charging_takes_only_the_surplus(minutes):
    devices = load(1), pv([0, 1, 3, 2]), battery(grid_charging=False)
    run = home(minutes, *devices, battery=SetPoint(power_kw=FAR_TOO_MUCH))
    assert run.hourly("battery") == close([0, 0, 2, 1])


def test_a_battery_without_grid_discharging_covers_only_the_deficit(minutes):
    devices = load(2), pv([0, 1, 3, 2]), battery(soc_initial=1, grid_discharging=False)
    run = home(minutes, *devices, battery=SetPoint(power_kw=-FAR_TOO_MUCH))
    assert run.hourly("battery") == close([-2, -1, 0, 0])


def test_a_battery_keeps_the_limits_of_the_meter(minutes):
    devices = load([0, 1, 2, 1]), battery(capacity_kwh=40, soc_initial=0.5)
    limits = {"import_limit_kw": 2, "export_limit_kw": 1}
    filling = home(minutes, *devices, limits=limits, battery=SetPoint(power_kw=FAR_TOO_MUCH))
    assert filling.hourly("battery") == close([2, 1, 0, 1])
    emptying = home(minutes, *devices, limits=limits, battery=SetPoint(power_kw=-FAR_TOO_MUCH))
    assert emptying.hourly("battery") == close([-1, -2, -3, -2])


def test_a_vehicle_does_not_charge_below_its_least_power(minutes):
    run = home(minutes, car(0, min_charge_kw=1.4), car=SetPoint(power_kw=1))
    assert run.hourly("car") == close([0, 0, 0, 0])


def test_pv_is_curtailed_to_the_export_limit_without_a_plan(minutes):
    run = home(minutes, load(1), pv([0, 2, 5, 9]), limits={"export_limit_kw": 2})
    assert run.hourly("pv") == close([0, -2, -3, -3])


@pytest.mark.parametrize(
    ("curtailable", "asked_kw", "expected"),
    [
        (True, -FAR_TOO_MUCH, [0, -1, -3, 0]),
        (True, -2, [0, -1, -2, 0]),
        (True, FAR_TOO_MUCH, [0, 0, 0, 0]),
        (False, 0, [0, -1, -3, 0]),
    ],
)
def test_pv_yields_no_more_than_there_is(minutes, curtailable, asked_kw, expected):
    run = home(minutes, pv([0, 1, 3, 0], curtailable=curtailable), pv=SetPoint(power_kw=asked_kw))
    assert run.hourly("pv") == close(expected)


def test_a_load_ignores_its_set_point_and_an_appliance_runs_at_the_last_moment(minutes):
    appliance = washer(2, 120, window=["00:00", "03:00"])
    run = home(minutes, load(1), appliance, load=SetPoint(), washer=SetPoint())
    assert run.hourly("load") == close([1, 1, 1, 1])
    assert run.hourly("washer") == close([0, 2, 2, 0])


@pytest.mark.parametrize(
    "source",
    [
        device("boiler", heat_kw=4, cost_per_kwh=0.1),
        device("electric_boiler", electric_kw=5, efficiency=0.8),
        device("heat_pump", electric_kw=2, cop=2),
    ],
    ids=lambda source: source["type"],
)
def test_a_source_of_4_kw_makes_no_more_heat_than_the_demand_and_the_tank_take(minutes, source):
    tank = device("thermal_store", capacity_kwh=7, soc_initial=0)
    flat_out = SetPoint(power_kw=FAR_TOO_MUCH, heat_kw=FAR_TOO_MUCH)
    run = home(minutes, demand(1), source | {"id": "source"}, tank, source=flat_out)
    assert run.hourly("source", "heat_kw") == close([4, 4, 2, 1])
    assert run.hourly("thermal_store", "stored_kwh") == close([3, 6, 7, 7])


def test_a_tank_gives_no_more_than_it_holds_and_the_boiler_makes_up_the_rest(minutes):
    tank = device("thermal_store", capacity_kwh=10, soc_min=0.2, discharge_kw=2)
    burner = device("boiler", heat_kw=9, cost_per_kwh=0.1)
    run = home(minutes, demand(3), burner, tank, thermal_store=SetPoint(heat_kw=FAR_TOO_MUCH))
    assert run.hourly("thermal_store", "heat_kw") == close([2, 1, 0, 0])
    assert run.hourly("boiler", "heat_kw") == close([1, 2, 3, 3])


@pytest.mark.parametrize(("asked_kw", "given_kw"), [(FAR_TOO_MUCH, 2), (0.1, 1), (-1, 0)])
def test_a_generator_is_off_or_between_min_load_and_its_rating(minutes, asked_kw, given_kw):
    cell = device("fuel_cell", electric_kw=2, min_load=0.5, cost_per_kwh=0.25)
    run = home(minutes, cell, fuel_cell=SetPoint(power_kw=-asked_kw))
    assert run.hourly("fuel_cell") == close([-given_kw] * 4)
    assert run.model.cost == close(4 * given_kw * (0.25 - 0.05))


def test_an_electric_boilers_set_point_is_its_power_not_its_heat(minutes):
    rod = device("electric_boiler", electric_kw=4, efficiency=0.8)
    members = {"home": [rod, device("thermal_store", capacity_kwh=50)]}
    agents = told(electric_boiler=SetPoint(power_kw=2))
    run = Simulated(by_the_hour(members, minutes), "self_consumption", agent_class=agents)
    assert run.hourly("electric_boiler") == close([2] * 4)
    assert run.hourly("electric_boiler", "heat_kw") == close([1.6] * 4)
