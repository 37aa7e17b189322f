import signal

import pandas as pd
import pytest
from pytest import approx

import commonwatt
from commonwatt.deployment.status import read_status
from tests.deployment.support import STREET
from tests.support import run

BEST = approx(commonwatt.plan(commonwatt.build(STREET), "central", gap=0).cost, abs=2e-3)


@pytest.mark.parametrize(("method", "groups"), [("dual", []), ("admm", ["lane"])])
def test_processes_started_in_any_order_reach_the_central_cost(deployed, method, groups):
    street = deployed(STREET, groups=groups, method=method)
    street.start("flat", "roof")
    street.until("flat", "waiting")
    street.start("top", *groups, "shop")
    summary = street.finished()
    assert (summary["cost"], summary["missing"], summary["unconfirmed"]) == (BEST, {}, [])
    assert summary["lower_bound"] <= summary["cost"]
    assert street.wait(*groups) == [0] * len(groups)
    assert "final since" in run("status", street.out("flat")).stdout


@pytest.mark.parametrize(
    ("fault", "assumed"),
    [("Quote:3:die", "separated plan"), ("Quote:3:stall", "separated plan"), (None, "0 kW")],
)
def test_the_rest_get_a_plan_without_an_agent_that_fails(deployed, fault, assumed):
    street = deployed(STREET, round_seconds=2, join_seconds=60 if fault else 1)
    street.start("roof", "flat")
    if fault:
        street.start("shop", fault=fault)
    street.until("roof", "waiting")
    street.until("flat", "waiting")
    street.start("top")
    summary = street.finished("roof", "flat")
    [(name, note)] = summary["missing"].items()
    assert (name, summary["lower_bound"], summary["gap"]) == ("shop", None, None)
    assert assumed in note["assumed"]
    assert read_status(street.out("top"))["facts"]["why_missing"] == {"shop": note["reason"]}
    flow = pd.read_csv(street.out("top") / "groups.csv").query("group == 'lane'").net_kw
    assert (flow + note["assumed_kw"]).max() <= 4 + 1e-6


@pytest.mark.parametrize(
    ("victim", "fault"),
    [
        ("shop", "Quote:3:die"),
        ("shop", "Final:1:die"),
        ("lane", "Quote:3:die"),
        ("lane", "Final:1:die"),
    ],
)
def test_a_killed_child_that_restarts_is_in_the_plan(deployed, victim, fault):
    street = deployed(STREET, groups=["lane"])
    street.start(*(name for name in ("top", "lane", *street.members) if name != victim))
    street.start(victim, fault=fault)
    assert street.wait(victim) == [-signal.SIGKILL]
    street.start(victim)
    summary = street.finished()
    assert (summary["cost"], summary["missing"]) == (BEST, {})
    assert len(street.log("lane", "resumed")) == ((victim, fault) == ("lane", "Quote:3:die"))


def test_a_killed_coordinator_goes_on_from_its_checkpoint(deployed):
    street = deployed(STREET)
    street.start(*street.members)
    street.start("top", fault="save:5")
    assert street.wait("top") == [-signal.SIGKILL]
    before = street.read("top", "checkpoint.json")["rounds"]
    street.start("top")
    assert street.finished()["cost"] == BEST
    rounds = pd.read_csv(street.out("top") / "rounds.csv")
    assert rounds.cost[:4].tolist() == approx([entry["cost"] for entry in before], abs=1e-6)
    assert rounds.lower_bound[5] >= before[-1]["lower_bound"] - 1e-6  # it starts at the best price


def test_a_decided_plan_stays_decided_and_no_agent_guesses(deployed):
    street = deployed(STREET)
    street.start("top", fault="deliver")
    street.until("top", "gathering")
    street.start("roof", "flat")
    street.start("shop", flags=["--patience-seconds", "4"])
    assert street.wait("top", "shop") == [-signal.SIGKILL, 1]
    assert not (street.out("shop") / "schedule.csv").exists()
    decided = street.read("top", "summary.json")["plan"]
    assert run("status", street.out("shop")).returncode == 1
    street.start("top", "shop")
    assert street.finished()["plan"] == decided


def test_a_bad_line_changes_nothing(deployed):
    street = deployed(STREET, groups=["lane"], resend_seconds=0.02)
    street.start("top")
    for seed, name in enumerate(["lane", *street.members]):
        street.start(name, fault=f"lossy:{seed}")
    street.until("top", "final")
    assert (street.finished()["cost"], street.log("top", "dropped")) == (BEST, [])


def test_a_member_joins_late_with_a_key_of_its_own_and_a_revoked_one_is_out(deployed):
    street = deployed(STREET, own_keys=True)
    keys = {name: run("keygen", street.home(name)).stdout.strip() for name in street.members}
    for name in ("roof", "shop"):
        run("enrol", street.folder / "site", name, keys[name])
    street.start("top", "flat")
    street.until("top", "refused")
    assert street.log("top", "refused")[0]["key"] == keys["flat"]
    run("enrol", street.home("top"), "flat", keys["flat"])
    street.until("top", "connected")
    run("revoke", street.home("top"), keys["shop"])
    street.start("roof", "shop")
    assert street.finished("roof", "flat")["members"] == 2


def test_a_leap_of_the_clock_does_not_use_up_the_time_limit(deployed):
    street = deployed(STREET)
    street.start(*street.members)
    street.start("top", fault="leap:2")
    summary = street.finished()
    assert (summary["cost"], summary["warnings"]) == (BEST, [])
    assert summary["seconds"] < 3600
    assert [entry["seconds"] for entry in street.log("top", "clock_set")] == [approx(3600, abs=1)]
