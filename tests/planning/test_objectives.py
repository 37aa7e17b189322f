from pathlib import Path

import pytest
from pytest import approx

import commonwatt
from tests.support import METHODS, battery, community, device, document, load, pv, washer

PRICES = {"steps": 3, "buy": [0.1, 0.2, 0.3], "sell": 0.05}
CASES = [  # keys, the net draw, the cost
    ({"capacity_charge": {"per_kw": 1}}, [2, 2, 2], 1.2 + 2),
    ({"capacity_charge": {"per_kw": 1, "paid_kw": 3}}, [3, 3, 0], 0.9),
    ({"objective": {"minimise": "peak"}}, [2, 2, 2], 1.2),
    ({"objective": {"minimise": "exchange", "window": ["00:00", "01:00"]}}, [0, 4, 2], 1.4),
    ({"objective": {"minimise": "peak_import", "window": ["00:00", "02:00"]}}, [0, 0, 6], 1.8),
    (
        {"imbalance": {"declared_kw": [1, 1, 4], "per_kwh": 0.05, "below_per_kwh": 0.1}},
        [4, 1, 1],
        1.35,
    ),
]


@pytest.mark.parametrize(("keys", "net", "cost"), CASES)
def test_a_members_charge_or_objective_moves_its_battery(home, keys, net, cost):
    plan = home(load([0, 0, 6]), battery(discharge_kw=6), limits=keys, **PRICES)
    assert (plan.groups.net_kw.tolist(), plan.cost) == (
        approx(net, abs=1e-3),
        approx(cost, abs=1e-3),
    )
    assert (plan.objective is not None) == ("objective" in keys)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("keys", "net", "cost"), CASES)
def test_the_communitys_moves_a_neighbours_battery(audited, method, keys, net, cost):
    pair = community(
        {"shop": [load([0, 0, 6])], "store": [battery(discharge_kw=6)]}, **PRICES, **keys
    )
    plan = audited(pair, method, gap=1e-6)
    assert (plan.groups.net_kw.tolist(), plan.cost) == (
        approx(net, abs=1e-3),
        approx(cost, abs=1e-3),
    )
    assert plan.status == "optimal"
    assert (plan.lower_bound is None) == ("objective" in keys)


@pytest.mark.parametrize("method", [*METHODS, "two-stage"])
def test_the_least_exchange_stores_a_surplus_that_would_sell_well(audited, method):
    members = {"roof": [pv([3, 0], curtailable=False), battery()], "flat": [load([1, 2])]}
    keys = {"steps": 2, "buy": [0.5, 0.1], "sell": [0.4, 0], "objective": {"minimise": "exchange"}}
    assert audited(community(members, **keys), method).groups.net_kw.tolist() == approx(
        [0, 0], abs=1e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_carbon_price_moves_the_washer_and_spares_shared_energy(audited, method):
    carbon = {"intensity_g_per_kwh": [800, 200], "price_per_tonne": 250}
    members = {"flat": [washer(2)], "roof": [pv([0, 1])]}
    plan = audited(community(members, steps=2, buy=[0.2, 0.3], carbon=carbon), method)
    assert (plan.cost, plan.separated_cost, plan.summary["co2_kg"]) == approx((0.35, 0.7, 0.2))


@pytest.mark.parametrize("method", ["dual", "admm"])
def test_a_group_limit_outweighs_a_members_objective(audited, method):
    keen = {"group": "f", "objective": {"minimise": "import", "window": ["01:00", "02:00"]}}
    members = {"a": keen | {"devices": [load([0, 4]), battery()]}}
    plan = audited(community(members, steps=2, groups=[{"id": "f", "import_limit_kw": 3}]), method)
    assert plan.groups.query("group == 'f'").net_kw.tolist() == approx([3, 1], abs=0.01)


def test_two_stages_hand_a_surplus_to_as_many_as_it_covers(audited):
    members = {"roof": [pv([0, 2])], "a": [washer(2)], "b": [washer(2)]}
    plan = audited(community(members, steps=2, buy=[0.2, 0.4], sell=0.1), "two-stage")
    assert (plan.cost, plan.separated_cost, plan.lower_bound) == (approx(0.4), approx(0.6), None)


def test_the_storage_rule_takes_the_lesser_of_deficit_and_surplus():
    day = community({"a": [load(1), pv([0] * 10 + [3] * 4 + [0] * 10)], "b": [load(1)]}, steps=24)
    assert commonwatt.storage_size(day).capacity_kwh.tolist() == approx([8 * 1.68, 0, 4 * 1.68])


OWN = Path(__file__).parents[2] / "runs/own_device"


@pytest.mark.parametrize("method", [*METHODS, "two-stage"])
def test_a_device_from_a_users_module_works_in_workers(audited, monkeypatch, method):
    monkeypatch.syspath_prepend(OWN)
    assert audited(commonwatt.load(OWN / "spa.yaml"), method, workers=2).cost == approx(
        0.6, abs=1e-3
    )


def test_a_users_device_explains_itself_and_a_wrong_path_is_refused(monkeypatch):
    monkeypatch.syspath_prepend(OWN)
    with pytest.raises(
        commonwatt.InfeasibleError, match="'sauna': energy_kwh is 3 kWh out of reach"
    ):
        commonwatt.plan(community({"a": [device("sauna:Sauna", power_kw=6, energy_kwh=9)]}))
    for path in ("antigravity:fly", "sauna:Rows", "absent:Sauna"):
        with pytest.raises(commonwatt.InputError, match=path):
            commonwatt.build(document({"a": [device(path)]}))
