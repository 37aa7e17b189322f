"""The split of the saving, who pays imbalance, and what a run says of itself."""

import json

import numba
import pytest
from pytest import approx

from commonwatt.cli.display import show_simulation
from commonwatt.settlement.rules import RULES
from commonwatt.simulation import CommunityModel, runner, views
from commonwatt.simulation.compile_notice import compile_notice
from tests.support import battery, document, load, pv

SUN = [0] * 10 + [4] * 4 + [0] * 10
MEMBERS = {"roof": [pv(SUN), battery(capacity_kwh=4)], "flat": [load(1)]}


def simulated(policy, forecaster="ridge", keys=(), **options):
    model = CommunityModel(document(MEMBERS, 24, **dict(keys)), 1, policy, forecaster, **options)
    model.run_model()
    return model


@pytest.mark.parametrize("rule", [None, *RULES])
def test_under_self_consumption_all_of_each_saving_is_sharing(rule):
    settlement = {"keys": {"flat": 1}, "exporter_share": 0.2}
    model = simulated("self_consumption", keys={"settlement": settlement}, settlement=rule)
    members = model.table("members")
    assert members.sharing_saving.sum() == approx(3 * 0.3)  # the battery takes the first hour's sun
    assert members.coordination_saving.tolist() == approx([0, 0], abs=1e-9)


def test_coordination_is_what_the_battery_adds_by_serving_the_neighbour():
    day = simulated("community_self_consumption").table("days").iloc[0]
    assert day.sharing_saving == approx(3 * 0.3)
    # One more hour of sun and the battery's 4 kWh are shared, but the twin's battery ends full.
    assert day.coordination_saving == approx((1 + 4) * 0.3 - day.stores_cost)


def test_realtime_declares_nothing_without_a_price_for_imbalance():
    model = simulated("realtime")
    day = model.table("days").iloc[0]
    assert model.table("steps").declared_kw.isna().all()
    assert (day.imbalance_kwh, day.cost_without_imbalance) == (0, day.cost)


def test_realtime_pays_for_leaving_its_profile_if_that_has_a_price():
    model = simulated("realtime", keys={"simulation": {"imbalance_per_kwh": 0.02}})
    steps = model.table("steps")
    day = model.table("days").iloc[0]
    off_kwh = (steps.net_kw - steps.declared_kw).abs().sum()
    assert off_kwh > 1
    assert day.imbalance_cost == approx(0.02 * off_kwh)
    assert day.cost_without_imbalance == approx(0.3 * steps.net_kw.clip(0).sum() + day.stores_cost)


@pytest.mark.parametrize(
    ("policy", "options", "ignored"),
    [
        ("community_self_consumption", {"every": 3, "gap": 0.1}, ["'every', 'gap'"]),
        ("community_self_consumption", {}, []),
        ("self_consumption", {"every": 3, "heat_forecaster": "ridge"}, ["'heat_forecaster'"]),
        ("realtime", {"every": 3, "heat_forecaster": "ridge"}, []),
    ],
)
def test_an_argument_that_the_policy_ignores_is_named(policy, options, ignored):
    warnings = CommunityModel(document(MEMBERS, 24), 1, policy, **options).warnings
    assert [text.split("ignores ")[1] for text in warnings if "ignores" in text] == ignored


def test_the_terminal_and_the_report_show_the_split(tmp_path, capsys):
    file = tmp_path / "c.json"
    file.write_text(json.dumps(document(MEMBERS, 24)))
    settings = {"policy": "self_consumption"}
    show_simulation(runner.simulate(file, tmp_path / "out", settings, lambda *_: None), tmp_path)
    printed = " ".join(capsys.readouterr().out.split())
    assert "by sharing 0.90" in printed
    assert "by coordination 0.00" in printed
    assert "Sharing by itself saves 0.90. " in (tmp_path / "out/report.html").read_text()


def test_the_dashboard_says_why_there_are_no_rounds_and_draws_no_empty_line():
    model = simulated("realtime")
    assert "No device needs a schedule" in views.convergence(model).axes[0].texts[0].get_text()
    legend = views.power(model).legends[0]
    assert [text.get_text() for text in legend.texts] == ["alone", "metered"]


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    double = numba.njit(lambda number: 2 * number)
    for announcements in (1, 0):
        with compile_notice():
            double(1)
            double(1.0)
        assert capsys.readouterr().err.count("Compiling") == announcements
