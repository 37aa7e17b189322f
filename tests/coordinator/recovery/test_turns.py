"""Joint moves in small communities, and what is said of a gap that stays open."""

import numpy as np
import pytest
from pytest import approx

import commonwatt
from commonwatt.coordinator.charges import Charges
from commonwatt.coordinator.recovery.table import Offer, Pile, cheapest_mix
from commonwatt.protocols.band import Band
from commonwatt.runtime.links import DirectLink
from commonwatt.runtime.placement import Placement, tree_of
from tests.support import battery, community, device, load, washer


def car_beside_a_battery(steps=8):
    """The car's least power sets the peak, unless the neighbour's battery moves with it."""
    luck = np.random.default_rng(3)
    stay = {"from": "00:00", "to": "06:00", "energy_kwh": 9}
    car = device(
        "electric_vehicle",
        capacity_kwh=40,
        charge_kw=11,
        min_charge_kw=4.1,
        soc_initial=0.2,
        plugged_in=[stay],
    )
    members = {
        "driver": [car, washer(), load(luck.uniform(0, 1, steps).round(2))],
        "keeper": [battery(soc_initial=0.3, charge_efficiency=0.9), load(0.5)],
    }
    buy = luck.uniform(0.1, 0.3, steps).round(2)
    return community(members, steps=steps, buy=buy, capacity_charge={"per_kw": 0.5})


def test_turns_find_the_optimum_that_best_responses_miss(audited, monkeypatch):
    pair = car_beside_a_battery()
    optimum = commonwatt.plan(pair, "central", gap=0).cost
    plan = audited(pair)
    assert plan.cost == approx(optimum, rel=0.001)
    assert plan.lower_bound <= optimum + 1e-6
    monkeypatch.setattr(Placement, "round_table", lambda _: None)
    assert commonwatt.plan(pair).cost > 1.003 * optimum


def washers_on_a_feeder():
    """Relaxed, one and a half washers share the cheap hour, so no price proves the optimum."""
    members = {name: {"devices": [washer()], "group": "f"} for name in "ab"}
    return community(members, steps=2, buy=[0.1, 0.3], groups=[{"id": "f", "import_limit_kw": 3}])


def test_turns_run_in_workers_too():
    plan = commonwatt.plan(washers_on_a_feeder(), workers=2)
    assert "turns" in set(plan.rounds.phase)
    assert plan.cost == approx(0.2 + 0.6)


def test_an_open_gap_draws_a_warning_that_says_what_to_try():
    plan = commonwatt.plan(washers_on_a_feeder(), plan_only=True)
    [warning] = plan.warnings
    assert (
        "within 20% of the optimum, not the 0.1% asked for" in warning
    )  # 0.8 - 0.6, over at least 1
    assert "try --method central" in warning
    assert commonwatt.plan(washers_on_a_feeder(), "central", plan_only=True).warnings == []
    assert commonwatt.plan(washers_on_a_feeder(), gap=0.3, plan_only=True).warnings == []


def test_each_limit_covers_the_members_of_its_group_and_of_those_below():
    groups = [
        {"id": "outer", "import_limit_kw": 9},
        {"id": "open", "parent": "outer"},
        {"id": "inner", "parent": "open", "import_limit_kw": 4},
    ]
    places = {"a": "inner", "b": None, "c": "open", "d": "outer"}
    members = {name: {"devices": [load(1)], "group": group} for name, group in places.items()}
    nested = community(members, groups=groups)
    table = Placement(nested, tree_of(nested, "highs"), [DirectLink()], "highs").round_table()
    behind = {
        band.upper[0]: {name for name, counts in zip(table.ids, covers, strict=True) if counts}
        for band, covers in zip(table.limits.bands, table.limits.covers, strict=True)
    }
    assert behind == {9: {"a", "c", "d"}, 4: {"a"}}


@pytest.mark.parametrize(("covered", "value"), [([1, 1], 1.5), ([1, 0], 0.0)])
def test_the_cheapest_mix_buys_just_enough_relief(covered, value):
    """One draws 2 kW, and the other 2 kW for nothing or none for 3, under a limit of 3 kW."""
    piles = [
        Pile(Offer("a", 0, np.array([2.0]), 0.0)),
        Pile(Offer("a", 1, np.array([2.0]), 0.0), Offer("b", 1, np.array([0.0]), 3.0)),
    ]
    limit = Band.limits(np.array([-np.inf]), np.array([3.0]), penalty=10.0)
    mix = cheapest_mix(piles, Charges((limit,), np.array([covered], float)), hours=1.0)
    assert mix.value == approx(value)
    assert mix.prices.item() == approx(value)  # 1.5 for each kW, if the limit binds
