"""The proximal bundle method, on children who choose from a short list of offers."""

import numpy as np
import pytest
from scipy.optimize import linprog

from commonwatt.coordinator.algorithms import interior, pricing, proximal
from commonwatt.coordinator.children import Children
from commonwatt.coordinator.state import Rules, State
from commonwatt.protocols import two_flows
from commonwatt.protocols.band import Band
from commonwatt.protocols.messages import Blend, Call, Offers, Quote

MEMBERS = 40
CHOICES = 12
STEPS = 12
HOURS = 0.5
ZERO = np.zeros(STEPS)
SHARING = Band.sharing(np.linspace(0.1, 0.3, STEPS))
BANDS = {
    "sharing": (SHARING,),
    "blocks": (Band.sharing(ZERO + 0.2, np.arange(STEPS) // 4 * 4.0),),
    "imbalance": (SHARING, Band(ZERO - 3, ZERO + 2, below=ZERO + 0.1, above=ZERO + 0.05)),
    "peak": (SHARING, Band(ZERO, ZERO, below=ZERO + 2, above=ZERO + 2, peak=True)),
    "two flows": (two_flows.widened(Band.sharing(np.full(STEPS // 2, 0.2))),),
}


class Choosers:
    """Each member answers a price with the cheapest of its choices."""

    rows = members = MEMBERS

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.nets = random.normal(0.3, 1.0, (MEMBERS, CHOICES, STEPS))
        self.costs = random.uniform(1.0, 1.2, (MEMBERS, CHOICES))
        self.shares = {}

    def ask(self, call):
        values = self.costs + HOURS * self.nets @ getattr(call, "price", ZERO)
        if isinstance(call, Blend):
            sources = np.array([self.shares[source] for source in call.sources])
            shares = np.einsum("ms,smc->mc", call.weights, sources)
        else:
            shares = np.eye(CHOICES)[values.argmin(axis=1)]
        self.shares[call.name] = shares
        net_kw = np.einsum("mc,mct->mt", shares, self.nets)
        cost = (shares * self.costs).sum(axis=1)
        return lambda: Offers(net_kw, cost, values.min(axis=1), np.zeros(MEMBERS))


def optimum(choosers, bands):
    """The cheapest mix of all choices by one LP, which has a charge for each band and step."""
    nets = choosers.nets.reshape(-1, STEPS)
    rows = []
    limits = []
    for k, band in enumerate(bands):
        charge = np.zeros((STEPS, len(bands) * STEPS))
        charge[np.arange(STEPS), k * STEPS + np.arange(STEPS) * (not band.peak)] = -1
        for rate, edge in ((band.above, band.upper), (-band.below, band.lower)):
            rows.append(np.hstack([(rate * band.pooled(nets)).T, charge]))
            limits.append(rate * edge)
    charges = len(bands) * STEPS
    return linprog(
        np.append(choosers.costs, np.full(charges, HOURS)),
        A_ub=np.vstack(rows),
        b_ub=np.concatenate(limits),
        A_eq=np.hstack([np.eye(MEMBERS).repeat(CHOICES, axis=1), np.zeros((MEMBERS, charges))]),
        b_eq=np.ones(MEMBERS),
    ).fun


def state_of(choosers, bands):
    rules = Rules(bands, hours=HOURS, price_scale=0.3, gap=0.001)
    return State(Children([choosers]), rules, report=lambda _: None)


@pytest.fixture(autouse=True)
def always_proximal(monkeypatch):
    monkeypatch.setattr(pricing, "PROXIMAL_FROM", 0)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("kind", BANDS)
def test_bound_and_mix_close_in_on_the_optimum_without_the_lp(kind, seed):
    choosers = Choosers(seed)
    state = state_of(choosers, BANDS[kind])
    search = pricing.Rounds(state, "relaxed", state.prices).search
    assert isinstance(search, proximal.ProximalSearch)
    for _ in range(40):
        mix = search.step(Quote(**state.call(), price=ZERO))
    best = optimum(choosers, BANDS[kind])
    assert best - 2e-3 < search.bound <= best + 1e-7
    assert best - 1e-7 <= mix.value < best + 2e-3
    blended = search.blend(mix, Call(**state.call()))
    assert state.cost_of(blended) == pytest.approx(mix.value)


def test_the_mix_to_be_rounded_splits_no_more_members_than_there_are_prices():
    choosers = Choosers(3)
    state = state_of(choosers, BANDS["sharing"])
    name = pricing.DualDecomposition().find_prices(state)
    assert np.count_nonzero(choosers.shares[name]) <= MEMBERS + STEPS
    cost = state.cost_of(pricing.recall(state, name))
    assert cost == pytest.approx(optimum(choosers, BANDS["sharing"]), rel=3e-4)


def test_the_lp_takes_over_from_a_search_that_stalls(monkeypatch):
    monkeypatch.setattr(proximal, "_STIFFNESS", 1e12)
    choosers = Choosers(4)
    state = state_of(choosers, BANDS["peak"])
    pricing.DualDecomposition().find_prices(state)
    assert state.bound == pytest.approx(optimum(choosers, BANDS["peak"]), rel=2e-4)


def test_a_band_that_charges_nothing_needs_one_round():
    choosers = Choosers(5)
    state = state_of(choosers, (Band.sharing(ZERO),))
    pricing.DualDecomposition().find_prices(state)
    assert state.bound == pytest.approx(choosers.costs.min(axis=1).sum())


@pytest.mark.parametrize(
    ("stiffness", "most", "price", "first_weight"),
    [(8.0, 9.0, 0.25, 1.0), (1.0, 9.0, 1.0, 2 / 3), (1.0, 0.5, 0.5, 1.0)],
)
def test_the_price_stops_at_the_spring_the_kink_or_its_limit(stiffness, most, price, first_weight):
    """The child's worth is min(2 x, 3 - x), with a kink at 1."""
    programme = interior.Programme(
        child=np.zeros(2, int),
        costs=np.array([0.0, 3.0]),
        slopes=np.array([[2.0], [-1.0]]),
        edges=np.zeros(1),
        most=np.array([most]),
        shared=np.zeros((0, 1)),
        centre=np.zeros(1),
        stiffness=np.array([[stiffness]]),
    )
    found = interior.solve(programme, doubt=1.0, accuracy=1e-8)
    assert found.x == pytest.approx([price], abs=1e-6)
    assert found.weights == pytest.approx([first_weight, 1 - first_weight], abs=1e-6)
