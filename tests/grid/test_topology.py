import pytest
from pytest import approx

import commonwatt
from tests.support import METHODS, community, document, load, washer


def line(start, end, rating_kw=None):
    return {"from": start, "to": end, "rating_kw": rating_kw}


@pytest.mark.parametrize("method", METHODS)
def test_each_line_limits_all_members_beyond_it(audited, method):
    grid = {
        "root": "station",
        "lines": [line("station", "corner", 5), line("end", "corner", 3)],
        "members": {"corner": ["a", "b"], "end": ["c", "d"], "station": ["e"]},
    }
    homes = {name: [washer(2)] for name in "abcde"}
    plan = audited(community(homes, steps=3, buy=[0.1, 0.2, 0.9], grid=grid), method)
    assert plan.cost == approx(3 * 0.2 + 2 * 0.4)
    assert plan.groups.query("group == 'end'").net_kw.tolist() == approx([2, 2, 0])


def test_lines_come_from_a_file_and_a_member_may_name_its_node(tmp_path):
    (tmp_path / "lines.csv").write_text("from,to,rating_kw\n0,1,40\n1,2,\n")
    member = {"group": "2", "devices": [load(1)]}
    data = document({"a": member}, grid={"lines": {"file": "lines.csv"}})
    groups = commonwatt.build(data, tmp_path).groups
    assert [(g.id, g.parent, g.export_limit_kw) for g in groups] == [
        ("1", None, 40),
        ("2", "1", None),
    ]


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({"lines": [line("r", "x"), line("x", "y"), line("r", "y")]}, "loop through"),
        ({"lines": [line("r", "x"), line("r", "x")]}, "parallel"),
        ({"lines": [line("r", "x"), line("y", "z")], "root": "r"}, "to node 'y'"),
        ({"lines": [line("r", "x"), line("y", "x")]}, "root: name the node"),
        ({"lines": [line("r", "x")], "members": {"y": ["a"]}}, "no line touches 'y'"),
        ({"lines": [line("r", "x")], "members": {"x": ["b"]}}, "'b', who is no member"),
        ({"lines": [line("r", "x")], "members": {"x": ["a"], "r": ["a"]}}, "twice"),
    ],
)
def test_a_grid_that_is_no_tree_of_members_is_refused(grid, words):
    with pytest.raises(commonwatt.InputError, match=words):
        community({"a": []}, grid=grid)


@pytest.mark.parametrize("method", ["dual", "admm"])
def test_a_long_chain_of_lines_that_bind_comes_near_the_central_cost(audited, method):
    data = commonwatt.generate(12)
    data["grid"] = {
        "lines": [line(f"n{k}", f"n{k + 1}", 3 + 0.8 * (12 - k)) for k in range(12)],
        "members": {f"n{k + 1}": [member["id"]] for k, member in enumerate(data["members"])},
    }
    chain = commonwatt.build(data)
    plan, central = (audited(chain, m, gap=0.005, plan_only=True) for m in (method, "central"))
    assert plan.prices.congestion_price.abs().max() > 0.001
    assert plan.lower_bound <= central.cost
    assert plan.cost == approx(central.cost, rel=0.01)
