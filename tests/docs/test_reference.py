"""The reference shows every key of a community file, and every value that a key can take."""

import json
import re
import runpy
from pathlib import Path

import pytest

import commonwatt

ROOT = Path(__file__).parents[2]
SCRIPT = runpy.run_path(str(ROOT / "scripts/device_reference.py"))
SCHEMA = json.loads(SCRIPT["SCHEMA"].read_text())
DEVICE_TYPES = SCHEMA["$defs"]["Device"]["properties"]["type"]["anyOf"][0]["enum"]
PARTS = {
    name: part["properties"]
    for name, part in {"Community": SCHEMA, **SCHEMA["$defs"]}.items()
    if "properties" in part and name != "Device"
}


@pytest.fixture(scope="module")
def tables():
    """For each heading of the reference, the meaning that its table gives each key."""
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    sections = re.findall(r"^### `(.*?)`\n(.*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL)
    return {
        title: dict(re.findall(r"^\| `(.*?)`\*? \|.*?\| (.*) \|$", body, re.MULTILINE))
        for title, body in sections
    }


def allowed_values(key_schema):
    nested = [value for part in key_schema.get("anyOf", []) for value in allowed_values(part)]
    constant = [key_schema["const"]] if "const" in key_schema else []
    return [*key_schema.get("enum", []), *constant, *nested]


def shows(table, keys):
    return all(
        table.get(key) and all(f"`{value}`" in table[key] for value in allowed_values(key_schema))
        for key, key_schema in keys.items()
    )


@pytest.mark.parametrize("name", PARTS)
def test_one_table_has_all_the_keys_of_a_part_with_their_values(name, tables):
    keys = dict(PARTS[name])
    candidates = list(tables.values())
    if (device_type := keys.get("type", {}).get("const")) in DEVICE_TYPES:
        del keys["type"], keys["id"]
        candidates = [tables[device_type]]
    assert any(shows(table, keys) for table in candidates), list(keys)


def test_every_device_type_has_a_table(tables):
    assert set(DEVICE_TYPES) <= tables.keys()


@pytest.mark.parametrize(
    ("title", "member"),
    [
        ("meter", {"id": "flat", "meter": {"xyzzy": 1}}),
        ("members: {file: ...}", {"file": "members.csv", "xyzzy": 1}),
    ],
)
def test_keys_outside_the_schema_are_those_that_an_error_offers(title, member, tables, tmp_path):
    file = tmp_path / "community.json"
    time = {"start": "2024-04-17T00:00", "timezone": "Europe/Rome"}
    file.write_text(
        json.dumps({"time": time, "tariff": {"buy": 0.3, "sell": 0.1}, "members": [member]})
    )
    with pytest.raises(commonwatt.InputError) as error:
        commonwatt.settle(file)
    offered = str(error.value).partition("'xyzzy'; ")[2]
    assert set(re.findall(r"\w+", offered)) - {"choose", "from"} == tables[title].keys()
