"""The audit catches a breach of each of its rules, and says which rule it is.

Each case starts from a written plan that passes. Then one thing changes: a column of the schedule,
a key of the community that the schedule does not honour, or a figure of the summary or the bills.
"""

import json
import re
import shutil
from copy import deepcopy

import pandas as pd
import pytest

import commonwatt
from commonwatt.devices.registry import DEVICE_TYPES
from tests.support import battery, demand, device, document, load, pv, washer

STAY = {"from": "00:00", "to": "02:00", "energy_kwh": 3}
STAGES = [{"power_kw": 1, "duration_minutes": 60}, {"power_kw": 2, "duration_minutes": 60}]
ROOM = {"capacity_kwh_per_c": 2, "loss_kw_per_c": 0.2, "min_c": 20, "max_c": 24}
WATER = {"litres": 200, "min_c": 40, "max_c": 60}

# Prices rise from step to step, so each member has one best schedule. The comments give it in kW.
MEMBERS = {
    # All of the generation is used.
    "roof": [load(1), pv([0, 3, 3, 0]), device("generation", power_kw=1, curtailable=False)],
    # The battery draws 2, 0, 0, -2.
    "trader": {
        "group": "lane",
        "devices": [load([0, 0, 0, 2]) | {"id": "oven"}, battery(charge_kw=2)],
    },
    # The battery draws 2, 0, 0, -2, and the last is sold.
    "seller": {"tariff": {"sell": [0, 0, 0, 0.15]}, "devices": [battery(id="cell", charge_kw=2)]},
    # The battery draws 0, 2, -1, -1.
    "simple": [
        load(1) | {"id": "base"},
        pv([0, 3, 0, 0], id="panels", curtailable=False),
        battery(id="ruled", control="self_consumption"),
    ],
    # The car draws 2, 1, 0, 0.
    "driver": [
        battery(charge_kw=2, discharge_kw=0, plugged_in=[STAY])
        | {"type": "electric_vehicle", "id": "car"}
    ],
    # The washer draws 1, 2, 0, 0, the dryer 0, 0, 3, 0, and the pool pump 1, 1, 0, 0.
    "laundry": [
        device("appliance", id="washer", stages=STAGES),
        washer(3, id="dryer", after="washer"),
        washer(1, 120, id="pool", interruptible=True),
    ],
    # The pump draws 1, 0, 0, 0, and the tank gives -2, 0, 0, 2.
    "pumped": [
        demand([0, 0, 0, 2]),
        device("heat_pump", electric_kw=2, cop=2, min_load=0.25),
        device("thermal_store", **WATER, soc_initial=0),
    ],
    # The sun gives 1, and the boiler 2.
    "burner": [
        demand(3, id="radiators"),
        device("solar_thermal", power_kw=1),
        device("boiler", heat_kw=4, cost_per_kwh=0.08),
    ],
    # The electric boiler draws 1.
    "taps": [
        demand(0.9, id="shower", circuit="hot_water"),
        device("electric_boiler", electric_kw=2, efficiency=0.9, circuit="hot_water"),
    ],
    # Both generators give 1.
    "mill": [
        load(2) | {"id": "machines"},
        demand(2, id="process"),
        device("chp", electric_kw=1, heat_per_kwh=2, cost_per_kwh=0.02),
        device("fuel_cell", electric_kw=1, min_load=0.5, cost_per_kwh=0.02),
    ],
    # The room takes 4 of heat, and stays at 20 °C.
    "winter": [
        device("room", **ROOM, initial_c=20, outdoor_c=0),
        device("boiler", id="stove", heat_kw=9, cost_per_kwh=0.08),
    ],
    # The attic takes 2 of cold, and stays at 24 °C.
    "summer": {
        "tariff": {"buy": 0.3},
        "devices": [
            device("room", id="attic", **ROOM, initial_c=24, outdoor_c=34, cooling_kw=2),
            device("heat_pump", id="split", electric_kw=2, cop=4, eer=2.5),
        ],
    },
}
COMMUNITY = document(
    MEMBERS,
    steps=4,
    buy=[0.1, 0.2, 0.3, 0.4],
    sharing={"rule": "incentive", "incentive_per_kwh": 0.01},
    groups=[{"id": "street"}, {"id": "lane", "parent": "street"}],
    objective={"minimise": "peak_import", "weight": 0.001},
)


class Run:
    """A copy of the written plan and of its community, to be spoiled."""

    def __init__(self, folder):
        self.folder = folder
        self.data = deepcopy(COMMUNITY)

    def part(self, name):
        """The keys of the community (None), or of a group, member or device."""
        if name is None:
            return self.data
        members = self.data["members"]
        parts = [*self.data["groups"], *members, *(d for m in members for d in m["devices"])]
        [found] = [part for part in parts if part.get("id", part.get("type")) == name]
        return found

    def edit_table(self, name, change):
        change(pd.read_csv(self.folder / name)).to_csv(self.folder / name, index=False)

    def set_column(self, device_id, column, values):
        table = pd.read_csv(self.folder / "schedule.csv", dtype={column: float})
        table.loc[table.device == device_id, column] = values
        table.to_csv(self.folder / "schedule.csv", index=False)

    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    def set_summary(self, **keys):
        (self.folder / "summary.json").write_text(json.dumps(self.summary() | keys))

    def faults(self):
        return commonwatt.verify(commonwatt.build(self.data), self.folder)

    def assert_fault(self, pattern):
        faults = self.faults()
        assert any(re.search(pattern, fault) for fault in faults), faults


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    commonwatt.plan(commonwatt.build(COMMUNITY), "central", gap=1e-7).write(folder)
    assert Run(folder).faults() == []
    return folder


@pytest.fixture
def run(clean, tmp_path):
    return Run(shutil.copytree(clean, tmp_path / "run"))


def breach(what, value, wanted):
    """The pattern of the fault that a figure is not what it should be."""
    return f"{what} is {re.escape(str(value))} at .*, but should be {re.escape(str(wanted))}$"


NO_RUN = "has no whole run of its programme in the window that opens on 2024-04-17"

CHANGED_COLUMNS = [
    ("load", "power_kw", [1, 0.9, 1, 1], breach("power_kw", 0.9, 1)),
    ("load", "heat_kw", [0, 1, 0, 0], breach("heat_kw", 1, 0)),
    ("pv", "power_kw", [0, -4, -3, 0], breach("power_kw", -4, "from -3 to 0")),
    ("pv", "power_kw", [0, 1, -3, 0], breach("power_kw", 1, "from -3 to 0")),
    ("generation", "power_kw", [-1, -0.5, -1, -1], breach("power_kw", -0.5, -1)),
    ("battery", "stored_kwh", [2, 3, 2, 0], breach("stored_kwh", 3, 2)),
    ("ruled", "power_kw", [0, 2, 0, -1], breach("under the self-consumption rule", 0, -1)),
    ("car", "power_kw", [2, 1, 1, 0], breach("power_kw", 1, 0)),
    ("car", "power_kw", [2, -1, 0, 0], breach("power_kw", -1, "from 0 to 2")),
    ("car", "stored_kwh", [2, 3, 3, 3], breach("stored_kwh", 3, 0)),
    ("washer", "power_kw", [0, 0, 0, 0], NO_RUN),
    ("washer", "power_kw", [1, 0, 2, 0], NO_RUN),
    ("washer", "power_kw", [2, 1, 0, 0], NO_RUN),
    ("washer", "power_kw", [1, 2, 0, 1], breach("power_kw", 1, 0)),
    ("pool", "power_kw", [0, 0, 1, 0], NO_RUN),
    ("dryer", "power_kw", [0, 3, 0, 0], "starts at .*01:00.*, before 'washer' ends"),
    ("heat_demand", "heat_kw", [0, 0, 0, -1], breach("heat_kw", -1, -2)),
    ("heat_pump", "power_kw", [0.2, 0, 0, 0], breach("power_kw", 0.2, "from 0.5 to 2")),
    ("heat_pump", "power_kw", [3, 0, 0, 0], breach("power_kw", 3, "from 0.5 to 2")),
    ("heat_pump", "heat_kw", [3, 0, 0, 0], breach("heat_kw", 3, 2)),
    ("thermal_store", "stored_kwh", [2, 3, 2, 0], breach("stored_kwh", 3, 2)),
    ("solar_thermal", "heat_kw", [2, 1, 1, 1], breach("heat_kw", 2, "from 0 to 1")),
    ("solar_thermal", "heat_kw", [-1, 1, 1, 1], breach("heat_kw", -1, "from 0 to 1")),
    ("boiler", "heat_kw", [5, 2, 2, 2], breach("heat_kw", 5, "from 0 to 4")),
    ("boiler", "heat_kw", [-1, 2, 2, 2], breach("heat_kw", -1, "from 0 to 4")),
    ("boiler", "power_kw", [0, -1, 0, 0], breach("power_kw", -1, 0)),
    ("electric_boiler", "power_kw", [3, 1, 1, 1], breach("power_kw", 3, "from 0 to 2")),
    ("electric_boiler", "heat_kw", [1, 0.9, 0.9, 0.9], breach("heat_kw", 1, 0.9)),
    ("chp", "power_kw", [-2, -1, -1, -1], breach("power_kw", -2, "from -1 to 0")),
    ("chp", "heat_kw", [3, 2, 2, 2], breach("heat_kw", 3, "from 0 to 2")),
    ("fuel_cell", "power_kw", [-0.2, -1, -1, -1], breach("power_kw", -0.2, "from -1 to -0.5")),
    ("fuel_cell", "heat_kw", [1, 0, 0, 0], breach("heat_kw", 1, 0)),
    ("room", "stored_kwh", [42, 40, 40, 40], r"the temperature is 21 .* should be 20$"),
]

UNHONOURED_KEYS = [
    ("pv", {"power_kw": [0, 4, 3, 0], "curtailable": False}, breach("power_kw", -3, -4)),
    ("battery", {"charge_kw": 1}, breach("power_kw", 2, "from -4 to 1")),
    ("battery", {"discharge_kw": 1}, breach("power_kw", -2, "from -1 to 2")),
    ("battery", {"charge_efficiency": 0.9}, breach("stored_kwh", 2, 1.8)),
    ("battery", {"discharge_efficiency": 0.8}, breach("stored_kwh", 0, -0.5)),
    ("battery", {"loss_per_hour": 0.1}, breach("stored_kwh", 2, 1.8)),
    ("battery", {"soc_initial": 0.1}, breach("stored_kwh", 2, 3)),
    ("battery", {"soc_initial": 0.1}, breach("stored_kwh", 0, "from 1 to 10")),
    (
        "battery",
        {"soc_initial": 0.3, "soc_min": 0.3, "soc_final": 0.3},
        breach("stored_kwh", 2, "from 3 to 10"),
    ),
    ("battery", {"soc_max": 0.1}, breach("stored_kwh", 2, "from 0 to 1")),
    ("battery", {"soc_final": 0.1}, breach("stored_kwh", 0, "from 1 to 10")),
    ("battery", {"grid_charging": False}, breach("charging from the grid", 2, 0)),
    ("cell", {"grid_discharging": False}, breach("discharging to the grid", 2, 0)),
    ("car", {"charge_kw": 1.5}, breach("power_kw", 2, "from 0 to 1.5")),
    ("car", {"min_charge_kw": 1.4}, breach("power_kw", 1, "from 1.4 to 2")),
    ("car", {"soc_departure": 0.4}, breach("stored_kwh", 3, "from 4 to 10")),
    ("car", {"plugged_in": [STAY | {"energy_kwh": 4}]}, breach("stored_kwh", 3, "from 4 to 10")),
    ("car", {"plugged_in": [STAY | {"days": ["sun"]}]}, breach("power_kw", 2, 0)),
    ("car", {"soc_final": 0.1}, breach("stored_kwh", 0, "from 1 to 10")),
    ("car", {"grid_charging": False}, breach("charging from the grid", 2, 0)),
    ("washer", {"window": ["01:00", "04:00"]}, NO_RUN),
    ("dryer", {"window": ["00:00", "02:00"]}, NO_RUN),
    ("washer", {"forbidden": [["01:30", "01:45"]]}, NO_RUN),
    ("pool", {"days": ["sun"]}, breach("power_kw", 1, 0)),
    ("split", {"eer": 3}, breach("heat_kw", -2, -2.4)),
    ("thermal_store", {"charge_kw": 1}, breach("heat_kw", -2, "from -1 to inf")),
    ("thermal_store", {"discharge_kw": 1}, breach("heat_kw", 2, "from -inf to 1")),
    ("thermal_store", {"ramp_c_per_hour": 5}, r"the ramp in °C an hour is 8\.[56].* from 0 to 5$"),
    ("thermal_store", {"loss_per_hour": 0.1}, breach("stored_kwh", 2, 1.8)),
    ("thermal_store", {"soc_max": 0.2}, r"stored_kwh is 2 .* from 0 to 0\.9"),
    ("thermal_store", {"soc_final": 0.2}, r"stored_kwh is 0 .* from 0\.9"),
    ("room", {"heat_kw": 3}, breach("heat_kw", -4, "from -3 to 0")),
    ("attic", {"cooling_kw": 1}, breach("heat_kw", 2, "from -inf to 1")),
    ("room", {"outdoor_c": -10}, r"the temperature is .* should be 19\.04"),  # 10 + 10 exp(-0.1)
    ("room", {"gains_kw": 2}, r"the temperature is .* should be 20\.95"),  # 30 - 10 exp(-0.1)
    ("room", {"initial_c": 21}, r"the temperature is .* should be 20\.90"),  # 20 + exp(-0.1)
    ("room", {"min_c": 20.1}, r"the temperature is .* from 20\.0\d* to 24"),
    ("attic", {"max_c": 23.9}, r"the temperature is .* to 23\.9\d*$"),
    ("trader", {"import_limit_kw": 1}, breach("the net draw", 2, "from -inf to 1")),
    ("seller", {"export_limit_kw": 1}, breach("the net draw", -2, "from -1 to inf")),
    ("lane", {"import_limit_kw": 1}, breach("the net draw", 2, "from -inf to 1")),
    ("street", {"import_limit_kw": 1}, breach("the net draw", 2, "from -inf to 1")),
]

# What each key adds to the cost of the schedule above.
UNPAID_COSTS = [
    ("battery", {"wear_cost_per_kwh": 0.1}, 2 * 0.1),
    ("heat_pump", {"startup_cost": 0.3}, 0.3),
    ("boiler", {"cost_per_kwh": 0.18}, 8 * 0.1),
    ("chp", {"cost_per_kwh": 0.12}, 4 * 0.1),
    ("fuel_cell", {"cost_per_kwh": 0.12}, 4 * 0.1),
    ("trader", {"tariff": {"buy": 0.5}}, 2 * (0.5 - 0.1)),
    ("roof", {"tariff": {"sell": 0.05}}, -6 * 0.05),
    ("trader", {"capacity_charge": {"per_kw": 0.4, "paid_kw": 0.5}}, 1.5 * 0.4),
    (
        "trader",
        {"imbalance": {"declared_kw": 1, "per_kwh": 0.1, "below_per_kwh": 0.2}},
        0.1 + 3 * 0.2,
    ),
    # The members import 11.8, 5.8, 4.8 and 1.8 kW, and export 0, 3, 3 and 2 kW.
    (None, {"capacity_charge": {"per_kw": 0.1}}, 11.8 * 0.1),
    (None, {"imbalance": {"declared_kw": 0, "per_kwh": 0.1}}, (11.8 + 2.8 + 1.8 + 0.2) * 0.1),
    (None, {"carbon": {"intensity_g_per_kwh": 500, "price_per_tonne": 100}}, 16.4 * 0.05),
    (None, {"sharing": {"rule": "incentive", "incentive_per_kwh": 0.11}}, -7.8 * 0.1),
    # The last 1.8 kWh that are shared came from the grid, and earn no premium.
    (None, {"sharing": {"rule": "italy"}}, 7.8 * 0.01 - 6 * 0.12),
    (None, {"sharing": {"fee_per_kwh": 0.25}}, 7.8 * 0.01 - 3 * 0.05 - 1.8 * 0.15),
]


def test_every_built_in_device_has_a_case(run):
    assert {run.part(name)["type"] for name, *_ in CHANGED_COLUMNS} == set(DEVICE_TYPES)


@pytest.mark.parametrize(("name", "column", "values", "fault"), CHANGED_COLUMNS)
def test_a_changed_column_breaks_a_rule_of_its_device(run, name, column, values, fault):
    run.set_column(name, column, values)
    run.assert_fault(f"device '{name}': .*{fault}")


@pytest.mark.parametrize(("name", "keys", "fault"), UNHONOURED_KEYS)
def test_a_key_that_the_schedule_does_not_honour_is_a_fault(run, name, keys, fault):
    run.part(name).update(keys)
    run.assert_fault(f"'{name}': {fault}")


@pytest.mark.parametrize(("name", "keys", "extra"), UNPAID_COSTS)
def test_a_cost_that_the_summary_leaves_out_is_a_fault(run, name, keys, extra):
    run.part(name).update(keys)
    pattern = r"summary.json: cost is (\S+), but the schedule gives (\S+)"
    [(stated, audited)] = re.findall(pattern, "\n".join(run.faults()))
    assert float(audited) - float(stated) == pytest.approx(extra, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "keys", "member", "circuit"),
    [
        ("boiler", {"circuit": "hot_water"}, "burner", "space"),
        ("electric_boiler", {"circuit": "space"}, "taps", "hot_water"),
    ],
)
def test_heat_must_balance_on_each_circuit_unless_they_are_merged(run, name, keys, member, circuit):
    run.part(name).update(keys)
    run.assert_fault(f"member '{member}': the heat balance of the {circuit} circuit is -")
    run.part(member)["merge_circuits"] = True
    assert run.faults() == []


def test_cold_must_balance_too(run):
    run.set_column("split", "heat_kw", -1)
    run.assert_fault("member 'summer': " + breach("the heat balance of the cooling circuit", 1, 0))


def test_a_group_may_not_export_beyond_its_limit(run):
    run.part("roof")["group"] = "lane"
    run.part("lane")["export_limit_kw"] = 2
    run.assert_fault("group 'lane': " + breach("the net draw", -3, "from -2 to inf"))


def test_discomfort_is_excused_only_in_the_steps_that_the_summary_names(run):
    run.part("room")["min_c"] = [20, 21, 21, 20]
    times = ["2024-04-17T01:00:00+02:00", "2024-04-17T02:00:00+02:00"]
    run.set_summary(discomfort=[{"member": "winter", "device": "room", "times": times[:1]}])
    run.assert_fault("device 'room': the temperature is .* at .*02:00")
    run.set_summary(discomfort=[{"member": "winter", "device": "room", "times": times}])
    assert run.faults() == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda table: table.drop(index=0), "its 3 rows are not the horizon's 4 steps"),
        (lambda table: pd.concat([table, table[:1]]), "its 5 rows are not the horizon's 4 steps"),
        (lambda table: table.replace("T03:00", "T04:00", regex=True), "its 4 rows are not the"),
        (lambda table: table.replace("pool", "sauna"), "member 'laundry' has no device 'sauna'"),
    ],
)
def test_the_schedule_has_one_row_for_each_device_and_step(run, change, fault):
    run.edit_table("schedule.csv", change)
    run.assert_fault(fault)


@pytest.mark.parametrize(
    ("key", "fault"),
    [
        ("cost", "summary.json: cost is .*, but the schedule gives"),
        ("cost", "bills.csv: the bills sum to .*, but cost is"),
        ("separated_cost", "bills.csv: the costs alone sum to .*, but separated_cost is"),
    ],
)
def test_a_total_that_is_a_cent_off_is_a_fault(run, key, fault):
    run.set_summary(**{key: run.summary()[key] + 0.01})
    run.assert_fault(fault)


def test_the_bound_is_not_above_the_cost_and_the_gap_follows_from_both(run):
    cost = run.summary()["cost"]
    run.set_summary(lower_bound=cost + 0.01, gap=None)
    run.assert_fault("summary.json: lower_bound is .*, above the schedule's cost")
    run.set_summary(lower_bound=0.9 * cost, gap=0.05)
    run.assert_fault(r"summary.json: gap is 0\.050000, but cost and lower_bound give 0\.100000")


@pytest.mark.parametrize("owner", [None, "trader"])
def test_the_objectives_value_follows_from_the_schedule(run, owner):
    run.part(owner)["objective"] = {"minimise": "import", "weight": 1}
    run.assert_fault("the objective: value is .*, but the schedule gives")


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda bills: bills.drop(index=0), "should have exactly one row for each member"),
        (lambda bills: bills.assign(bill=bills.alone + 1), "member 'roof' pays .*, more than"),
        (lambda bills: bills.assign(saving=bills.saving + 1), "the saving of member 'roof' is not"),
    ],
)
def test_spoiled_bills_are_a_fault(run, change, fault):
    run.edit_table("bills.csv", change)
    run.assert_fault(f"bills.csv: {fault}")
