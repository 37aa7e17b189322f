import numpy as np
import pytest
from pytest import approx

from commonwatt.control.outlook import Forecasters, Outlook
from commonwatt.simulation import CommunityModel
from commonwatt.simulation.world import World
from tests.support import demand, device, document, load

RISING = np.linspace(1, 3, 48).tolist()
HEATED = [
    load(RISING),
    demand(RISING),
    device("heat_pump", electric_kw=9, cop=RISING),
    device(
        "room",
        capacity_kwh_per_c=5,
        loss_kw_per_c=0.1,
        min_c=19,
        max_c=23,
        initial_c=20,
        outdoor_c=RISING,
    ),
]


def steps_known(step, published="13:00", start="2024-04-17T00:00", minutes=60, own=False):
    """Each price is new, so a forecast is right only as far as they are published."""
    steps = 4 * 24 * 60 // minutes
    prices = np.linspace(0.2, 0.4, steps).tolist()
    member = {"devices": [load(1)], "tariff": {"buy": prices} if own else {}}
    simulation = {"prices_published": published} if published else {}
    buy = 0.3 if own else prices
    data = document({"a": member}, steps, buy, minutes=minutes, start=start, simulation=simulation)
    world = World(data, None, 0)
    resident = world.resident("a")
    tariff = resident.member.tariff if own else world.community.tariff
    history = resident.history if own else world.tariff_history
    expected = Outlook(tariff, history, Forecasters.named("persistence")).over(range(step, steps))
    return int((expected.buy == prices[step:]).sum())


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize(
    ("step", "keys", "known_until"),
    [
        (0, {}, 24),
        (12, {}, 24),
        (13, {}, 48),
        (24, {}, 48),
        (13, {"published": None}, 13),
        (13, {"published": "13:30"}, 24),
        (0, {"published": "00:00"}, 48),
        (51, {"minutes": 15}, 96),
        (52, {"minutes": 15}, 192),
        (13, {"start": "2024-03-30T00:00"}, 47),
        (11, {"start": "2024-03-31T00:00"}, 23),
        (12, {"start": "2024-03-31T00:00"}, 47),
        (13, {"start": "2024-10-26T00:00"}, 49),
        (13, {"start": "2024-10-27T00:00"}, 25),
        (14, {"start": "2024-10-27T00:00"}, 49),
        (12, {"start": "2024-10-27T00:00", "minutes": 15, "published": "02:30"}, 196),
        (0, {"start": "2024-04-17T15:00"}, 33),
    ],
)
def test_prices_are_known_from_their_publication_to_the_next_days_end(step, keys, known_until, own):
    assert step + steps_known(step, own=own, **keys) == known_until


def heated(policy, **options):
    return CommunityModel(document({"a": HEATED}, 48), 1, policy, seed=1, **options)


@pytest.mark.parametrize(
    ("policy", "heat_forecaster", "load_kw", "heat_kw", "cop_and_air", "warning"),
    [
        ("day_ahead", None, 0, RISING[:24], RISING[:24], "first day is forecast as zero"),
        ("day_ahead", "ridge", 0, 0, 1, "temperature or COP as its first value"),
        ("realtime", None, 1, 1, 1, "first forecast repeats the present value"),
        ("realtime", "perfect", 1, RISING[:24], RISING[:24], "repeats the present value"),
    ],
)
def test_a_first_day_without_history_is_forecast_as_the_warning_says(
    policy, heat_forecaster, load_kw, heat_kw, cop_and_air, warning
):
    model = heated(policy, heat_forecaster=heat_forecaster)
    [agent] = model.prosumers
    lights, heat, pump, room = agent.controller.expected(range(24)).devices
    assert lights.power_kw == approx(load_kw)
    assert heat.power_kw == approx(heat_kw)
    assert pump.cop == approx(cop_and_air)
    assert room.outdoor_c == approx(cop_and_air)
    assert [text for text in model.warnings if text.endswith(warning)]


def test_a_day_runs_on_forecasts_of_heat():
    model = heated("day_ahead", heat_forecaster="ridge")
    model.run_model()
    assert model.table("days").unmet_kwh.sum() == approx(0, abs=1e-6)


def test_the_present_step_is_measured_and_has_no_error():
    resident = World(document({"a": [load(RISING)]}, 48), 4, 0).resident("a")
    forecasters = Forecasters.named("persistence", sees_present=True)
    outlook = Outlook(resident.member.devices[0], resident.history, forecasters)
    assert outlook.over(range(30, 31)).power_kw.tolist() == [RISING[30]]
    assert outlook.over(range(30, 32)).power_kw.tolist() == [RISING[30], RISING[7]]
    errors = outlook.errors("power_kw", range(48, 50), days=2)
    assert errors.any(axis=0).tolist() == [False, True]


def test_published_prices_and_late_joiners_lack_no_history():
    simulation = {"prices_published": "13:00", "joins": {"late": "2024-04-18"}}
    members = {"a": [load(1)], "late": [load(RISING)]}
    model = CommunityModel(document(members, 48, buy=RISING, simulation=simulation))
    model.run_model()
    assert model.warnings == []
