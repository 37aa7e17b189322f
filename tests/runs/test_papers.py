"""The relations that must hold in the case studies, whatever the profiles."""

from importlib import import_module
from pathlib import Path

import pytest
from pytest import approx


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "runs/papers")
    return import_module


def test_negotiation_reaches_the_unified_model_which_beats_the_separated(study):
    cost = {row["method"]: row["cost"] for row in study("three_users").results()}
    assert cost["central"] - 1e-3 <= cost["two-stage"] <= cost["separated"]
    assert [cost["dual"], cost["admm"]] == approx([cost["central"]] * 2, abs=0.01)


def test_heat_and_power_together_never_cost_more(study):
    assert all(row["together"] <= row["apart"] + 1e-4 for row in study("heat_and_power").results())


def test_each_objective_wins_by_its_own_measure(study):
    none, rule, exchange, peak, midday, *_ = rows = study("storage_week").results()
    assert exchange["exchange_kwh"] <= rule["exchange_kwh"] + 0.1 < none["exchange_kwh"]
    for winner, measure in ((peak, "peak_kw"), (midday, "midday_kwh")):
        assert winner[measure] <= min(row[measure] for row in rows[:5]) + 0.05
    assert all(row["peak_kw"] <= row["limit_kw"] + 1e-6 for row in rows[6:] if "peak_kw" in row)


def test_a_tank_costs_no_more(study, monkeypatch):
    module = study("heat_pump_tank")
    monkeypatch.setattr(module, "DAYS", 1)
    costs = [row["cost"] for row in module.results()]
    for no_tank, _, variable in (costs[:3], costs[3:]):
        assert variable <= no_tank + 0.05


def test_the_tasks_keep_their_order_and_each_freedom_lowers_the_cost(study, monkeypatch):
    module = study("tasks_and_blocks")
    hours = {row["task"]: row["hours"] for row in module.tasks()}
    assert max(hours["washer"]) < min(hours["dryer"])
    assert not {14, 15} & {*hours["washer"], *hours["dryer"]}
    monkeypatch.setattr(module, "WEEKS", {"spring": "2020-04-11"})
    cost = {row["configuration"]: row["year"] for row in module.results()}
    for freer, than in ((2, 1), (3, 1), (4, 2), (4, 3), (5, 4), (6, 5), (7, 6), (8, 7)):
        assert cost[freer] <= cost[than] + 0.1
