"""At one flat price there is nothing to save, however the stores end."""

import pytest
from pytest import approx

from commonwatt.simulation import CommunityModel, SetPoint
from tests.simulation.support import told
from tests.support import battery, demand, device, document, load, washer

CAR = device(
    "electric_vehicle",
    capacity_kwh=50,
    soc_initial=0.8,
    soc_max=0.8,
    charge_kw=7,
    charge_efficiency=0.9,
    plugged_in=[{"from": "18:00", "to": "07:00", "energy_kwh": 10}],
)
TANK = device("thermal_store", capacity_kwh=30)
COLD = {"circuit": "cooling"}
HOMES = {
    "car": [CAR],
    "tank and pump": [demand(1), TANK, device("heat_pump", electric_kw=2, cop=3)],
    "tank and boiler": [demand(1), TANK, device("boiler", heat_kw=5, cost_per_kwh=0.11)],
    "tank and rod": [demand(1), TANK, device("electric_boiler", electric_kw=5, efficiency=0.8)],
    "cold tank": [
        demand(1, **COLD),
        TANK | COLD,
        device("heat_pump", electric_kw=2, cop=2, **COLD),
    ],
    "battery to sell": [battery(soc_initial=1, discharge_efficiency=0.9)],
    "battery to use": [battery(soc_initial=1, discharge_efficiency=0.9), load(1)],
}


def flat(members, days=2, policy="day_ahead", buy=0.2, keys=(), **options):
    simulation = {"imbalance_per_kwh": 0, **dict(keys)}
    data = document(members, 24, buy, sell=0.05, simulation=simulation)
    return CommunityModel(data, days, policy, "perfect", gap=1e-7, **options)


@pytest.mark.parametrize("policy", ["uncontrolled", "day_ahead"])
@pytest.mark.parametrize("home", HOMES)
def test_nothing_is_saved(home, policy):
    model = flat({"home": HOMES[home]}, policy=policy)
    model.run_model()
    assert model.saving == approx(0, abs=1e-4)
    assert model.table("members").cost.sum() == approx(model.table("steps").cost.sum())


def test_the_price_of_carbon_counts_for_what_a_car_lacks():
    carbon = {"intensity_g_per_kwh": 500, "price_per_tonne": 100}
    data = document({"home": [CAR]}, 24, 0.2, carbon=carbon)
    model = CommunityModel(
        data, 1, agent_class=told(electric_vehicle=SetPoint(0)), forecaster="perfect"
    )
    model.run_model()
    assert model.table("days").stores_cost.item() == approx(10 / 0.9 * (0.2 + 0.05))


def test_a_member_removed_within_a_day_is_squared_at_the_prices_up_to_then():
    idle = told(electric_vehicle=SetPoint(0))
    model = flat({"home": [CAR]}, 1, buy=[0.2] * 22 + [0.9] * 2, agent_class=idle)
    for _ in range(22):
        model.step()
    model.prosumers.do("remove")
    assert model.table("days").stores_cost.item() == approx(10 / 0.9 * 0.2)


def test_a_run_that_is_put_off_beyond_a_members_last_day_is_paid_for():
    night = {"default": 0.2, "periods": [{"from": "01:00", "to": "03:00", "value": 0.08}]}
    members = {"flat": [washer(2, 90, window=["22:00", "06:00"])]}
    model = flat(members, buy=night, keys={"leaves": {"flat": "2024-04-18"}})
    model.run_model()
    assert model.table("days").import_kwh.sum() == 0
    assert (model.alone, model.cost) == approx((3 * 0.2, 3 * 0.19))


@pytest.mark.parametrize(("outdoor_c", "told_kw"), [(0, 0), (0, -3), (35, 0)])
def test_a_room_pays_for_the_warmth_or_cold_that_it_lacks(outdoor_c, told_kw):

    heavy = {"capacity_kwh_per_c": 1e4, "loss_kw_per_c": 0.1, "cooling_kw": 5}
    room = device("room", **heavy, min_c=21, max_c=21, initial_c=21, outdoor_c=outdoor_c)
    pump = device("heat_pump", electric_kw=2, cop=3, eer=2)
    model = flat({"home": [room, pump]}, 1, agent_class=told(room=SetPoint(heat_kw=told_kw)))
    model.run_model()
    assert model.alone > 3
    assert model.saving == approx(0, abs=1e-3)


@pytest.mark.parametrize("how", ["date", "remove"])
def test_a_member_that_leaves_early_is_squared_once(how):
    leaves = {"leaves": {"driver": "2024-04-18"}} if how == "date" else {}
    model = flat({"driver": [CAR], "flat": [load(1)]}, keys=leaves)
    for _ in range(24):
        model.step()
    if how == "remove":
        model.prosumers.select(lambda agent: agent.name == "driver").do("remove")
    model.run_model()
    driver = model.table("members").set_index("member").loc["driver"]
    assert (driver.stores_cost, driver.saving) == approx((10 / 0.9 * 0.2, 0), abs=1e-4)
    assert model.cost == approx(model.table("days").cost.sum())
    assert model.cost == approx(model.table("steps").cost.sum())
