"""`plan`, `settle` and `simulate` divide the same day in the same way."""

import json

import pytest
from pytest import approx

import commonwatt
from commonwatt.settlement.rules import RULES
from commonwatt.simulation import CommunityModel, ProsumerAgent
from tests.support import document, load, pv

MEMBERS = {
    "roof": [pv([0] * 10 + [5] * 4 + [0] * 10, curtailable=False), load(0.5)],
    "flat": {"devices": [load(1)], "tariff": {"buy": 0.35}},
    "shop": {"devices": [load([0] * 12 + [6] * 12)], "capacity_charge": {"per_kw": 0.1}},
}
KEYS = {"keys": {"flat": 3, "shop": 1}, "exporter_share": 0.2}


def simulated(data, **options):
    model = CommunityModel(data, forecaster="perfect", gap=1e-7, **options)
    model.run_model()
    return model


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_gives_the_same_bills_in_all_three(rule, tmp_path):
    data = document(MEMBERS, 24, sell=0.1, settlement={"rule": rule, **KEYS})
    (tmp_path / "c.json").write_text(json.dumps(data))
    settled = commonwatt.settle(tmp_path / "c.json")
    planned = commonwatt.plan(commonwatt.build(data), gap=1e-7).bills
    model = simulated(data)
    for bills in (planned.bill, model.table("members").cost, model.prosumers.get("bill")):
        assert list(bills) == approx(settled.bill.tolist(), abs=1e-4)
    assert model.table("members").alone.tolist() == approx(settled.alone.tolist())


def test_the_keyword_overrides_the_file_and_leaves_out_who_takes_no_part():
    class Shy(ProsumerAgent):
        def takes_part(self):
            return self.name != "shop"

    data = document(MEMBERS, 24, sell=0.1, settlement={"rule": "dynamic_keys", **KEYS})
    members = simulated(data, days=2, settlement="equal_saving", agent_class=Shy).table("members")
    shared_kwh = 2 * 4
    assert members.saving.tolist() == approx([shared_kwh * 0.2 / 2] * 2 + [0])


def test_keys_without_a_rule_and_an_unknown_rule_are_named():
    data = document(MEMBERS, 24, settlement=KEYS)
    assert "no effect without a rule" in simulated(data).warnings[-1]
    with pytest.raises(commonwatt.InputError, match="did you mean 'shapley'"):
        simulated(data, settlement="shaply")


@pytest.mark.parametrize("owner", ["member", "community"])
def test_a_declared_profile_in_the_file_is_billed_as_in_a_plan(owner):
    imbalance = {"imbalance": {"declared_kw": 1, "per_kwh": 0.05}}
    member = {"devices": [load(3)]} | (imbalance if owner == "member" else {})
    data = document({"home": member}, 24, **(imbalance if owner == "community" else {}))
    assert simulated(data).cost == approx(24 * (3 * 0.3 + 2 * 0.05))
