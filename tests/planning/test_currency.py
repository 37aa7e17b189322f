"""The currency changes nothing but the size of the amounts."""

import re

import numpy as np
import pytest

import commonwatt
from tests.support import community, device, load, random_document, rich_document

MONEY = re.compile(r"buy|sell|weight|per_kwh?|price_per_tonne|startup_cost|(?!heat).*_per_kwh")


def in_currency(data, factor):
    if isinstance(data, list):
        return [in_currency(entry, factor) for entry in data]
    if not isinstance(data, dict):
        return data
    return {
        key: (factor * np.array(value)).tolist()
        if MONEY.fullmatch(key)
        else in_currency(value, factor)
        for key, value in data.items()
    }


def kinds(warnings):
    """But for that of an open gap: below one unit of the currency, the gap is an amount."""
    lasting = (warning for warning in warnings if "proved to be within" not in warning)
    return {re.sub(r"[\d.,]+", "", warning)[:40] for warning in lasting}


def value(plan):
    return plan.cost if plan.objective is None else plan.objective["value"]


def assert_scales(data, method, folder):
    data = data | {"members": data["members"][:2]}
    usual = commonwatt.plan(commonwatt.build(data), method)
    for factor in (0.3, 400, 15_000):
        assert_same(usual, data, factor, method, folder / str(factor))


def assert_same(usual, data, factor, method, folder):
    other = commonwatt.build(in_currency(data, factor))
    plan = commonwatt.plan(other, method)
    # The gap has a floor of one unit of the currency.
    allowed = 0.002 * max(abs(value(usual)), 1, 1 / factor)
    assert value(plan) / factor == pytest.approx(value(usual), abs=allowed)
    assert kinds(plan.warnings) <= kinds(usual.warnings)
    plan.write(folder)
    assert commonwatt.verify(other, folder) == []


@pytest.mark.parametrize(("seed", "method"), [(1, "dual"), (1, "admm"), (2, "central")])
def test_all_money_scales(seed, method, tmp_path):
    assert_scales(random_document(seed, limits=True), method, tmp_path / "limits")
    assert_scales(rich_document(seed), method, tmp_path / "rich")


@pytest.mark.parametrize("factor", [0.3, 400, 15_000])
@pytest.mark.parametrize("own", [False, True])
def test_the_default_weight_outweighs_the_prices(factor, own, tmp_path):
    stay = {"from": "00:00", "to": "04:00", "energy_kwh": 4}
    keys = {"capacity_kwh": 60, "soc_initial": 0, "charge_kw": 11, "charge_efficiency": 1}
    car = {"devices": [device("electric_vehicle", **keys, plugged_in=[stay])]}
    goal = {"objective": {"minimise": "peak_import"}}
    buy = [factor * price for price in (0.1, 0.4, 0.4, 0.4)]
    planned = community(
        {"car": car | goal if own else car}, steps=4, buy=buy, **{} if own else goal
    )
    plan = commonwatt.plan(planned)
    assert plan.summary["peak_import_kw"] == pytest.approx(1, abs=0.002)
    plan.write(tmp_path)
    assert commonwatt.verify(planned, tmp_path) == []


@pytest.mark.parametrize("factor", [1, 400])
@pytest.mark.parametrize(
    ("buy", "sell", "own", "doubted"),
    [
        (0.3, 0.05, {"buy": 0.2, "sell": 0.4}, []),
        (0.3, 0, {}, []),
        (120, 0.05, {}, ["tariff, sell"]),
        (0.3, 80, {}, ["tariff, sell"]),
        (0.3, 0.05, {"buy": 120}, ["member 'a', tariff, buy"]),
        (0.3, 0.05, {"sell": 8}, ["member 'a', tariff, sell"]),
    ],
)
def test_a_price_in_another_unit_than_the_rest_is_doubted(buy, sell, own, doubted, factor):
    members = {"a": {"devices": [load(1)], "tariff": in_currency(own, factor)}}
    warnings = community(members, buy=factor * buy, sell=factor * sell).warnings()
    assert [warning.split(":")[0] for warning in warnings] == doubted
