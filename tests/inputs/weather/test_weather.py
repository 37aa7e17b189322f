import numpy as np
import pytest
from pytest import approx

import commonwatt
from tests.support import community, demand

HOUSE = {"floor_m2": 100, "wall_m2": 200, "wall_u": 0.5, "window_m2": 20, "window_u": 2}
ROME = {"latitude": 41.9, "longitude": 12.5}


def series(keys, weather, **time):
    return community({"a": [demand(keys)]}, weather=weather, **time).members[0].devices[0].power_kw


def test_a_building_in_steady_weather_loses_what_its_network_conducts():
    walls = 200 * 0.5  # the standard splits this between two conductances in a row
    through_surfaces = 1 / (1 / (3.45 * 450) + 1 / (walls + 20 * 2))
    watts_per_c = through_surfaces + 1200 * 0.5 * 270 / 3600
    still = HOUSE | {"gains_w_per_m2": 0}
    assert series(still, {"temperature_c": 0}, steps=24) == approx(
        20 * watts_per_c / 1000, rel=1e-3
    )
    cooling = series(still | {"need": "cooling"}, {"temperature_c": 36}, steps=96, minutes=15)
    assert cooling == approx(10 * watts_per_c / 1000, rel=1e-3)
    assert not series(still, {"temperature_c": 23}, steps=24).any()


def test_a_heavy_building_rides_through_a_cold_hour_better():
    snap = {"temperature_c": [22] * 30 + [-10] * 3}
    light, heavy = (
        series(HOUSE | {"mass": m}, snap, steps=33).sum() for m in ("very_light", "very_heavy")
    )
    assert heavy < light


def test_flat_panels_under_an_overcast_sky_get_just_that_light():
    sky, noon = ROME | {"ghi": 400, "dni": 0, "dhi": 400}, {"start": "2024-06-21T13:00"}
    assert series({"peak_kw": 5, "tilt": 0}, sky, **noon) == approx([5 * 0.4 * 0.86])
    assert series({"area_m2": 4, "tilt": 0}, sky, **noon) == approx([4 * 0.4 * 0.5])
    cell_c = 35 + 400 / (25 + 6.84)
    warm = series({"peak_kw": 5, "tilt": 0}, sky | {"temperature_c": 35}, **noon)
    assert warm == approx([5 * 0.4 * 0.86 * (1 - 0.004 * (cell_c - 25))])


def test_panels_peak_when_the_sun_faces_them():
    sun = 800 * np.sin(np.pi * (np.arange(24) + 0.5 - 6.5) / 13.3).clip(min=0)
    peaks = [
        series({"peak_kw": 1, "tilt": 60, "azimuth": a}, ROME | {"ghi": sun}, steps=24).argmax()
        for a in (90, 180, 270)
    ]
    assert peaks[0] < 12 <= peaks[1] <= 13 < peaks[2]  # solar noon is at 13:10


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"peak_kw": 5}, "latitude"),
        (HOUSE, "temperature_c"),
        ({"peakkw": 5}, "did you mean 'peak_kw'"),
    ],
)
def test_missing_weather_is_named(keys, words):
    with pytest.raises(commonwatt.InputError, match=words):
        series(keys, None)


def test_a_room_takes_the_weathers_temperature_to_the_bit_that_checkpoints_hold():
    temperature_c = [0.1, -7.3, 31.7]
    room = {"type": "room", "capacity_kwh_per_c": 5, "loss_kw_per_c": 0.2, "initial_c": 20}
    room |= {"min_c": 19, "max_c": 24}
    weather = {"temperature_c": temperature_c}
    [member] = community({"a": [room]}, weather=weather, steps=3).members
    [stored] = member.as_data()["devices"]
    assert stored["outdoor_c"].tolist() == [(value + 273) - 273 for value in temperature_c]
    with pytest.raises(commonwatt.InputError, match="outdoor_c: needs temperature_c"):
        community({"a": [room]}, steps=3)
