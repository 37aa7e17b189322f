"""Italy's premium in a deployment, also among agents that do not tell their exports apart."""

import pytest
import yaml
from pytest import approx

from tests.support import battery, device, document, load, pv

CELL = device("fuel_cell", electric_kw=1, cost_per_kwh=0.05)
STREET = document(
    {
        "home": {"group": "lane", "devices": [pv([2, 0]), battery(), CELL]},
        "flat": {"group": "lane", "devices": [load([0, 5])]},
    },
    steps=2,
    sell=0.1,
    sharing={"rule": "italy"},
    groups=[{"id": "lane", "import_limit_kw": 4}],
)


def drop_sharing(folder):
    path = folder / "community.yaml"
    data = yaml.safe_load(path.read_text())
    del data["sharing"]
    path.write_text(yaml.safe_dump(data))


@pytest.mark.parametrize("groups", [[], ["lane"]])
def test_stored_sun_earns_the_premium_and_an_agent_with_one_flow_is_named(deployed, groups):
    street = deployed(STREET, groups=groups)
    drop_sharing(street.home("flat"))
    street.start("top", *groups, "home", "flat")
    summary = street.finished()
    assert (summary["cost"], summary["shared_kwh"]) == approx((1.5 + 0.1 - 0.4 - 0.24, 2), abs=0.01)
    [warning] = summary["warnings"]
    assert warning.startswith("member 'flat': all its exports were taken as renewable")


def test_the_coordinators_rule_holds_where_the_members_files_say_italy(deployed):
    street = deployed(STREET)
    drop_sharing(street.home("top"))
    street.start("top", "home", "flat")
    assert street.wait("top", "home", "flat") == [0, 0, 0]
    assert street.read("top", "summary.json")["cost"] == approx(1.5 + 0.1 - 4 * 0.3, abs=0.01)
