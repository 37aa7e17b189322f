"""Appliances whose windows cross the horizon's start or end."""

import pytest

import commonwatt
from commonwatt.simulation import CommunityModel
from tests.simulation.support import close
from tests.support import column, document, washer


def night(edges, minutes=180, steps=24):
    buy = {"default": 0.3, "periods": [{"from": "03:00", "to": "06:00", "value": 0.1}]}
    data = document({"a": [washer(1, minutes, window=["22:00", "06:00"])]}, steps=steps, buy=buy)
    data["time"]["edges"] = edges
    return data


@pytest.mark.parametrize(("minutes", "workers", "hours"), [(180, 1, [3, 4, 5]), (420, 0, [])])
def test_a_window_open_at_the_start_owes_its_run_if_it_fits(minutes, workers, hours, tmp_path):
    town = commonwatt.build(night("open", minutes))
    plan = commonwatt.plan(town, workers=workers)
    plan.write(tmp_path)
    assert [hour for hour, kw in enumerate(column(plan, "washer")) if kw] == hours
    assert not commonwatt.verify(town, tmp_path)


def test_the_audit_follows_the_edges(tmp_path):
    commonwatt.plan(commonwatt.build(night("closed", 120))).write(tmp_path)
    faults = commonwatt.verify(commonwatt.build(night("open", 120)), tmp_path)
    assert "no whole run of its programme in the window that opens on 2024-04-16" in str(faults)


def test_the_error_of_a_cut_window_names_the_key():
    with pytest.raises(commonwatt.InfeasibleError, match="edges: open"):
        commonwatt.plan(commonwatt.build(night("closed")))


@pytest.mark.parametrize(("edges", "cost"), [("open", 0.2 + 0.2), ("closed", 0.2 + 0.6)])
def test_a_house_and_its_twin_owe_the_same_runs(edges, cost):
    model = CommunityModel(night(edges, 120, steps=48), None, "day_ahead", "perfect")
    for _ in range(48):
        model.step()
    days = model.table("days")
    assert days["cost"].sum() == close(cost)
    assert days["alone"].sum() == close(4 * 0.3)


@pytest.mark.parametrize(("minutes", "dried_kwh"), [(120, 2), (180, 0)])
def test_a_run_at_the_start_must_fit_after_the_one_that_it_awaits(minutes, dried_kwh, tmp_path):
    data = night("open", 240)
    dryer = washer(1, minutes, id="dryer", after="washer", window=["22:00", "06:00"])
    data["members"][0]["devices"].append(dryer)
    town = commonwatt.build(data)
    plan = commonwatt.plan(town)
    plan.write(tmp_path)
    assert sum(column(plan, "dryer")) == close(dried_kwh)
    assert not commonwatt.verify(town, tmp_path)
