"""The policy `realtime` and the community's rule, through whole simulations."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import commonwatt
from commonwatt.control.realtime.bidder import Bidder
from commonwatt.control.realtime.policy import Realtime
from commonwatt.simulation import CommunityModel, ProsumerAgent
from tests.support import battery, demand, device, document, load, pv, washer

DAYS = 3
STEPS = 24 * DAYS
HOUR = np.arange(STEPS) % 24


def village(seed=0, changed_from=STEPS, **keys):
    """Every kind of device, in weather that no forecaster can know. From the step
    `changed_from` on, all series are drawn anew."""
    luck = np.random.default_rng(seed)
    other = np.random.default_rng(seed + 99)

    def noisy(shape, spread):
        factors = luck.uniform(1 - spread, 1 + spread, STEPS)
        factors[changed_from:] = other.uniform(1 - spread, 1 + spread, STEPS - changed_from)
        return (shape * factors).round(3).tolist()

    sun = np.sin((HOUR - 6) * np.pi / 12).clip(min=0)
    evening = 0.4 + 1.2 * (HOUR >= 17)
    lossy = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "soc_final": 0}
    stay = {"from": "17:00", "to": "07:00", "energy_kwh": 8}
    car = battery(capacity_kwh=30, soc_initial=0.6, soc_departure=0.6, discharge_kw=0, soc_final=0)
    car |= {"type": "electric_vehicle", "plugged_in": [stay]}
    room = {"capacity_kwh_per_c": 4, "loss_kw_per_c": 0.15, "min_c": 20, "max_c": 23}
    tank = device("thermal_store", capacity_kwh=12, loss_per_hour=0.01, soc_final=0)
    members = {
        "roof": [load(noisy(evening, 0.8)), pv(noisy(9 * sun, 0.6)), battery(**lossy)],
        "driver": {
            "import_limit_kw": 4,
            "devices": [load(noisy(evening, 0.8)), car, battery(capacity_kwh=4, **lossy)],
        },
        "villa": [
            device("room", **room, initial_c=21, outdoor_c=noisy(6 + 4 * sun, 0.5)),
            device("heat_pump", electric_kw=2, cop=noisy(3, 0.2)),
            washer(window=["09:00", "18:00"]),
        ],
        "farm": [
            demand(noisy(2, 0.5)),
            tank,
            device("heat_pump", electric_kw=2, cop=3, min_load=0.3),
            device("boiler", heat_kw=4, cost_per_kwh=0.09),
            pv(noisy(4 * sun, 0.6)),
            battery(grid_charging=False, grid_discharging=False, **lossy),
        ],
        "mill": [
            demand(noisy(1, 0.5)),
            device("chp", electric_kw=1, heat_per_kwh=2, cost_per_kwh=0.28),
            device("electric_boiler", electric_kw=1),
            tank,
        ],
    }
    spot = np.array(noisy(0.1 + 0.06 * np.cos((HOUR - 19) * np.pi / 12), 0.3))
    return document(members, STEPS, (spot + 0.18).tolist(), spot.tolist(), **keys)


def behind_a_feeder(data, **limits):
    members = [member | {"group": "lane"} for member in data["members"]]
    return data | {"members": members, "groups": [{"id": "lane", **limits}]}


def ran(data, policy="realtime", forecaster="ridge", steps=None, **options):
    """The model, and the schedule as the devices really ran."""
    model = CommunityModel(data, None, policy, forecaster, seed=1, gap=0.02, **options)
    rows = []
    for time in model.world.horizon.times[: steps or model.world.steps]:
        model.step()
        rows += [
            (time.isoformat(), agent.name, name, part.power_kw, part.heat_kw, part.stored_kwh)
            for agent in model.prosumers
            for name, part in agent.house.devices.items()
        ]
    columns = ["time", "member", "device", "power_kw", "heat_kw", "stored_kwh"]
    return model, pd.DataFrame(rows, columns=columns)


@pytest.mark.parametrize("step", [31, 37])
def test_changing_the_future_moves_nothing_before_it(step):
    _, before = ran(village(), steps=step + 1)
    _, after = ran(village(changed_from=step), steps=step + 1)
    last = before.time == before.time.iloc[-1]
    pd.testing.assert_frame_equal(before[~last], after[~last], check_exact=True)
    assert not before[last].equals(after[last])


def test_tomorrows_prices_move_things_from_the_hour_of_their_publication():
    def storage_kw(tomorrow):
        buy = [0.2] * 13 + [0.1] + [0.2] * 10 + [tomorrow] * 24
        keys = {"simulation": {"prices_published": "13:00"}}
        members = {"home": [battery(charge_efficiency=0.9), load(0.1)]}
        model, _ = ran(document(members, 48, buy, 0.0, **keys), steps=14)
        return model.table("steps").storage_kw.tolist()

    *cheap, at_one_cheap = storage_kw(0.05)
    *dear, at_one_dear = storage_kw(0.5)
    assert cheap == dear
    assert at_one_dear > at_one_cheap + 1


SITUATIONS = {
    "plain": village(1),
    "fee": village(2, sharing={"fee_per_kwh": 0.08}),
    "incentive": village(3, sharing={"rule": "incentive", "incentive_per_kwh": 0.11}),
    "peak": village(4, capacity_charge={"per_kw": 0.2}),
    "feeder": behind_a_feeder(village(5), import_limit_kw=8, export_limit_kw=2),
}


@pytest.mark.parametrize("situation", SITUATIONS)
def test_homes_draw_what_they_bid_within_all_rules_and_save(situation, tmp_path, monkeypatch):
    data = SITUATIONS[situation]
    promised_kw = []

    def noted(bidder, net_kw, set_points_for=Bidder.set_points_for):
        promised_kw.append(net_kw)
        return set_points_for(bidder, net_kw)

    monkeypatch.setattr(Bidder, "set_points_for", noted)
    model, schedule = ran(data)
    drawn_kw = schedule.groupby(["time", "member"], sort=False).power_kw.sum()
    assert drawn_kw.tolist() == approx(promised_kw, abs=1e-5)
    days = model.table("days")
    assert days.unmet_kwh.sum() == approx(0, abs=1e-6)
    assert days.discomfort_degree_hours.sum() == approx(0, abs=1e-3)
    assert days.imbalance_cost.sum() == 0
    schedule.to_csv(tmp_path / "schedule.csv", index=False)
    (tmp_path / "summary.json").write_text(
        json.dumps({"cost": model.cost - days.stores_cost.sum()})
    )
    daily_peaks = {"capacity_charge": None} if situation == "peak" else {}
    faults = commonwatt.verify(commonwatt.build(data | daily_peaks), tmp_path)
    assert [fault for fault in faults if not (daily_peaks and "cost is" in fault)] == []
    by_rule, _ = ran(data, "self_consumption")
    if situation == "feeder":  # the rule sells what the feeder cannot carry
        assert by_rule.table("steps").over_limit_kw.sum() > 10
    else:
        assert model.cost < by_rule.cost


@pytest.mark.parametrize("policy", ["realtime", "community_self_consumption"])
def test_a_neighbours_battery_covers_a_load_that_nobody_foresaw(policy):
    surprise = [0.5] * 20 + [4] + [0.5] * 3
    members = {"flat": [load(surprise)], "store": [battery(soc_initial=1, capacity_kwh=40)]}
    model, _ = ran(document(members, 24, 0.3, 0.0), policy)
    assert model.table("steps").net_kw.tolist() == approx([0] * 24, abs=1e-6)


def test_the_communitys_rule_uses_batteries_by_their_power_and_keeps_a_feeder():
    members = {
        "roof": [pv(6)],
        "small": [battery(charge_kw=2)],
        "large": {"group": "lane", "devices": [battery(charge_kw=10)]},
    }
    for limit_kw, powers_kw in ((99, [1, 5]), (4, [2, 4])):
        data = document(members, groups=[{"id": "lane", "import_limit_kw": limit_kw}])
        _, schedule = ran(data, "community_self_consumption")
        assert schedule.power_kw.tolist() == approx([-6, *powers_kw])


def test_a_feeder_holds_against_sun_that_nobody_foresaw_even_of_one_who_takes_no_part():
    class Shy(ProsumerAgent):
        def takes_part(self):
            return self.name != "shy"

    sun = [0] * 10 + [9] * 4 + [0] * 10
    members = {"roof": [pv(sun), battery()], "shy": [pv([kw / 9 for kw in sun])]}
    data = behind_a_feeder(document(members, 24, sell=0.1), export_limit_kw=3)
    model, _ = ran(data, agent_class=Shy)
    assert model.table("steps").net_kw[10:14].tolist() == approx([-3] * 4)
    assert model.table("steps").stored_kwh[13] == approx(10)


def test_generation_is_curtailed_only_as_far_as_selling_costs_money():
    members = {"roof": [pv([5, 5])], "flat": [load(2)]}
    model, _ = ran(document(members, 2, 0.3, [-0.05, 0.05]))
    assert model.table("steps").net_kw.tolist() == approx([0, -3], abs=1e-6)


def test_with_a_price_for_imbalance_it_declares_and_steers_toward_that():
    def imbalance_kwh(price):
        model, _ = ran(village(simulation={"imbalance_per_kwh": price}))
        assert model.table("steps").declared_kw.notna().all()
        return model.table("days").imbalance_kwh[1:].sum()

    assert 0 < imbalance_kwh(0.3) < 0.5 * imbalance_kwh(0.0)


def test_without_a_price_a_home_follows_the_self_consumption_rule(monkeypatch):
    members = {"home": [load(1), battery(soc_initial=0.1)]}
    data = document(members, 4, buy=[0.1, 0.1, 0.1, 0.5], sell=0.0)
    assert ran(data, forecaster="perfect")[0].table("steps").storage_kw[0] >= 0
    monkeypatch.setattr(Realtime, "_clear", lambda *_: None)
    assert ran(data, forecaster="perfect")[0].table("steps").storage_kw.tolist() == [-1, 0, 0, 0]


def test_a_subclass_with_rules_of_its_own_follows_its_plan():
    gentle = battery(soc_initial=1) | {"type": "tests.devices.own:GentleBattery"}
    model, _ = ran(document({"home": [load(2), gentle]}, 4))
    assert model.table("steps").storage_kw.tolist() == approx([-0.5] * 4)


def test_italys_hour_is_balanced_as_a_whole_and_grid_energy_earns_nothing():
    members = {
        "roof": [pv([8] * 4 + [0] * 4), battery(charge_kw=8, discharge_kw=1)],
        "flat": [load([0] * 4 + [2, 0, 0, 0])],
        "trader": [battery(soc_initial=1, wear_cost_per_kwh=0.05, charge_kw=0)],
    }
    data = document(members, 8, 0.3, 0.0, minutes=15, sharing={"rule": "italy"})
    model, schedule = ran(data, forecaster="perfect", look_ahead_hours=0)
    assert model.table("steps").shared_kw.sum() == approx(2)
    assert model.table("steps").net_kw[4:].sum() == approx(0, abs=1e-6)
    assert not schedule.query("member == 'trader'").power_kw.any()
