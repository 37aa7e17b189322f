"""Under `realtime`, each month ends with nobody worse off than its twin."""

import json

import pytest
from pytest import approx

from commonwatt.simulation import CommunityModel, ProsumerAgent, SetPoint, runner
from tests.support import battery, document, load, pv, washer

SUN = [0] * 10 + [4] * 4 + [0] * 10
LAST_OF_APRIL = "2024-04-30T00:00"


class Wasteful(ProsumerAgent):
    """Its roof is switched off, which its twin's is not."""

    def set_points(self):
        return {"pv": SetPoint(0.0)} if self.name == "waster" else super().set_points()


def street(wasted_kw=0.25, start=LAST_OF_APRIL, **keys):
    """Each day 16 kWh are shared and gain 0.30 each. The waster loses 4 h of its roof at 0.30."""
    members = {
        "roof": [pv(SUN)],
        "flat": [load(4)],
        "waster": [pv([wasted_kw] * 4 + [0] * 20), load([wasted_kw] * 4 + [0] * 20)],
    }
    return document(members, 24, start=start, **keys)


def model_of(data, days, agent_class=Wasteful, **options):
    return CommunityModel(data, days, "realtime", "perfect", agent_class=agent_class, **options)


def finished(model):
    model.run_model()
    members = model.table("members").set_index("member")
    for costs in (members.cost, model.table("days").cost, model.table("steps").cost):
        assert costs.sum() == approx(model.cost)
    for agent in model.prosumers:
        assert agent.bill == approx(members.cost[agent.name])
    assert members.true_up.sum() == approx(0, abs=1e-9)
    return members


def monthly_savings(model):
    days = model.table("member_days")
    return days.groupby([days.day.astype(str).str[:7], "member"]).saving.sum()


def test_those_who_gained_pay_a_loss_back_in_equal_parts():
    data = street(settlement={"rule": "dynamic_keys", "exporter_share": 0.25})
    members = finished(model_of(data, 1))
    assert members.true_up.tolist() == approx([0.15, 0.15, -0.3])
    assert members.saving.tolist() == approx([1.2 - 0.15, 3.6 - 0.15, 0])


def test_it_falls_on_the_last_day_of_each_month_and_of_the_run():
    model = model_of(street(start="2024-04-29T00:00"), 5)
    finished(model)
    waster = model.table("member_days").query("member == 'waster'")
    assert waster.true_up.tolist() == approx([0, -0.6, 0, 0, -0.9])


def test_bills_stand_if_the_community_lost():
    members = finished(model_of(street(wasted_kw=5), 1))
    assert members.true_up.tolist() == [0, 0, 0]
    assert members.saving["waster"] == approx(-6)


def test_other_policies_have_none():
    model = CommunityModel(street(), 1, "self_consumption", agent_class=Wasteful)
    assert finished(model).saving["waster"] == approx(-0.3)


def test_members_who_join_or_leave_within_the_month_are_paid_back():
    stay = {"joins": {"waster": "2024-04-28"}, "leaves": {"waster": "2024-04-30"}}
    model = model_of(street(start="2024-04-27T00:00", simulation=stay), 5)
    members = finished(model)
    assert members.true_up["waster"] == approx(-0.6)
    assert monthly_savings(model).min() == approx(0, abs=1e-9)


def test_a_member_who_takes_no_part_pays_what_it_would_alone():
    class Shy(Wasteful):
        def takes_part(self):
            return self.name != "shy"

    data = street()
    data["members"].append({"id": "shy", "devices": [load(1)]})
    members = finished(model_of(data, 2, Shy))
    assert members.cost["shy"] == approx(2 * 24 * 0.3)
    assert members.true_up["waster"] == approx(-0.6)


def test_stores_that_are_charged_just_after_a_month_ended_are_in_its_true_up():
    class Draining(ProsumerAgent):
        def set_points(self):
            return {"battery": SetPoint(-4.0)} if self.name == "waster" else {}

    data = street(sell=0.0)
    data["members"][-1]["devices"] = [battery(capacity_kwh=2, soc_initial=1)]
    model = model_of(data, 2, Draining, settlement="dynamic_keys")
    for _ in range(24):
        model.step()
    model.prosumers.select(lambda agent: agent.name == "waster").do("remove")
    members = finished(model)
    assert members.stores_cost["waster"] == approx(2 * 0.3 * 20 / 24)  # no import in 4 hours
    assert members.saving["waster"] == approx(0, abs=1e-9)


@pytest.mark.parametrize("stop", [24, 48, 72])
def test_a_resumed_run_is_the_unbroken_one(tmp_path, stop):
    dear_evening = [0.2] * 17 + [0.5] * 4 + [0.2] * 3
    members = {
        "roof": [pv(SUN), battery(), load([0.2] * 18 + [1.5] * 6)],
        "flat": [load([1, 2, 0.5] * 8), washer(1, 180, window=["22:00", "06:00"])],
        "store": [battery(soc_initial=0.5, charge_efficiency=0.9), load(0.1)],
        "guest": [load(0.3), battery(capacity_kwh=2)],
    }
    keys = {"leaves": {"guest": "2024-04-30"}, "imbalance_per_kwh": 0.05}
    data = document(members, 24, dear_evening, 0.05, start="2024-04-29T00:00", simulation=keys)
    file = tmp_path / "c.json"
    file.write_text(json.dumps(data))
    settings = {"days": 4, "policy": "realtime", "seed": 1, "gap": 0.05}

    def interrupt(done, *_):
        if done == stop:
            raise KeyboardInterrupt

    runner.simulate(file, tmp_path / "whole", settings, lambda *_: None)
    with pytest.raises(KeyboardInterrupt):
        runner.simulate(file, tmp_path / "broken", settings, interrupt)
    ends = []
    runner.simulate(file, tmp_path / "broken", settings, lambda done, *_: ends.append(done))
    assert ends[0] == stop + 24
    for name in ("member_days.csv", "steps.csv"):
        assert (tmp_path / "broken" / name).read_text() == (tmp_path / "whole" / name).read_text()
