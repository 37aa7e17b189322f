import sys

import pytest
from pytest import approx

import commonwatt
from commonwatt.milp.solvers import get_solver
from tests.support import METHODS, random_document


@pytest.fixture
def licence():
    try:
        get_solver("gurobi")
    except commonwatt.CommonwattError as error:
        pytest.skip(f"the licence that pip brings has a last day: {error}")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_gurobi_agrees_with_highs(licence, audited, seed, method):
    random = commonwatt.build(random_document(seed, limits=seed == 5))
    optimum = commonwatt.plan(random, "central", gap=0).cost
    plan = audited(random, method, solver="gurobi", gap=1e-6)
    assert plan.lower_bound <= optimum + 1e-5
    assert plan.cost == approx(optimum, abs=1e-5 if method == "central" else 0.02)


def test_past_the_licence_the_central_model_says_so_and_the_negotiation_works(licence, audited):
    large = commonwatt.build(commonwatt.generate(80))
    with pytest.raises(commonwatt.CommonwattError, match="size-limited Gurobi licence"):
        commonwatt.plan(large, "central", solver="gurobi", plan_only=True)
    assert audited(large, solver="gurobi", plan_only=True, gap=0.005).gap <= 0.005


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(commonwatt.InputError, match=r"pip install \"\.\[gurobi\]\""):
        commonwatt.plan(commonwatt.build(random_document(1)), solver="gurobi")
