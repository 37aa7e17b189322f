"""A battery on its own rule does the same in a plan and in a simulation."""

import pytest

from tests.simulation.support import Simulated, close
from tests.support import battery, document, load, pv, washer


@pytest.mark.parametrize("policy", ["day_ahead", "self_consumption", "uncontrolled"])
def test_batteries_on_the_rule_see_only_what_is_given_and_take_turns(policy):
    rule = {"control": "self_consumption", "charge_kw": 2, "discharge_kw": 2}
    devices = [
        battery(id="first", **rule),
        washer(2, 120, window=["00:00", "02:00"]),
        battery(id="second", **rule),
        pv([3, 0, 9, 0]),
        load([0, 0, 0, 3]),
    ]
    run = Simulated(document({"a": {"devices": devices, "export_limit_kw": 1}}, steps=4), policy)
    assert run.hourly("first") == close([2, 0, 2, -2])
    assert run.hourly("second") == close([1, 0, 2, -1])
