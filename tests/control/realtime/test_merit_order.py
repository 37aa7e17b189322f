"""A home's bid is its best draw at each price, and a store's worth is what its energy saves."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from commonwatt.control.realtime.merit_order import (
    ALWAYS_WHILE_EXPORTING,
    FREE,
    NOT_WHILE_IMPORTING,
    POWER,
    RULE,
    WORTH,
    draws_at,
    taken_for,
)
from commonwatt.control.realtime.reservoir import Reservoir
from commonwatt.protocols.bids import PriceScenarios, ScenarioOffer, Threshold


def gain(least_kw, pieces, taken_kw, edges_kw, own_prices, price):
    net_kw = least_kw + taken_kw.sum()
    barred = pieces[RULE] == NOT_WHILE_IMPORTING
    held = pieces[RULE] == ALWAYS_WHILE_EXPORTING
    if net_kw > 1e-9 and taken_kw[barred].any():
        return -np.inf
    if net_kw < -1e-9 and (taken_kw < pieces[POWER])[held].any():
        return -np.inf
    middles = np.sign(net_kw) * (np.arange(round(abs(net_kw))) + 0.5)
    paid = np.sign(net_kw) * own_prices[np.searchsorted(edges_kw, middles)].sum()
    return taken_kw @ pieces[WORTH] - paid - price * net_kw


@pytest.mark.parametrize("seed", range(25))
def test_the_bid_is_the_best_of_all_choices_in_whole_kilowatts(seed):
    luck = np.random.default_rng(seed)
    rules = luck.choice([FREE, FREE, NOT_WHILE_IMPORTING, ALWAYS_WHILE_EXPORTING], 4)
    pieces = np.array([luck.integers(1, 3, 4), luck.uniform(-0.1, 0.6, 4), rules])
    least_kw = float(luck.integers(-6, 2))
    edges_kw = np.array([-2.0, 0.0, 2.0])
    own_prices = luck.uniform(0, 0.4, 4)
    prices = np.linspace(-0.5, 0.7, 9)
    every = [np.array(taken) for taken in product(*(range(int(kw) + 1) for kw in pieces[POWER]))]
    bid = draws_at(least_kw, pieces, edges_kw, own_prices, prices)
    for price, net_kw in zip(prices, bid, strict=True):
        best = max(gain(least_kw, pieces, taken, edges_kw, own_prices, price) for taken in every)
        taken_kw = taken_for(least_kw, pieces, net_kw)
        assert least_kw + taken_kw.sum() == approx(net_kw)
        assert gain(least_kw, pieces, taken_kw, edges_kw, own_prices, price) == approx(best)


def worth_after_first_step(loads_kw, **changes):
    """Of a battery of 16 kWh in a home that buys at 0.3 and sells at 0.1, by scenario and kWh."""
    loads_kw = np.array(loads_kw, float)
    ones = np.ones(loads_kw.shape[1])
    keys = {
        "hours": 1.0,
        "kept": 1.0,
        "drain_kwh": 0 * ones,
        "floor_kwh": 0 * ones,
        "ceiling_kwh": 16 * ones,
        "least_kw": -20 * ones,
        "most_kw": 20 * ones,
        "gain_in": ones,
        "planned_kw": 0 * ones,
        "in_reserve": True,
    }
    battery = Reservoir(**keys | changes)
    offer = ScenarioOffer(
        net_kw=loads_kw,
        planned_kw=loads_kw.mean(axis=0),
        curtailable_kw=0 * ones,
        reserve_kw=0 * ones,
        reserve_kwh=battery.weight_kwh,
        flexible_kwh=battery.weight_kwh,
    )
    meter = Threshold(headroom_kw=-loads_kw, jump=0.2 * ones, among=offer)
    prices = PriceScenarios(lowest=0.1 * ones, thresholds=(meter,))
    return battery.worth(prices, meter, usual_price=0.0, typical_price=0.3)[0]


def test_a_kilowatt_hour_is_worth_the_import_that_it_spares_or_else_its_sale():
    small, large = worth_after_first_step([[0, 4], [0, 10]])
    assert small == approx([0.3] * 4 + [0.1] * 12)
    assert large == approx([0.3] * 10 + [0.1] * 6)


def test_losses_and_wear_lower_it():
    [worth] = worth_after_first_step([[0, 4]], gain_out=2.0, wear=0.04)
    assert worth == approx([0.26 / 2] * 8 + [0.06 / 2] * 8)


def test_it_is_worth_no_more_than_the_sun_that_comes_before_the_load():
    [worth] = worth_after_first_step([[0, -6, 10]])
    assert worth == approx([0.3] * 4 + [0.1] * 12)
