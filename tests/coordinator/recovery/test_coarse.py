"""On/off heat pumps, whose relaxation is far too cheap."""

import numpy as np

import commonwatt
from commonwatt.agents.agents import Agents
from commonwatt.coordinator import negotiation
from commonwatt.coordinator.recovery import coarse
from commonwatt.protocols.band import Band
from commonwatt.protocols.messages import Improve, Quote
from commonwatt.runtime.placement import terms_of
from tests.support import community, demand, device


def heated(power_kw):
    pump = device("heat_pump", electric_kw=2, cop=3, min_load=0.5, startup_cost=0.1)
    return [demand(power_kw), device("thermal_store", capacity_kwh=8), pump]


def test_coarse_recovery_keeps_the_limits_and_proves_a_true_bound(audited, monkeypatch):
    monkeypatch.setattr(coarse, "_SHORT_STEPS", 0)
    monkeypatch.setattr(coarse, "_FEW_MEMBERS", 0)
    mixes = []

    def noted(state):
        mixes.append(coarse.mix_whole_answers(state))
        return mixes[-1]

    monkeypatch.setattr(negotiation, "mix_whole_answers", noted)
    members = {f"m{k}": {"devices": heated(1 + k / 4), "group": "f"} for k in range(3)}
    buy = [0.3, 0.1, 0.3, 0.3, 0.15, 0.3]
    homes = community(members, steps=6, buy=buy, groups=[{"id": "f", "import_limit_kw": 3}])
    plan = audited(homes, time_limit=600)
    optimum = commonwatt.plan(homes, "central", gap=0).cost
    assert mixes
    assert plan.lower_bound - 1e-6 <= optimum <= plan.cost + 1e-6
    assert plan.cost <= 1.005 * optimum


def test_a_repair_over_many_steps_switches_the_pump_only_near_the_breach():
    steps = 60
    home = community({"home": heated(2)}, steps=steps, minutes=15)
    agents = Agents(home.members, terms_of(home), "highs")
    price = np.linspace(0.1, 0.2, steps)
    [before] = agents.ask(Quote(name="1", price=price, choices="whole", slack=0.01))().net_kw
    breach = np.flatnonzero(before > 0.5)[3]
    headroom = np.where(np.arange(steps) == breach, -before[breach], np.inf)
    limit = Band.limits(np.full(steps, -np.inf), headroom, penalty=100.0)
    repair = Improve(name="2", source="1", price=price[::-1], bands=(limit,), repair=True)
    [after] = agents.ask(repair)().net_kw
    assert after[breach] < 1e-6
    far = np.abs(np.arange(steps) - breach) > 2
    assert ((after > 0.5) == (before > 0.5))[far].all()
