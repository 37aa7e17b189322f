"""Plans keep a group's limits under every policy, and what is broken all the same is told."""

import json

import pytest
from pytest import approx

from commonwatt.simulation import CommunityModel, runner
from tests.support import battery, document, load, pv

SUN = [0] * 10 + [10] * 6 + [0] * 8


@pytest.mark.parametrize("policy", ["day_ahead", "mpc", "renegotiate"])
def test_with_perfect_forecasts_no_plan_breaks_a_feeder(policy):
    members = {
        "roof": {"group": "lane", "devices": [pv(SUN)]},
        "store": {"group": "lane", "devices": [battery(capacity_kwh=6, charge_kw=6)]},
    }
    groups = [{"id": "lane", "export_limit_kw": 4}]
    data = document(members, 24, sell=0.1, groups=groups)
    model = CommunityModel(data, 1, policy, "perfect", every=3, gap=1e-6, look_ahead_hours=0)
    model.run_model()
    assert model.table("steps").net_kw.min() == approx(-4)
    assert model.cost == approx(-(6 * 4 + 6) * 0.1, abs=1e-3)
    assert model.warnings == []


def test_each_broken_limit_is_counted_and_warned_of(tmp_path):
    members = {
        "roof": {"group": "lane", "devices": [pv(SUN)]},
        "shop": {"group": "street", "import_limit_kw": 2, "devices": [load([5, 3] + [0] * 22)]},
    }
    groups = [
        {"id": "street", "import_limit_kw": 4, "export_limit_kw": 9},
        {"id": "lane", "parent": "street", "export_limit_kw": 4},
    ]
    (tmp_path / "c.json").write_text(json.dumps(document(members, 24, groups=groups)))
    settings = {"policy": "self_consumption", "days": 2}
    summary = runner.simulate(tmp_path / "c.json", tmp_path / "out", settings, lambda *_: None)
    keys = ("id", "limit", "steps", "excess_kwh", "worst_kw")
    assert [[breach[key] for key in keys] for breach in summary["broken_limits"]] == [
        ["lane", "export_limit_kw", 12, 72, 6],
        ["street", "export_limit_kw", 12, 12, 1],
        ["street", "import_limit_kw", 2, 2, 1],
        ["shop", "import_limit_kw", 4, 8, 3],
    ]
    assert summary["warnings"][-4] == (
        "group 'lane': export_limit_kw was broken in 12 steps, by up to 6 kW at "
        "2024-04-17 10:00+02:00"
    )
    assert (tmp_path / "out/steps.csv").read_text().splitlines()[11].endswith(",7.000000")


@pytest.mark.parametrize("policy", ["day_ahead", "realtime"])
def test_a_battery_makes_room_for_a_car_behind_a_small_meter(policy):
    stay = {"from": "00:00", "to": "02:00", "energy_kwh": 10}
    car = battery(charge_kw=5, discharge_kw=0) | {"type": "electric_vehicle", "plugged_in": [stay]}
    home = {"import_limit_kw": 3, "devices": [car, battery(soc_initial=0.4)]}
    model = CommunityModel(document({"home": home}, 2), None, policy, "perfect", look_ahead_hours=0)
    model.run_model()
    assert model.table("steps").net_kw.tolist() == approx([3, 3])
    assert model.prosumers[0].house.devices["electric_vehicle"].stored_kwh == approx(10)
