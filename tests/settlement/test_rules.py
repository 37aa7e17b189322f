import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import commonwatt
from commonwatt.settlement import shapley
from commonwatt.settlement.rules import RULES, in_cents, without_losers
from tests.support import (
    METHODS,
    battery,
    community,
    document,
    load,
    pv,
    random_document,
    run,
    washer,
)


def test_winners_pay_a_loser_in_equal_parts_as_far_as_they_can():
    alone = np.array([10.0, 10.0, 10.0, 10.0])
    assert without_losers(np.array([15.0, 9.0, 4.0, 2.0]), alone) == approx([10, 10, 6, 4])


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=9))
def test_corrected_bills_keep_their_sum_and_leave_no_loser(savings):
    alone = np.arange(len(savings), dtype=float)
    bills = alone - savings
    corrected = without_losers(bills, alone)
    assert corrected.sum() == approx(bills.sum(), abs=1e-9)
    assert sum(savings) < 0 or (corrected <= alone + 1e-9).all()
    assert min(savings) < 0 or corrected == approx(bills)


# One kWh is shared at a value of 0.2; unshared, the three pay -0.1, 0.3 and 0.9.
TRIO = {"roof": [pv(1, curtailable=False)], "flat": [load(1)], "shop": [load(3)]}


@pytest.mark.parametrize(
    ("rule", "gains"),
    [
        ("prices", [0.2, 0, 0]),
        ("mid_market", [0.1, 0.025, 0.075]),
        ("supply_demand", [0.3 * 0.1 / (0.2 / 4 + 0.1) - 0.1, 0.025, 0.075]),
        ("equal_saving", [0.2 / 3] * 3),
        ("static_keys", [0.05, 0.12, 0.03]),
        ("dynamic_keys", [0.05, 0.0375, 0.1125]),
        ("shapley", [0.2 * 2 / 3, 0.2 / 6, 0.2 / 6]),  # the glove game
    ],
)
def test_each_rule_on_paper(audited, tmp_path, rule, gains):
    data = document(
        TRIO, sell=0.1, settlement={"keys": {"flat": 4, "shop": 1}, "exporter_share": 0.25}
    )
    assert audited(commonwatt.build(data), settlement=rule, gap=0).bills.saving.tolist() == approx(
        gains, abs=1e-5
    )
    (tmp_path / "c.json").write_text(json.dumps(data))
    assert commonwatt.settle(tmp_path / "c.json", settlement=rule).saving.tolist() == approx(gains)


@pytest.mark.parametrize("seed", [1, 2, 6])
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_balances_to_the_cent_and_names_its_losers(audited, rule, seed):
    plan = audited(commonwatt.build(random_document(seed)), "central", settlement=rule, gap=0.01)
    assert plan.bills.due.sum() == approx(round(plan.cost, 2), abs=1e-9)
    assert plan.summary["worse_off"] == plan.bills.query("saving < -5e-5").member.tolist()


def test_a_member_who_moved_for_the_others_can_lose_at_the_mid_market_rate(audited):
    pair = community(
        {"roof": [pv([0, 2])], "flat": [washer(2)]}, steps=2, buy=[0.15, 0.4], sell=0.1
    )
    assert "'flat' by 0.20" in audited(pair, settlement="mid-market").warnings[0]


@given(st.lists(st.floats(-99, 99), min_size=1, max_size=30))
def test_cents_keep_the_sum_and_move_no_bill_by_a_cent(amounts):
    due = in_cents(np.array(amounts))
    assert abs(due.sum() - sum(amounts)) <= 0.005 + 1e-6
    assert np.abs(due - amounts).max() < 0.01 + 1e-9


def test_sampled_shapley_values_lie_within_their_error_bars(monkeypatch):
    homes = commonwatt.build(commonwatt.generate(12))
    sampled = commonwatt.plan(homes, gap=0.01, settlement="shapley").bills
    monkeypatch.setattr(shapley, "EXACT_UP_TO", 12)
    exact = commonwatt.plan(homes, gap=0.01, settlement="shapley").bills
    assert "standard_error" not in exact
    assert ((sampled.bill - exact.bill).abs() <= 4 * sampled.standard_error + 1e-9).all()
    assert 0 < sampled.standard_error.max() < 0.05


def test_the_managers_fee_is_shown_apart(audited):
    plan = audited(community(TRIO, sell=0.1, sharing={"fee_per_kwh": 0.04}))
    assert (plan.summary["manager_fee"], plan.cost) == approx((0.04, 1.1 - 0.2 + 0.04))
    assert plan.bills.of_which_fee.tolist() == approx([0, 0.01, 0.03])


@pytest.mark.parametrize("method", [*METHODS, "two-stage"])
@pytest.mark.parametrize(("zonal", "premium"), [(0.05, 0.12), (0.17, 0.09), (0.3, 0.08)])
def test_italy_shares_by_the_hour_at_its_premium(audited, method, zonal, premium):
    # The sun shines in the first quarter; the washer may run in the last one or in the next hour.
    members = {
        "roof": [pv([4, 0, 0, 0, 0, 0, 0, 0])],
        "flat": [washer(4, 15, window=["00:45", "02:00"])],
    }
    keys = {"steps": 8, "minutes": 15, "buy": [0.3] * 4 + [0.25] * 4, "sell": 0.05}
    plan = audited(
        community(members, sharing={"rule": "italy", "zonal_price": zonal}, **keys), method
    )
    assert (plan.cost, plan.summary["shared_kwh"]) == approx((0.3 - 0.05 - premium, 1))


def test_an_hourly_rule_is_negotiated_and_simulated_alike(audited):
    from commonwatt.simulation import CommunityModel

    data = commonwatt.generate(6, step_minutes=30) | {"sharing": {"rule": "italy"}}
    central, *others = (
        audited(commonwatt.build(data), m, gap=0.004) for m in ("central", "dual", "admm")
    )
    assert all(
        central.lower_bound <= p.cost <= 1.005 * central.cost >= p.lower_bound for p in others
    )
    members = {"roof": [pv([2, 0] * 24)], "flat": [load([0, 2] * 24), battery(charge_kw=0)]}
    model = CommunityModel(
        document(members, 48, minutes=30, sharing={"rule": "italy"}), policy="uncontrolled"
    )
    model.run_model()
    assert model.cost == approx(24 * (0.3 - 0.12))


def test_a_month_is_settled_from_two_registers(tmp_path):
    times = pd.date_range("2024-09-30", "2024-11-02", freq="15min", tz="Europe/Rome")
    pd.DataFrame({"in (kWh)": 0.25, "out (kWh)": 0.5}, times).to_csv(
        tmp_path / "m.csv", index_label="time"
    )
    imported, exported = ({"file": "m.csv", "column": name} for name in ("in", "out"))
    members = {
        "a": {"meter": {"import_kw": imported, "export_kw": exported}, "devices": [battery()]},
        "b": {"meter": {"import_kw": imported}},
    }
    (tmp_path / "c.json").write_text(json.dumps(document(members, minutes=15, sell=0.1)))
    done = run(
        "settle",
        "c.json",
        "--month",
        "2024-10",
        "--out",
        "oct",
        "--settlement",
        "mid_market",
        cwd=tmp_path,
    )
    bills = pd.read_csv(tmp_path / "oct/bills.csv")
    assert (done.returncode, bills.import_kwh.tolist()) == (0, [745, 745])
    assert bills.due.tolist() == approx([745 * (0.2 - 0.4), 745 * 0.2])
    (tmp_path / "c.json").write_text(json.dumps(document({"a": [battery()]})))
    with pytest.raises(commonwatt.InputError, match=r"member 'a'.*give it a meter"):
        commonwatt.settle(tmp_path / "c.json")
