"""Members validated in batches are those validated one by one, and so are their faults."""

import gc
import json
import random
from copy import deepcopy

import numpy as np
import pytest
from pydantic import BaseModel

import commonwatt
from commonwatt.community import many_members
from commonwatt.devices.registry import DEVICE_TYPES

DAY = [0.5 + step / 10 for step in range(24)]
STAY = {"from": "18:00", "to": "07:00", "energy_kwh": 5}
STAGE = {"power_kw": 2, "duration_minutes": 30}
DEVICES = [
    {"type": "load", "power_kw": DAY},
    {"type": "pv", "power_kw": DAY, "curtailable": False},
    {"type": "generation", "power_kw": 1},
    {"type": "battery", "capacity_kwh": 5, "charge_kw": 2.0, "discharge_kw": "2", "soc_min": 0.0},
    {"type": "appliance", "id": "first", **STAGE, "window": ["08:00", "20:00"], "days": ["sat"]},
    {"type": "appliance", "id": "second", "stages": [STAGE, STAGE], "after": "first"},
    {"type": "heat_demand", "power_kw": 1.5, "circuit": "hot_water"},
    {"type": "solar_thermal", "power_kw": {"default": 1}},
    {"type": "heat_pump", "electric_kw": 2, "cop": DAY, "eer": 3},
    {"type": "thermal_store", "litres": 200, "min_c": 40, "max_c": 60},
    {"type": "boiler", "heat_kw": 9, "cost_per_kwh": 0.1},
    {"type": "chp", "electric_kw": 1, "heat_per_kwh": 2, "cost_per_kwh": 0.2},
    {"type": "fuel_cell", "electric_kw": 1, "heat_per_kwh": 2, "cost_per_kwh": 0.2},
    {"type": "electric_boiler", "electric_kw": 2},
    {"type": "electric_vehicle", "capacity_kwh": 40, "charge_kw": 7, "plugged_in": [STAY]},
    {
        "type": "room",
        "capacity_kwh_per_c": 5,
        "loss_kw_per_c": 0.2,
        "min_c": 19,
        "max_c": 23,
        "initial_c": 20,
    },
]
ODD_VALUES = [
    *(None, True, False, 0, 1, -1, 0.0, -0.0, 0.5, 1.0, 300, 2e9, float("nan"), float("inf")),
    *("", " ", "1", "0.5", "no", "a\nb", "first", "load", "cooling", "08:00", [], {}, [[1]]),
    *(["22:00", "06:00"], ["mon"], [1, 2], DAY[1:], [-1, *DAY[1:]], [None, *DAY[1:]], [DAY] * 24),
    *([True] * 24, ["1.5"] * 24, [{}] * 24, np.array(DAY), np.float64(1), tuple(DAY)),
    *({"default": 2}, {"file": "none.csv"}, {"buy": 0.4}, {"per_kw": 1}),
]


def document(count=3):
    member = {"import_limit_kw": 9, "tariff": {"buy": DAY}, "group": "street", "devices": DEVICES}
    return {
        "time": {"start": "2024-04-20T00:00", "timezone": "Europe/Rome"},
        "tariff": {"buy": 0.3, "sell": 0.1},
        "weather": {"temperature_c": DAY},
        "groups": [{"id": "street"}],
        "members": [{"id": f"home-{number}", **deepcopy(member)} for number in range(count)],
    }


def spelt_out(value):
    """All that a value holds, with its types and the order of its keys."""
    if isinstance(value, BaseModel):
        return (
            type(value),
            [(key, spelt_out(entry)) for key, entry in vars(value).items()],
            value.model_fields_set,
            value.model_extra,
            spelt_out(value.__pydantic_private__),
        )
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes(), value.flags.writeable
    if isinstance(value, dict):
        return {key: spelt_out(entry) for key, entry in value.items()}
    return tuple(map(spelt_out, value)) if isinstance(value, tuple) else repr(value)


def outcome(data, monkeypatch, *, in_batches):
    monkeypatch.setattr(many_members, "_LEAST_MEMBERS", 1 if in_batches else 10**9)
    monkeypatch.setattr(many_members, "_BATCH", 2)
    try:
        community = commonwatt.build(data)
    except commonwatt.InputError as error:
        return str(error)
    return spelt_out(community.members), community.warnings()


def test_every_built_in_device_is_validated_in_batches():
    assert {device["type"] for device in DEVICES} == DEVICE_TYPES.keys()
    data = document(100)
    first, *_, last = commonwatt.build(data).members
    assert first.model_fields_set is last.model_fields_set
    assert first.devices[5].awaited is first.devices[4]
    assert not np.shares_memory(first.devices[8].eer, last.devices[8].eer)
    assert data == document(100)


@pytest.mark.parametrize("seed", range(2))
def test_batches_change_no_member_and_no_message(seed, monkeypatch):
    rng = random.Random(seed)
    refused = 0
    for _ in range(150):
        data = document()
        member = rng.choice(data["members"])
        changed = rng.choice([member, member, *member["devices"]])
        kind = DEVICE_TYPES.get(changed.get("type"), many_members.Member)
        key = rng.choice([*changed, *changed, *kind.model_fields, "colour"])
        if rng.random() < 0.1:
            changed.pop(key, None)
        else:
            changed[key] = rng.choice(ODD_VALUES)
        expected = outcome(data, monkeypatch, in_batches=False)
        assert outcome(data, monkeypatch, in_batches=True) == expected, changed
        refused += isinstance(expected, str)
    assert 15 < refused < 135


@pytest.mark.parametrize(
    ("position", "key"), [(0, "power_kw"), (1, "power_kw"), (3, "soc_min"), (8, "eer")]
)
def test_values_that_are_equal_but_not_the_same_stay_apart(position, key, monkeypatch):
    for value in ODD_VALUES:
        data = document(2)
        data["members"][1]["devices"][position][key] = value
        expected = outcome(data, monkeypatch, in_batches=False)
        assert outcome(data, monkeypatch, in_batches=True) == expected, value


def test_a_fault_in_a_large_file_is_named_by_line(tmp_path):
    data = commonwatt.generate(600)
    data["members"][550]["import_limit_kw"] = -1
    text = json.dumps(data).replace('{"id": "home-', '\n{"id": "home-')
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(commonwatt.InputError, match="line 552: member 'home-551', import_limit"):
        commonwatt.load(tmp_path / "c.json")
    assert gc.isenabled()
