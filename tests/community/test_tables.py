import json
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
import yaml

import commonwatt
from commonwatt.inputs import limits
from commonwatt.inputs.readers.formats import detection
from tests.support import run

HEAD = """
time: {start: "2024-04-17T00:00", timezone: Europe/Rome, steps: 2}
tariff: {buy: 0.3, sell: 0.1}
"""
TABLED = (
    HEAD
    + """
templates:
  home:
    devices:
      - {type: load, power_kw: {file: meters.csv, column: $id}}
      - {type: battery, capacity_kwh: $battery_kwh, charge_kw: 2, discharge_kw: 2}
  roof: {devices: [{type: pv, power_kw: "${PV kW}"}]}
members:
  - {file: members.csv, template: home}
  - {id: field, template: roof, pv_kw: 9}
"""
)
MEMBERS = (
    "Our street\nID;Battery kWh;PV kW;Template;Import limit kW\n007;6,"
    "5;;;3\nno;;2;home + roof;\nZoë;0;;;\n"
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "meters.csv").write_text(
        "time,007,no,Zoë\n2024-04-17 00:00,1,2,3\n2024-04-17 01:00,1,2,3\n", "utf-8"
    )
    (tmp_path / "members.csv").write_text(MEMBERS, "utf-8")
    (tmp_path / "c.yaml").write_text(TABLED)
    return tmp_path


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_members_come_from_a_table_and_each_file_is_read_once(folder, monkeypatch, kind):
    table = pd.read_csv(folder / "members.csv", sep=";", skiprows=1, decimal=",", dtype={"ID": str})
    table.to_excel(folder / "members.xlsx", index=False)
    (folder / "c.yaml").write_text(TABLED.replace("members.csv", f"members.{kind}"))
    opened, read = [], detection.read_sheet
    monkeypatch.setattr(
        detection, "read_sheet", lambda path, *rest: opened.append(path.stem) or read(path, *rest)
    )
    members = commonwatt.load(folder / "c.yaml").members
    assert {m.id: [d.type for d in m.devices] for m in members} == {
        "007": ["load", "battery"],
        "no": ["load", "pv"],
        "Zoë": ["load"],
        "field": ["pv"],
    }
    assert (members[0].devices[1].capacity_kwh, members[0].import_limit_kw) == (6.5, 3)
    assert (members[2].devices[0].power_kw.tolist(), opened) == ([3, 3], ["members", "meters"])


def test_a_tables_faults_name_its_lines(folder):
    (folder / "members.csv").write_text(
        MEMBERS.replace("6,5", "-1").replace("+ roof", "+ rof"), "utf-8"
    )
    with pytest.raises(commonwatt.InputError) as caught:
        commonwatt.load(folder / "c.yaml")
    assert "members.csv, line 3: member '007', device 'battery', capacity_kwh" in str(caught.value)
    assert "members.csv, line 4: there is no template 'rof'; did you mean 'roof'?" in str(
        caught.value
    )


def test_a_deployment_of_a_table_stands_on_its_own(folder):
    assert (
        run(
            "deploy", "c.yaml", "--out", "site", "--address", "tcp://127.0.0.1:5555", cwd=folder
        ).returncode
        == 0
    )
    [member] = commonwatt.load(folder / "site/members/007/community.yaml").members
    assert (member.id, member.devices[0].power_kw.tolist()) == ("007", [1, 1])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_keeps_the_names(tmp_path, encoding):
    text = HEAD + "members: [{id: Müller-Zoë, devices: []}]\n"
    (tmp_path / "c.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    loaded = commonwatt.load(tmp_path / "c.yaml")
    assert (loaded.members[0].id, len(loaded.warnings())) == ("Müller-Zoë", encoding == "cp1252")


@pytest.mark.parametrize("zone", ["Rome", "Roma"])
def test_all_faults_come_at_once_with_their_lines(tmp_path, zone):
    text = """members:
  - id: a
    grup: x
    import_limit_kw: -1
    devices:
      - {type: load, powr_kw: 1}
  - {id: a, group: nowhere, devices: []}
"""
    (tmp_path / "c.yaml").write_text(HEAD.replace("Rome", zone) + text)
    with pytest.raises(commonwatt.InputError) as caught:
        commonwatt.load(tmp_path / "c.yaml")
    lines = [
        int(fault.split(", line ")[1].split(":")[0]) for fault in str(caught.value).splitlines()
    ]
    assert lines == [2] * (zone == "Roma") + [6, 7, 9, 10, 10]


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60))
DEEP = "groups:\n  - {id: g0}\n" + "".join(
    f"  - {{id: g{k + 1}, parent: g{k}}}\n" for k in range(120)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BOMB, "aliases expand past the limit"),
        ("a: &a [*a]", "inside its own anchor"),
        ("a: " + "[" * 200_000, "nested more than the limit"),
        ("- " * 200_000, "nested more than the limit"),
        (HEAD + DEEP, "nested more than the limit of 100"),
        (HEAD.replace("steps: 2", "days: 99999"), "3700"),
        (
            HEAD.replace("steps: 2", "days: 3000") + "members: [" + "{}," * 3000 + "]",
            "members times steps",
        ),
    ],
    ids=range(7),
)
def test_past_a_limit_it_is_refused(tmp_path, text, words):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(commonwatt.InputError, match=words):
        commonwatt.load(tmp_path / "c.yaml")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "c.yaml").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(commonwatt.InputError, match="limit of 500 MB"):
        commonwatt.load(tmp_path / "c.yaml")


def test_the_json_schema_accepts_real_files_and_refuses_a_typo():
    schema, runs = json.loads(run("schema").stdout), Path(__file__).parents[2] / "runs"
    files = [runs / "papers/three-users.yaml", runs / "own_device/spa.yaml"]
    for data in (
        *(yaml.safe_load(f.read_text()) for f in files),
        yaml.safe_load(TABLED),
        commonwatt.generate(9, feeders=2),
    ):
        jsonschema.validate(data, schema)
    data["members"][0]["devices"][0]["powr_kw"] = 1
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data, schema)


def test_a_row_of_units_and_one_of_totals_are_no_members(folder):
    head = MEMBERS.split("007")[0]
    (folder / "members.csv").write_text(f"{head}text;kWh;kW;-;kW\nno;1;1;HOME;1\nTotal;1;1\n")
    loaded = commonwatt.load(folder / "c.yaml")
    assert [member.id for member in loaded.members] == ["no", "field"]
    assert "line 5 is taken as totals" in " ".join(loaded.warnings())
