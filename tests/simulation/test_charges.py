"""Every charge and figure of a simulation is held against the plan and against arithmetic."""

import pytest

import commonwatt
from commonwatt.simulation import ProsumerAgent, SetPoint
from tests.simulation.support import GAP, Simulated, by_the_hour, close
from tests.support import battery, device, document, load, pv

STEP_LENGTHS = pytest.mark.parametrize("minutes", [60, 15])
ROOF = [pv([0, 3, 1, 0], curtailable=False)]
FLAT = [load([1, 2, 4, 1])]
# The flat buys at 0.1, 0.2, 0.3 and 0.4, and the roof sells at 0.05. They share 2 kWh in the second
# hour and 1 kWh in the third, so that together they draw 1, -1, 3 and 1 kW.
BOUGHT = 0.1 + 2 * 0.2 + 4 * 0.3 + 0.4
SOLD = 4 * 0.05
APART = BOUGHT - SOLD
NETTED = 2 * (0.2 - 0.05) + (0.3 - 0.05)
CARBON = {"intensity_g_per_kwh": [100, 200, 300, 400], "price_per_tonne": 90}
CO2_KG = 1 * 0.1 + 3 * 0.3 + 1 * 0.4


def neighbours(minutes, flat=(), roof=(), **keys):
    members = {"flat": {"devices": FLAT, **dict(flat)}, "roof": {"devices": ROOF, **dict(roof)}}
    return by_the_hour(members, minutes, sell=0.05, **keys)


def planned(data):
    return commonwatt.plan(commonwatt.build(data), "central", gap=GAP)


CHARGES = {
    "netting": ({}, APART - NETTED),
    "a fee": ({"sharing": {"fee_per_kwh": 0.04}}, APART - NETTED + 3 * 0.04),
    "a fee above the spread": ({"sharing": {"fee_per_kwh": 0.2}}, APART - (0.3 - 0.05 - 0.2)),
    "an incentive": (
        {"sharing": {"rule": "incentive", "incentive_per_kwh": [0.5, 0.11, 0.07, 0.5]}},
        APART - 2 * 0.11 - 0.07,
    ),
    "Italy's premium, capped in one hour": (
        {"sharing": {"rule": "italy", "zonal_price": [0.1, 0.1, 0.17, 0.1], "extra_per_mwh": 10}},
        APART - 2 * (120 + 10) / 1000 - (80 + (180 - 170) + 10) / 1000,
    ),
    "own tariffs": (
        {"flat": {"tariff": {"buy": 0.5}}, "roof": {"tariff": {"sell": 0.02}}},
        8 * 0.5 - 4 * 0.02 - NETTED,
    ),
    "carbon": ({"carbon": CARBON}, APART - NETTED + CO2_KG / 1000 * 90),
    "a member's capacity charge": (
        {"flat": {"capacity_charge": {"per_kw": 0.7}}},
        APART - NETTED + 4 * 0.7,
    ),
    "a member's capacity charge, partly paid": (
        {"flat": {"capacity_charge": {"per_kw": 0.7, "paid_kw": 2.5}}},
        APART - NETTED + 1.5 * 0.7,
    ),
    "an exporter's capacity charge": ({"roof": {"capacity_charge": {"per_kw": 1}}}, APART - NETTED),
    "the community's capacity charge": (
        {"capacity_charge": {"per_kw": 0.7, "paid_kw": 0.5}},
        APART - NETTED + 2.5 * 0.7,
    ),
}


@STEP_LENGTHS
@pytest.mark.parametrize("name", CHARGES)
def test_a_charge_is_the_same_in_the_plan_under_any_policy_and_by_arithmetic(name, minutes):
    keys, cost = CHARGES[name]
    data = neighbours(minutes, **keys)
    assert planned(data).cost == close(cost)
    for policy in ("day_ahead", "uncontrolled"):
        run = Simulated(data, policy)
        assert run.model.cost == close(cost)
        assert run.total("cost") == close(cost)
        assert sum(run.by_member("cost").values()) == close(cost)
        assert sum(agent.bill for agent in run.model.prosumers) == close(cost)


@STEP_LENGTHS
def test_without_a_negotiation_the_gain_is_halved_and_each_pays_its_own_charges(minutes):
    data = neighbours(minutes, flat={"capacity_charge": {"per_kw": 0.7}})
    run = Simulated(data, "self_consumption")
    alone = {"flat": BOUGHT + 4 * 0.7, "roof": -SOLD}
    assert run.by_member("alone") == close(alone)
    assert {agent.name: agent.alone for agent in run.model.prosumers} == close(alone)
    assert run.by_member("cost") == close({name: own - NETTED / 2 for name, own in alone.items()})
    assert run.model.saving == close(NETTED)


@STEP_LENGTHS
def test_at_negotiated_prices_the_scarce_side_gains(minutes):
    run = Simulated(neighbours(minutes))
    assert run.by_member("saving") == close({"flat": 2 * (0.2 - 0.05), "roof": 0.3 - 0.05})


@pytest.mark.parametrize("policy", ["day_ahead", "uncontrolled"])
def test_italy_shares_within_each_hour_but_not_across_hours(policy):
    members = {
        "flat": [load([4, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0, 0])],
        "roof": [pv([0, 0, 0, 2, 0, 0, 0, 8, 0, 0, 0, 0], curtailable=False)],
    }
    data = document(members, steps=12, minutes=15, sell=0.05, sharing={"rule": "italy"})
    cost = 2 * 0.3 - 2.5 * 0.05 - 0.5 * 0.12
    assert planned(data).cost == close(cost)
    assert Simulated(data, policy).model.cost == close(cost)


@STEP_LENGTHS
@pytest.mark.parametrize("payer", ["member", "community"])
def test_a_battery_shaves_the_peak_that_is_charged(minutes, payer):
    charge = {"capacity_charge": {"per_kw": 1}}
    home = {"devices": [load([0, 0, 0, 4]), battery()]}
    if payer == "member":
        data = by_the_hour({"home": home | charge}, minutes)
    else:
        data = by_the_hour({"home": home}, minutes, **charge)
    run = Simulated(data)
    assert run.hourly("battery") == close([1, 1, 1, -3])
    assert run.total("peak_kw") == close(1)
    assert run.model.cost == close(0.1 + 0.2 + 0.3 + 0.4 + 1)
    assert run.model.cost == close(planned(data).cost)
    assert run.model.alone == close(4 * 0.4 + 4)


def test_a_capacity_charge_is_due_for_each_days_own_peak():
    home = {"devices": [load([3] + [0] * 23 + [2] + [0] * 23)], "capacity_charge": {"per_kw": 0.7}}
    run = Simulated(document({"home": home}, steps=48, buy=0.3), "uncontrolled")
    assert run.model.table("days").cost.tolist() == close([3 * (0.3 + 0.7), 2 * (0.3 + 0.7)])
    assert run.by_member("peak_kw") == close({"home": 3})


@STEP_LENGTHS
def test_the_figures_of_energy_and_co2(minutes):
    run = Simulated(neighbours(minutes, carbon=CARBON))
    expected = {
        "import_kwh": 5,
        "export_kwh": 1,
        "generated_kwh": 4,
        "consumed_kwh": 8,
        "peak_kw": 3,
        "self_consumption": 3 / 4,
        "self_sufficiency": 3 / 8,
        "co2_kg": CO2_KG,
    }
    assert {figure: run.total(figure) for figure in expected} == close(expected)
    assert run.by_member("co2_kg") == close({"flat": CO2_KG, "roof": 0})
    assert run.by_member("import_kwh") == close({"flat": 8, "roof": 0})
    assert run.by_member("export_kwh") == close({"flat": 0, "roof": 4})
    assert run.by_member("peak_kw") == close({"flat": 4, "roof": 0})
    steps = run.model.table("steps").iloc[:: 60 // minutes]
    assert steps.net_kw.tolist() == close([1, -1, 3, 1])
    assert steps.declared_kw.tolist() == close([1, -1, 3, 1])
    assert steps.shared_kw.tolist() == close([0, 2, 1, 0])


@STEP_LENGTHS
@pytest.mark.parametrize(
    ("settings", "price_of_a_kw"),
    [({}, (0.1 + 0.2 + 0.3 + 0.4) / 10), ({"imbalance_per_kwh": 0.03}, 4 * 0.03)],
)
def test_those_who_deviate_the_communitys_way_pay_its_imbalance(minutes, settings, price_of_a_kw):
    # Fuel is free for one and dear for two, so the plan has one cell at 4 kW and two of them off.
    fuel = {"keen": 0.9, "keener": 0.9, "idle": 0}
    output_kw = {"keen": 1, "keener": 3, "idle": 3}

    class Wilful(ProsumerAgent):
        def set_points(self):
            return {"fuel_cell": SetPoint(power_kw=-output_kw[self.name])}

    members = {
        name: [load(5), device("fuel_cell", electric_kw=4, cost_per_kwh=cost)]
        for name, cost in fuel.items()
    }
    run = Simulated(by_the_hour(members, minutes, simulation=settings), agent_class=Wilful)
    # Together they draw 1 + 3 - 1 = 3 kW less than they declared.
    to_blame_kw = {"keen": 3 / 4, "keener": 9 / 4, "idle": 0}
    assert run.by_member("imbalance_kwh") == close({n: 4 * kw for n, kw in to_blame_kw.items()})
    assert run.by_member("imbalance_cost") == close(
        {name: kw * price_of_a_kw for name, kw in to_blame_kw.items()}
    )
    energy = (15 - 7) * (0.1 + 0.2 + 0.3 + 0.4) + 4 * (1 + 3) * 0.9
    assert run.model.cost == close(energy + 3 * price_of_a_kw)
