import json
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import commonwatt
from commonwatt.cli.app import app
from commonwatt.results import plan as plans
from tests.support import battery, community, device, document, load

NAMES = ["=1+1", "'=2", 'a,"b"', "Zoë", "007"]
TANK = device("thermal_store", capacity_kwh=4, min_c=40, max_c=60)


@pytest.fixture(scope="module")
def homes():
    """In the night when the clocks go back."""
    members = {name: [load([1, 2, 3, 4]), battery(id=name)] for name in NAMES}
    members["warm"] = [TANK, device("boiler", heat_kw=1, cost_per_kwh=0.1)]
    return community(members, steps=4, start="2024-10-27T01:00")


@pytest.fixture(scope="module")
def plan(homes):
    return commonwatt.plan(homes, "central")


@pytest.mark.parametrize("rows", [1, 12, 1000])
def test_parquet_holds_the_schedule_with_exact_names_and_local_times(
    homes, plan, tmp_path, monkeypatch, rows
):
    monkeypatch.setattr(plans, "_PARQUET_PART_ROWS", rows)
    plan.write(tmp_path, tables="parquet")
    table = pd.read_parquet(tmp_path / "schedule.parquet")
    pd.testing.assert_frame_equal(table.iloc[:, 1:], plan.schedule.iloc[:, 1:], check_exact=True)
    assert list(table.member.unique()) == [*NAMES, "warm"]
    assert table.temperature_c.count() == 4
    clock = ["01:00+0200", "02:00+0200", "02:00+0100", "03:00+0100"]
    assert list(table.time.dt.strftime("%H:%M%z")) == 12 * clock
    assert commonwatt.verify(homes, tmp_path) == []


def test_csv_is_the_same_in_parts(plan, tmp_path, monkeypatch):
    plan.write(tmp_path / "whole")
    monkeypatch.setattr(plans, "_CSV_PART_ROWS", 20)
    plan.write(tmp_path / "parts")
    whole = (tmp_path / "whole/schedule.csv").read_bytes()
    assert (tmp_path / "parts/schedule.csv").read_bytes() == whole


def test_a_run_removes_the_schedule_in_the_other_format(plan, tmp_path):
    for tables in ("csv", "parquet", "csv"):
        plan.write(tmp_path, tables=tables)
        assert [path.name for path in tmp_path.glob("schedule.*")] == [f"schedule.{tables}"]


@pytest.mark.parametrize("tables", ["csv", "parquet"])
def test_an_edited_parquet_file_is_kept(plan, tmp_path, tables):
    plan.write(tmp_path, tables="parquet")
    path = tmp_path / "schedule.parquet"
    pd.read_parquet(path).assign(note="mine").to_parquet(path)
    with pytest.raises(commonwatt.InputError, match=r"schedule\.parquet: has changed"):
        plan.write(tmp_path, tables=tables)
    assert "note" in pd.read_parquet(path)


def test_the_flag_chooses_the_format_and_settle_spares_such_a_run(tmp_path, monkeypatch):
    def command(line):
        CliRunner().invoke(app, line.split(), catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    Path("homes.json").write_text(json.dumps(document({"a": [load(1)]})))
    with pytest.raises(commonwatt.InputError, match="no 'xlsx'; choose from csv, parquet"):
        command("plan missing.json --out run --tables xlsx")
    command("plan homes.json --out run --tables parquet")
    assert list(pd.read_parquet("run/schedule.parquet").power_kw) == [1]
    with pytest.raises(commonwatt.InputError, match=r"holds a plan \(schedule\.parquet\)"):
        command("settle homes.json --out run")
