"""Comfort gives way to a feeder's limit across processes too."""

from pytest import approx

from tests.planning.test_comfort import house
from tests.support import document

LANE = document(
    {"a": house("lane"), "b": house("lane")}, steps=3, groups=[{"id": "lane", "import_limit_kw": 3}]
)


def test_cold_houses_share_their_feeder(deployed):
    lane = deployed(LANE, groups=["lane"])
    lane.start("top", "lane", "a", "b")
    summary = lane.finished("a", "b")
    assert summary["cost"] == approx(3 * 3 * 0.3, rel=1e-3)
    assert summary["lower_bound"] == approx(summary["cost"], rel=0.01)
