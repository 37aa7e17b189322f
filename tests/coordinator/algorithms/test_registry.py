import pytest
from pytest import approx

import commonwatt
from commonwatt.coordinator.algorithms.base import Algorithm
from commonwatt.coordinator.algorithms.registry import ALGORITHMS, algorithm_named
from commonwatt.deployment.settings import Settings
from commonwatt.protocols.messages import Quote
from tests.support import battery, community, load, pv


class OneQuote(Algorithm):
    """Takes the first price for the last."""

    def find_prices(self, state):
        quote = Quote(**state.call(), price=state.price)
        offers = state.children.call(quote)
        state.prove_by(offers, state.prices, quote.name)
        state.end_round("one quote", state.cost_of(offers))
        return quote.name


class Unfinished(Algorithm):
    pass


@pytest.fixture
def street():
    return community({"roof": [pv([4, 0])], "flat": [load([1, 5]), battery()]}, steps=2)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A package that gives `OneQuote` a short name."""
    folder = tmp_path / "quotes-1.0.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text("Name: quotes\nVersion: 1.0\n")
    points = f"[commonwatt.algorithms]\none_quote = {__name__}:OneQuote\n"
    (folder / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)


def test_each_built_in_name_has_an_algorithm_of_its_own():
    assert len({type(algorithm_named(name)) for name in ALGORITHMS}) == len(ALGORITHMS)


@pytest.mark.parametrize("method", ["one_quote", f"{__name__}:OneQuote"])
def test_a_plug_in_finds_the_prices_in_place_of_dual(installed, street, method):
    plan = commonwatt.plan(street, method)
    phases = set(plan.rounds.phase)
    assert "one quote" in phases
    assert "price" not in phases
    assert plan.summary["method"] == method
    assert plan.cost == approx(0.6)
    assert Settings(role="coordinator", method=method).method == method


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ("best", "choose from dual, admm, central, separated, two-stage, one_quote"),
        ("nowhere:Best", "cannot be imported"),
        ("commonwatt.errors:InputError", "no subclass of Algorithm"),
        (f"{__name__}:Unfinished", "find_prices"),
    ],
)
def test_what_is_no_algorithm_is_refused(installed, street, method, words):
    with pytest.raises(commonwatt.InputError, match=words):
        commonwatt.plan(street, method)


def test_a_deployment_takes_only_methods_that_negotiate():
    with pytest.raises(ValueError, match="choose from: dual, admm"):
        Settings(role="coordinator", method="two-stage")
