"""Programs and commands written from the release's manual keep working."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import commonwatt
from tests.released.support import STORED, commands, examples, parameters, read_json, resolve

ROOT = Path(__file__).parents[2]
PROMISES = read_json(STORED / "promises.json")


def broken(promised, today):
    """The promised parameters that are gone, have moved or have another default, and the new
    ones that must be given."""
    today = json.loads(json.dumps(today, default=repr))
    for name in today.keys() & {"every", "--every"}:
        if today[name].get("default", 0) is None:  # the policy's own, which is tested below
            today[name]["default"] = 1
    changed = [n for n in promised if n not in today or not promised[n].items() <= today[n].items()]
    return changed + [name for name in today.keys() - promised if "default" not in today[name]]


@pytest.mark.parametrize("page", sorted(STORED.glob("manual/*.md")), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    today = ROOT / page.name if page.name == "README.md" else ROOT / "docs" / page.name
    if today.exists() and examples(today) == examples(page):
        pytest.skip("tests/docs runs the same examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr

    script = ""
    for language, name, text in examples(page):
        if name:
            (tmp_path / name).write_text(text)
        elif language == "sh":
            run("bash", "-ec", text)
        else:
            script += text
    run(sys.executable, "-c", script)


@pytest.mark.parametrize("name", PROMISES["names"])
def test_a_name_can_be_imported(name):
    assert resolve(name) is not None


@pytest.mark.parametrize("name", PROMISES["calls"])
def test_a_call_takes_the_same_arguments(name):
    assert broken(PROMISES["calls"][name], parameters(resolve(name))) == []


def test_every_command_takes_the_same_flags():
    today = commands()
    faults = {name: broken(flags, today[name]) for name, flags in PROMISES["commands"].items()}
    assert {name: flags for name, flags in faults.items() if flags} == {}


@pytest.mark.parametrize("policy", ["mpc", "renegotiate"])
def test_a_policy_plans_in_every_step_by_default(policy):
    from commonwatt.simulation import CommunityModel

    assert CommunityModel(STORED / "village.yaml", 1, policy).loop.policy.every == 1


def lacking(instance, names):
    return [name for name in names.split() if not hasattr(instance, name)]


def test_a_plan_and_a_community_have_their_attributes():
    community, rounds = commonwatt.load(STORED / "street.yaml"), []
    plan = commonwatt.plan(community, gap=0.05, progress=rounds.append)
    figures = "cost lower_bound gap separated_cost objective status warnings summary"
    assert lacking(plan, f"{figures} schedule bills prices groups sharing rounds") == []
    assert lacking(community, "name time tariff sharing settlement groups members carbon") == []
    assert lacking(community, "objective capacity_charge imbalance simulation") == []
    assert community.tariff.buy.tolist() == [0.31, 0.27, 0.24, 0.29, 0.36, 0.4]
    assert isinstance(rounds[0], commonwatt.Progress)
    assert lacking(rounds[0], "round phase cost lower_bound seconds messages bytes") == []


def test_the_errors_share_their_base():
    assert issubclass(commonwatt.InputError, commonwatt.CommonwattError)
    assert issubclass(commonwatt.InfeasibleError, commonwatt.CommonwattError)


def test_the_mesa_model_has_its_attributes():
    from commonwatt.simulation import CommunityModel

    model = CommunityModel(STORED / "village.yaml", 1, "self_consumption", seed=1)
    model.step()
    names = "prosumers coordinator grid datacollector today cost alone saving warnings"
    assert lacking(model, names) == []
    assert lacking(next(iter(model.prosumers)), "name net_kw stored_kwh bill alone") == []


def test_a_settlement_rule_is_given_the_same_period(tmp_path, monkeypatch):
    (tmp_path / "released_rule.py").write_text(
        "from commonwatt.settlement import Rule\n"
        "periods = []\n"
        "class Watching(Rule):\n"
        "    def bills(self, period):\n"
        "        periods.append(period)\n"
        "        return period.bills_at(period.price)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    community = commonwatt.load(STORED / "street.yaml")
    plan = commonwatt.plan(community, gap=0.05, settlement="released_rule:Watching")
    assert plan.bills.bill.sum() == pytest.approx(plan.cost, abs=1e-5)
    period = resolve("released_rule:periods")[-1]
    names = "imports_kwh exports_kwh value shared_kwh price alone unshared cost"
    assert lacking(period, names) == []
