"""A schedule that is read by columns gets the same verdict as one that is read by lines."""

import pandas as pd
import pytest

import commonwatt
from commonwatt.audit import files
from tests.support import battery, community, load


@pytest.fixture(scope="module")
def homes():
    return community({"=a": [load([1, 2, 3]), battery()], "NA": [load([4, 5, 6])]}, steps=3)


@pytest.fixture(scope="module")
def plan(homes):
    return commonwatt.plan(homes, "central")


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (lambda table: table, None),
        (lambda table: table[::-1], None),
        (lambda table: table.sort_values("time"), None),
        (lambda table: table.astype({"time": str, "member": "category"}), None),
        (lambda table: table[1:], "2 rows are not the horizon's 3 steps"),
        (lambda table: table[:0], "0 rows are not the horizon's 3 steps"),
        (lambda table: pd.concat([table, table[:3]]), "6 rows are not the horizon's 3 steps"),
        (lambda table: table.replace({"power_kw": {5: 7}}), "'NA', device 'load': power_kw is 7"),
        (lambda table: table.assign(power_kw=float("nan")), "power_kw is nan"),
        (lambda table: table.replace({"device": {"battery": "x"}}), "'=a' has no device 'x'"),
    ],
)
def test_every_reader_finds_the_same_faults(homes, plan, tmp_path, monkeypatch, edit, fault):
    plan.write(tmp_path, tables="parquet")
    table = edit(pd.read_parquet(tmp_path / "schedule.parquet"))
    table.to_parquet(tmp_path / "schedule.parquet", row_group_size=4)
    of_parquet = commonwatt.verify(homes, tmp_path)
    assert of_parquet == [] if fault is None else fault in "\n".join(of_parquet)

    table["member"] = table.member.astype(str).replace("=a", "'=a")
    table.to_csv(tmp_path / "schedule.csv", index=False)
    by_lines = commonwatt.verify(homes, tmp_path)
    assert by_lines == [text.replace("schedule.parquet", "schedule.csv") for text in of_parquet]
    monkeypatch.setattr(files, "_LONG_BYTES", 0)
    monkeypatch.delattr(files, "_read_by_line")
    assert commonwatt.verify(homes, tmp_path) == by_lines


def test_a_long_csv_file_still_has_its_bad_line_named(homes, plan, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_LONG_BYTES", 0)
    plan.write(tmp_path)
    path = tmp_path / "schedule.csv"
    path.write_text(path.read_text().replace("2.000000", "two", 1))
    with pytest.raises(commonwatt.InputError, match=r"schedule\.csv, line 3"):
        commonwatt.verify(homes, tmp_path)


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda table: table.drop(columns="heat_kw"), "one column 'heat_kw'"),
        (lambda table: table.assign(time=table.time.dt.tz_localize(None)), "no time zone"),
        (lambda table: table.assign(time="noon"), "'noon' is not an ISO 8601 time"),
        (lambda table: table.assign(member=1), "'member' should hold text"),
        (lambda table: table.assign(device=None), "'device' has empty cells"),
        (lambda table: table.assign(power_kw="much"), "'power_kw' should hold numbers"),
    ],
)
def test_a_parquet_file_that_is_no_schedule_is_refused(homes, plan, tmp_path, edit, reason):
    plan.write(tmp_path, tables="parquet")
    path = tmp_path / "schedule.parquet"
    edit(pd.read_parquet(path)).to_parquet(path)
    with pytest.raises(commonwatt.InputError, match=rf"schedule\.parquet: .*{reason}"):
        commonwatt.verify(homes, tmp_path)


def test_a_parquet_file_that_was_cut_short_is_refused(homes, plan, tmp_path):
    plan.write(tmp_path, tables="parquet")
    path = tmp_path / "schedule.parquet"
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(commonwatt.InputError, match=r"schedule\.parquet: cannot be read"):
        commonwatt.verify(homes, tmp_path)
