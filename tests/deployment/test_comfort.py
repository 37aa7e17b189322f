"""Comfort gives way to a feeder's limit across processes too."""

import pytest
from pytest import approx

from tests.planning.test_comfort import house
from tests.support import document, load

LANE = document(
    {"a": house("lane"), "b": house("lane")}, steps=3, groups=[{"id": "lane", "import_limit_kw": 3}]
)


def test_cold_houses_share_their_feeder(deployed):
    lane = deployed(LANE, groups=["lane"])
    lane.start("top", "lane", "a", "b")
    assert lane.wait("top", "a", "b") == [0, 0, 0]
    summary = lane.read("top", "summary.json")
    assert summary["cost"] == approx(3 * 3 * 0.3, rel=1e-3)
    assert summary["lower_bound"] == approx(summary["cost"], rel=0.01)
    assert any(entry["for_group_limit"] for name in "ab" for entry in lane.log(name, "discomfort"))


@pytest.mark.parametrize(
    ("settings", "status", "words"),
    [({}, 3, "1 kW short"), ({"time_limit": 0.001}, 1, "the time limit ran out")],
)
def test_a_feeder_is_called_too_small_only_with_a_proof(deployed, settings, status, words):
    members = {"shop": {"group": "lane", "devices": [load(4)]}}
    lane = deployed(document(members, groups=LANE["groups"]), **settings)
    lane.start("top", "shop")
    assert lane.wait("top") == [status]
    assert words in (lane.folder / "top.log").read_text()
