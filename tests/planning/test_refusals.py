"""A community is called infeasible only with a proof."""

import pytest

import commonwatt
from commonwatt.planning import planner
from tests.support import community, washer


def behind_a_feeder(*devices, limit_kw, steps=2):
    members = {f"m{k}": {"group": "f", "devices": [own]} for k, own in enumerate(devices)}
    groups = [{"id": "f", "import_limit_kw": limit_kw}]
    return community(
        members, steps=steps, buy=[0.1 * (step + 1) for step in range(steps)], groups=groups
    )


@pytest.fixture
def prices_only(monkeypatch):
    monkeypatch.setattr(planner, "_SECOND_OPINION_UP_TO", 0)


@pytest.mark.parametrize("method", ["dual", "admm", "two-stage", "central"])
def test_running_out_of_time_is_not_infeasibility(method):
    feasible = behind_a_feeder(*[washer()] * 12, limit_kw=2, steps=12)
    with pytest.raises(commonwatt.CommonwattError, match=r"ran out.*longer --time-limit") as caught:
        commonwatt.plan(feasible, method, time_limit=1e-6)
    assert caught.value.exit_status == 1


@pytest.mark.usefixtures("prices_only")
def test_prices_prove_that_the_energy_does_not_fit():
    with pytest.raises(commonwatt.InfeasibleError, match="group 'f'"):
        commonwatt.plan(behind_a_feeder(washer(), washer(), washer(), limit_kw=2.5))


@pytest.mark.usefixtures("prices_only")
def test_a_search_without_a_proof_says_that_it_gave_up():
    with pytest.raises(commonwatt.CommonwattError, match=r"gave up.*--method central") as caught:
        commonwatt.plan(behind_a_feeder(washer(), washer(), washer(), limit_kw=3))
    assert caught.value.exit_status == 1


def test_the_central_model_proves_what_prices_cannot():
    with pytest.raises(commonwatt.InfeasibleError, match="group 'f'"):
        commonwatt.plan(behind_a_feeder(washer(), washer(), washer(), limit_kw=3))
