"""Comfort gives way to a group's limit: as little as it can, and for nobody's money."""

import pytest

import commonwatt
from tests.support import community, device, load, washer


def house(group, initial_c=15, **keys):
    room = {"capacity_kwh_per_c": 5, "loss_kw_per_c": 0.2, "min_c": 20, "max_c": 22}
    devices = [
        device("heat_pump", electric_kw=2, cop=3),
        device("room", **room, initial_c=initial_c, outdoor_c=0),
    ]
    return {"group": group, "devices": devices, **keys}


def street(money=1.0):
    """Two cold houses share 3 kW. A warm one and a washer are behind a wider limit only."""
    members = {
        "a": house("lane"),
        "b": house("lane"),
        "warm": house("street", initial_c=20),
        "washing": {"group": "street", "devices": [washer()]},
    }
    groups = [
        {"id": "street", "import_limit_kw": 20},
        {"id": "lane", "parent": "street", "import_limit_kw": 3},
    ]
    buy = [money * price for price in (0.3, 0.3, 0.3, 0.3, 0.3, 0.1)]
    return community(members, steps=6, buy=buy, groups=groups)


@pytest.mark.parametrize(
    ("method", "options", "money"),
    [
        ("dual", {}, 1),
        ("dual", {"workers": 2}, 1),
        ("dual", {}, 15_000),
        ("admm", {}, 1),
        ("two-stage", {}, 1),
        ("central", {}, 1),
        ("central", {"time_limit": 60}, 400),
    ],
)
def test_cold_houses_take_all_that_their_feeder_has(method, options, money, tmp_path):
    planned = street(money)
    plan = commonwatt.plan(planned, method, **options)
    cost = money * ((3 + 4 / 3) * 1.6 + 2 * 0.1)
    assert plan.cost == pytest.approx(cost, rel=1e-3)
    assert cost * 0.99 <= plan.lower_bound <= plan.cost
    assert plan.bills["bill"].sum() == pytest.approx(plan.cost)
    cold = plan.summary["discomfort"]
    assert {entry["member"] for entry in cold} == {"a", "b"}
    assert {group for entry in cold for group in entry.get("groups", ())} == {"lane"}
    assert any("to keep the limit of group 'lane'" in warning for warning in plan.warnings)
    plan.write(tmp_path)
    assert commonwatt.verify(planned, tmp_path) == []


def test_pumps_that_cannot_run_together_take_turns():
    members = {name: house("lane") for name in "ab"}
    for member in members.values():
        pump, _ = member["devices"]
        pump["min_load"] = 0.9
    groups = [{"id": "lane", "import_limit_kw": 3}]
    plan = commonwatt.plan(community(members, steps=3, groups=groups))
    assert plan.cost == pytest.approx(3 * 2 * 0.3, rel=1e-3)
    assert plan.lower_bound is None


@pytest.mark.parametrize("method", ["dual", "central"])
def test_an_objective_does_not_profit_from_the_cold_of_others(method):
    thrifty = house(None, initial_c=20, objective={"minimise": "import", "weight": 1e5})
    members = {"a": house("lane"), "thrifty": thrifty}
    groups = [{"id": "lane", "import_limit_kw": 1}]
    plan = commonwatt.plan(community(members, steps=4, groups=groups), method)
    assert [entry["member"] for entry in plan.summary["discomfort"]] == ["a"]


@pytest.mark.parametrize("method", ["dual", "central"])
def test_no_cold_makes_room_for_a_load_above_the_limit(method):
    members = {"a": house("lane"), "b": {"group": "lane", "devices": [load(4)]}}
    groups = [{"id": "lane", "import_limit_kw": 3}]
    with pytest.raises(commonwatt.InfeasibleError, match="of 3 kW is 1 kW short"):
        commonwatt.plan(community(members, steps=2, groups=groups), method)
