import pytest
from pytest import approx

import commonwatt
from tests.support import METHODS, battery, community, load, pv, washer


def under(group, *devices):
    return {"group": group, "devices": list(devices)}


@pytest.mark.parametrize("method", METHODS)
def test_a_feeder_takes_turns_and_the_bills_carry_its_cost(audited, method):
    members = {"a": under("f", washer()), "b": under("f", washer()), "free": [washer()]}
    groups = [{"id": "f", "import_limit_kw": 3}]
    plan = audited(community(members, steps=2, buy=[0.1, 0.3], groups=groups), method)
    assert plan.cost == approx(0.2 + 0.6 + 0.2)
    assert plan.bills.alone.tolist() == approx([0.4, 0.4, 0.2])
    assert plan.bills.bill.tolist() == approx([0.4, 0.4, 0.2])
    assert "group limits costs 0.40 more" in plan.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_nested_limits_each_add_their_congestion_price(audited, method):
    # Each battery would fill at 0.10 for use at 0.50; wear makes that worth 0.30 and 0.10 a kWh.
    members = {
        "deep": under("inner", load([2, 4]), battery(wear_cost_per_kwh=0.1)),
        "high": under("outer", load([2, 2]), battery(wear_cost_per_kwh=0.3)),
    }
    groups = [
        {"id": "outer", "import_limit_kw": 7},
        {"id": "inner", "parent": "outer", "import_limit_kw": 4},
    ]
    plan = audited(community(members, steps=2, buy=[0.1, 0.5], groups=groups), method, gap=1e-6)
    assert plan.cost == approx(0.4 + 3.0 - 2 * 0.3 - 1 * 0.1, abs=1e-4)
    first = plan.prices[plan.prices.time == plan.prices.time[0]].set_index("group")
    assert first.import_price.to_dict() == approx({"": 0.1, "outer": 0.2, "inner": 0.4}, abs=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_an_export_limit_curtails_the_sun(audited, method):
    members = {"a": under("f", pv(5)), "b": under("f", pv(5), load(1))}
    plan = audited(community(members, sell=0.1, groups=[{"id": "f", "export_limit_kw": 4}]), method)
    assert plan.cost == approx(-0.4, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ([load([1, 4, 1])], r"is 5 kW short at 2024-04-17 01:00"),
        ([washer(3.5)], r"is 0.5 kW short"),
    ],
)
def test_a_limit_out_of_reach_names_the_group_time_and_shortfall(method, devices, words):
    members = {"a": under("f", *devices), "b": under("f", *devices)}
    stuck = community(members, steps=3, groups=[{"id": "f", "import_limit_kw": 3}])
    with pytest.raises(
        commonwatt.InfeasibleError, match=f"group 'f': import_limit_kw of 3 kW {words}"
    ):
        commonwatt.plan(stuck, method)


def test_planning_alone_warns_of_the_limits_it_breaks():
    stuck = community({"a": under("f", load(5))}, groups=[{"id": "f", "import_limit_kw": 3}])
    assert "group 'f'" in commonwatt.plan(stuck, "separated").warnings[0]


def test_energy_is_shared_inside_a_group_before_it_crosses_to_another(audited):
    members = {
        "roof": under("north", pv(7, curtailable=False)),
        "flat": under("north", load(1)),
        "shop": under("south", load(6)),
        "school": [load(3)],
    }
    groups = [{"id": "north"}, {"id": "south"}, {"id": "empty", "import_limit_kw": 1}]
    plan = audited(community(members, groups=groups))
    flows = plan.sharing.set_index(["from_group", "to_group"]).energy_kwh.to_dict()
    assert flows == approx({("north", "north"): 1, ("north", "south"): 4, ("north", ""): 2})
    assert plan.groups.set_index("group").net_kw.to_dict() == approx(
        {"": 3, "north": -6, "south": 6, "empty": 0}
    )


@pytest.mark.parametrize("method", ["dual", "admm"])
def test_a_deep_tree_reaches_the_cost_of_a_flat_one(audited, method):
    homes = commonwatt.build(commonwatt.generate(24, feeders=2))
    flat, deep = (
        audited(homes, method, gap=0.003, **shape) for shape in ({"depth": 1}, {"cluster_size": 3})
    )
    assert deep.cost == approx(flat.cost, rel=0.005)
    assert deep.lower_bound <= flat.cost
