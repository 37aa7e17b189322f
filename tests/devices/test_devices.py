"""Each device in a home so small that its best schedule can be worked out on paper."""

import pytest
from pytest import approx

import commonwatt
from tests.support import METHODS, battery, column, community, demand, device, load, pv, washer


def test_a_load_pays_for_energy_not_power(home):
    assert home(load(2), steps=3, minutes=20, buy=0.5).cost == approx(1.0)


def test_a_member_without_devices_costs_nothing(home):
    assert home(steps=2).cost == 0


def test_pv_is_curtailed_at_a_negative_price_only_if_it_may_be(home):
    assert home(pv(3), sell=-0.1).cost == approx(0)
    assert home(pv(3, curtailable=False), sell=-0.1).cost == approx(0.3)


def test_pv_is_curtailed_to_the_export_limit(home):
    assert column(home(pv(8), sell=0.1, limits={"export_limit_kw": 5}), "pv") == [-5]


def test_a_battery_pays_its_losses_and_its_wear(home):
    lossy = battery(charge_efficiency=0.8, discharge_efficiency=0.5, wear_cost_per_kwh=0.02)
    plan = home(load([0, 1]), lossy, steps=2, buy=[0.1, 1.0])
    assert column(plan, "battery") == [2.5, -1]
    assert plan.cost == approx(0.25 + 0.02)


def test_a_full_battery_does_not_burn_energy_when_paid_to_draw(home):
    assert home(battery(soc_initial=1, charge_efficiency=0.7), buy=-0.2, sell=-0.2).cost == approx(
        0
    )


def test_a_meter_never_runs_both_ways(home):
    plan = home(load(2), pv(3), buy=0.1, sell=0.25)
    assert plan.cost == approx(-0.25)


@pytest.mark.parametrize("minutes", [5, 20, 60])
def test_a_store_loses_the_same_at_any_step_length(home, minutes):
    idle = battery(charge_kw=0, discharge_kw=0, soc_initial=1, soc_final=0, loss_per_hour=0.1)
    plan = home(idle, steps=120 // minutes, minutes=minutes)
    assert column(plan, "battery", "stored_kwh")[-1] == approx(8.1)


def test_a_start_outside_the_limits_warns_and_gives_no_free_energy(home):
    plan = home(load(1), battery(soc_min=0.3, soc_initial=0.2))
    assert plan.cost == approx(0.3)
    assert "soc_initial (0.2) is below soc_min" in plan.warnings[0]


def test_an_appliance_stays_whole_unless_it_is_interruptible(home):
    prices = {"steps": 4, "buy": [0.1, 0.5, 0.2, 0.3]}
    assert column(home(washer(2, 120), **prices), "washer") == [0, 0, 2, 2]
    assert column(home(washer(2, 120, interruptible=True), **prices), "washer") == [2, 0, 2, 0]


@pytest.mark.parametrize(("pieces", "expected"), [(False, [0, 0, 2, 1]), (True, [2, 0, 0, 1])])
def test_the_part_power_step_comes_last(home, pieces, expected):
    plan = home(washer(2, 90, interruptible=pieces), steps=4, buy=[0.2, 0.9, 0.3, 0.1])
    assert column(plan, "washer") == expected


def test_a_window_across_midnight_is_owed_once_for_each_opening(home):
    buy = [0.3] * 30
    buy[0], buy[2], buy[3], buy[26] = 0.0, 0.2, 0.01, 0.1  # 22:00, 00:00, 01:00, 00:00
    plan = home(washer(1, window=["22:30", "01:30"]), steps=30, buy=buy, start="2024-04-17T22:00")
    assert [step for step, kw in enumerate(column(plan, "washer")) if kw] == [2, 26]


def test_a_run_does_not_jump_the_gap_that_the_repeated_hour_leaves_in_a_window(home):
    # Steps: 02:00 and 02:30 in summer time, then 02:00, 02:30, 03:00 and 03:30 in winter time.
    keys = {"start": "2024-10-27T02:00+02:00", "minutes": 30, "steps": 6}
    plan = home(washer(window=["02:30", "04:00"]), buy=[0, 0, 0, 0.1, 0.2, 0.3], **keys)
    assert column(plan, "washer") == [0, 0, 0, 2, 2, 0]


def test_a_window_that_never_opens_warns(home):
    assert "does not open" in home(washer(window=["10:00", "12:00"]), steps=3).warnings[0]


def test_a_tank_moves_a_heat_pump_to_the_cheap_step_within_its_rate(home):
    tank = device("thermal_store", capacity_kwh=10, soc_initial=0, charge_kw=4)
    pump = device("heat_pump", electric_kw=3, cop=[2, 4])
    assert home(demand([0, 6]), tank, pump, steps=2, buy=[0.1, 0.8]).cost == approx(0.2 + 0.4)


@pytest.mark.parametrize(("startup", "cost"), [(0.01, 0.42), (0.5, 0.5 + 0.3 + 0.4)])
def test_a_heat_pump_rides_through_a_dear_step_when_starts_cost_enough(home, startup, cost):
    pump = device("heat_pump", electric_kw=2, cop=1, min_load=0.5, startup_cost=startup)
    tank = device("thermal_store", capacity_kwh=1, soc_initial=0)
    assert home(demand([2, 0, 2]), tank, pump, steps=3, buy=[0.1, 0.4, 0.1]).cost == approx(cost)


def test_solar_heat_comes_before_the_boiler_and_its_surplus_is_wasted(home):
    boiler, sun = (
        device("boiler", heat_kw=9, cost_per_kwh=0.1),
        device("solar_thermal", power_kw=[1, 9]),
    )
    assert home(demand(3), boiler, sun, steps=2).cost == approx(0.2)


def test_a_chp_wastes_heat_when_its_electricity_pays(home):
    plan = home(load(2), demand(1), device("chp", electric_kw=2, heat_per_kwh=3, cost_per_kwh=0.2))
    assert (column(plan, "chp"), column(plan, "chp", "heat_kw")) == ([-2], [1])
    assert plan.cost == approx(0.4)


@pytest.mark.parametrize("method", [*METHODS, "separated"])
@pytest.mark.parametrize(
    ("member", "words"),
    [
        (
            {"import_limit_kw": 4, "devices": [load([1, 50, 1])]},
            ["import_limit_kw of 4 kW is 46 kW short", "01:00", "'load' draws 50 kW"],
        ),
        (
            {"export_limit_kw": 4, "devices": [pv([0, 0, 7], curtailable=False), washer(1)]},
            ["export_limit_kw of 4 kW is 2 kW short", "02:00", "'pv' feeds in 7 kW"],
        ),
        (
            {"import_limit_kw": 1.5, "devices": [washer(2)]},
            ["import_limit_kw", "0.5 kW short", "'washer'"],
        ),
        (
            [battery(charge_kw=1, soc_initial=0.1, soc_final=0.8)],
            ["device 'battery'", "soc_final", "40% is the most", "4 kWh short", "02:00"],
        ),
        (
            [washer(minutes=120, window=["02:00", "06:00"])],
            ["device 'washer'", "02:00-06:00", "2024-04-17", "60 minutes short"],
        ),
        ([demand([0, 2, 0])], ["device 'heat_demand'", "01:00", "2 kW short"]),
        (
            [demand([1, 1, 8]), device("boiler", heat_kw=5, cost_per_kwh=0.1)],
            ["device 'heat_demand'", "02:00", "3 kW short"],
        ),
        (
            [demand([0, 1, 0]), device("heat_pump", electric_kw=2, cop=3, min_load=0.5)],
            ["device 'heat_demand'", "01:00", "1 kW short"],
        ),
    ],
)
def test_an_impossible_home_is_explained(member, words, method):
    impossible = community({"fine": [load(1)], "stuck": member}, steps=3)
    with pytest.raises(commonwatt.InfeasibleError) as caught:
        commonwatt.plan(impossible, method)
    assert "fine" not in str(caught.value)
    for word in ["member 'stuck'", *words]:
        assert word in str(caught.value)
