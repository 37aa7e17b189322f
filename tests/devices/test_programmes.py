"""Appliances with stages and rules, vehicles, and battery policies, worked out on paper."""

import pytest
from pytest import approx

import commonwatt
from tests.support import battery, column, community, device, load, pv, washer


def staged(*stages, **keys):
    listed = [{"power_kw": kw, "duration_minutes": minutes} for kw, minutes in stages]
    return device("appliance", id="washer", stages=listed, **keys)


def car(energy_kwh=6, **keys):
    stay = {"from": "22:00", "to": "02:00", "energy_kwh": energy_kwh, **keys.pop("stay", {})}
    return (
        battery(discharge_kw=0)
        | {"type": "electric_vehicle", "id": "car", "plugged_in": [stay]}
        | keys
    )


def test_stages_that_share_a_step_keep_their_energy(home):
    plan = home(staged((2, 30), (0, 60), (1, 90)), steps=4, buy=[0.5, 0.1, 0.9, 0.2])
    assert column(plan, "washer") == [0, 1, 0.5, 1]


def test_a_staged_run_pauses_only_between_stages_and_keeps_their_order(home):
    plan = home(
        staged((1, 120), (3, 60), interruptible=True), steps=5, buy=[0.05, 0.3, 0.2, 0.9, 0.1]
    )
    assert column(plan, "washer") == [1, 1, 0, 0, 3]


def test_a_forbidden_window_bars_every_step_that_it_touches(home):
    plan = home(washer(1, 120, forbidden=[["01:30", "02:00"]]), steps=4, buy=[0.1, 0.1, 0.2, 0.3])
    assert column(plan, "washer") == [0, 0, 1, 1]


def test_the_dryer_waits_for_the_washer(home):
    plan = home(washer(2, id="dryer", after="washer"), washer(1), steps=3, buy=[0.1, 0.5, 0.3])
    assert (column(plan, "washer"), column(plan, "dryer")) == ([1, 0, 0], [0, 0, 2])


def test_an_appliance_runs_only_on_its_days(home):
    plan = home(washer(1, days=["thu", "Saturday"], window=["10:00", "11:00"]), steps=72)
    assert [step for step, kw in enumerate(column(plan, "washer")) if kw] == [34]  # from Wednesday


EVENING = {"start": "2024-04-17T21:00", "steps": 6, "buy": [0.01, 0.4, 0.1, 0.3, 0.2, 0.01]}


def test_a_car_charges_across_midnight_for_its_trip(home):
    plan = home(car(), **EVENING)
    assert column(plan, "car") == [0, 0, 4, 0, 2, 0]
    assert column(plan, "car", "stored_kwh")[-2:] == [6, 0]


def test_a_charger_keeps_its_minimum(home):
    assert column(home(car(5, min_charge_kw=2), **EVENING), "car") == [0, 0, 3, 0, 2, 0]


def test_a_car_supplies_the_home_but_not_the_grid(home):
    plan = home(
        car(0, discharge_kw=4, soc_initial=0.5), load([0, 1, 0, 0, 0, 0]), sell=0.35, **EVENING
    )
    assert (column(plan, "car"), plan.cost) == ([0, -1, 1, 0, 0, 0], approx(0.1))


def test_a_stay_from_the_day_before_counts_and_one_cut_short_stays_within_reach(home):
    assert column(home(car(), steps=3, buy=[0.2, 0.1, 0]), "car") == [2, 4, 0]
    assert sum(column(home(car(10), **EVENING | {"steps": 3, "buy": 0.1}), "car")) == approx(2)
    assert home(car(stay={"days": ["mon"]}), **EVENING).cost == 0


@pytest.mark.parametrize(
    ("policy", "powers"),
    [
        ({}, [4, 0, -4]),
        ({"grid_charging": False}, [0, 2, -2]),
        ({"grid_discharging": False}, [1, 0, -1]),
        ({"control": "self_consumption"}, [0, 2, -1]),
    ],
)
def test_a_batterys_policy(home, policy, powers):
    plan = home(
        load(1), pv([0, 3, 0]), battery(**policy), steps=3, buy=[0.1, 0.3, 0.6], sell=[0, 0.2, 0.5]
    )
    assert column(plan, "battery") == powers


def test_batteries_on_the_rule_fill_one_after_the_other(home):
    first, second = (battery(id=name, capacity_kwh=2, control="self_consumption") for name in "ab")
    plan = home(pv([3, 0]), load([0, 2.5]), first, second, steps=2)
    assert (column(plan, "a"), column(plan, "b")) == ([2, -2], [1, -0.5])


@pytest.mark.parametrize("method", ["dual", "central"])
@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ([car(10)], r"'car': its departure asks for 100% .*01:00.*2 kWh short"),
        ([washer(1, 180), washer(id="dryer", after="washer")], r"'dryer': .*after 'washer'.*02:00"),
        ([washer(1, 120, forbidden=[["01:00", "02:00"]])], r"'washer': .*60 minutes short"),
    ],
)
def test_an_impossible_programme_is_explained(devices, words, method):
    with pytest.raises(commonwatt.InfeasibleError, match=words):
        commonwatt.plan(community({"home": devices}, steps=3), method)


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ([washer(id="dryer", after="wsher"), washer()], "did you mean 'washer'"),
        ([washer(id="dryer", after="washer"), washer(after="dryer")], "wait for itself"),
        ([staged((1, 60), power_kw=2)], "power_kw or stages, not both"),
        ([device("appliance", power_kw=1)], "duration_minutes or stages"),
        ([washer(days=["someday"])], "should be a day"),
        ([car(11)], "more than the usable 10 kWh"),
    ],
)
def test_a_programme_that_makes_no_sense_is_refused(devices, words):
    with pytest.raises(commonwatt.InputError, match=words):
        community({"home": devices})


@pytest.mark.parametrize(
    ("free", "bound", "words"),
    [
        (
            [washer(id="dryer"), washer(1)],
            [washer(id="dryer", after="washer"), washer(1)],
            "before 'washer'",
        ),
        ([washer()], [washer(forbidden=[["22:00", "02:00"]])], "no whole run"),
        ([car(5)], [car(5, min_charge_kw=2)], "should be from 2"),
        ([car(0)], [car(0, soc_departure=0.5)], "stored_kwh"),
        ([battery(soc_final=0.1)], [battery(grid_charging=False)], "charging from the grid"),
        ([battery(soc_final=0.1)], [battery(control="self_consumption")], "self-consumption rule"),
    ],
)
def test_the_audit_notices_a_plan_made_without_the_rule(tmp_path, free, bound, words):
    keys = {"steps": 3, "buy": [0.1, 0.2, 0.3]}
    commonwatt.plan(community({"home": free}, **keys)).write(tmp_path)
    assert words in " ".join(commonwatt.verify(community({"home": bound}, **keys), tmp_path))
