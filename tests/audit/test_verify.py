"""The audit must notice each kind of spoiled plan."""

import json

import pandas as pd
import pytest

import commonwatt
from tests.support import battery, community, device, load, pv, washer

HEAT = [
    device("heat_demand", power_kw=2),
    device("heat_pump", electric_kw=2, cop=2, min_load=0.25),
    device("thermal_store", capacity_kwh=4),
    device("boiler", heat_kw=1, cost_per_kwh=0.2),
    device("chp", electric_kw=1, heat_per_kwh=1, cost_per_kwh=0.9),
    device("solar_thermal", power_kw=0.5),
]
HOMES = {"a": [load(1), pv([0, 4, 0]), battery(), washer(2, 120)], "b": HEAT}


@pytest.fixture
def run(tmp_path):
    commonwatt.plan(community(HOMES, steps=3), "central").write(tmp_path)
    return tmp_path


def faults(folder, **keys):
    return "\n".join(commonwatt.verify(community(HOMES, steps=3, **keys), folder))


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("load", "power_kw", [1, 0.9, 1]),
        ("pv", "power_kw", [-1, -4, 0]),
        ("battery", "stored_kwh", [5, 5, 5]),
        ("washer", "power_kw", [2, 0, 2]),
        ("washer", "power_kw", [0, 0, 2]),
        ("heat_demand", "heat_kw", [0, 0, 0]),
        ("heat_pump", "power_kw", [0.2, 0.2, 0.2]),
        ("thermal_store", "stored_kwh", [4, 4, 0]),
        ("boiler", "heat_kw", [2, 0, 0]),
        ("chp", "heat_kw", [1, 0, 0]),
        ("solar_thermal", "heat_kw", [1, 0, 0]),
        ("load", "power_kw", [1, float("nan"), 1]),
    ],
)
def test_a_changed_schedule_is_a_fault_of_its_device(run, name, column, values):
    table = pd.read_csv(run / "schedule.csv")
    table.loc[table.device == name, column] = values
    table.to_csv(run / "schedule.csv", index=False)
    assert f"device '{name}'" in faults(run)


@pytest.mark.parametrize("key", ["cost", "lower_bound", "gap", "separated_cost"])
def test_a_changed_figure_is_a_fault(run, key):
    summary = json.loads((run / "summary.json").read_text())
    (run / "summary.json").write_text(json.dumps(summary | {key: summary[key] + 0.1}))
    assert key in faults(run)


def test_a_missing_row_and_a_changed_bill_are_faults(run):
    pd.read_csv(run / "schedule.csv")[1:].to_csv(run / "schedule.csv", index=False)
    pd.read_csv(run / "bills.csv").eval("bill = bill + 9").to_csv(run / "bills.csv", index=False)
    assert "2 rows are not the horizon's 3 steps" in faults(run)
    assert "member 'a' pays" in faults(run)


def test_a_broken_limit_is_a_fault(tmp_path):
    commonwatt.plan(community({"a": [load(5)]})).write(tmp_path)
    member = {"group": "f", "import_limit_kw": 4, "devices": [load(5)]}
    tighter = community({"a": member}, groups=[{"id": "f", "import_limit_kw": 3}])
    assert [fault.split(":")[0] for fault in commonwatt.verify(tighter, tmp_path)] == [
        "member 'a'",
        "group 'f'",
    ]
