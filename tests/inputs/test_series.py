import pytest
from pytest import approx

import commonwatt
from tests.support import community, document, load


def test_a_period_that_ends_inside_a_step_is_weighted_by_time():
    night = {"default": 0.4, "periods": [{"from": "22:00", "to": "01:15", "value": 0.2}]}
    assert community({"a": []}, steps=3, buy=night).tariff.buy == approx([0.2, 0.35, 0.4])


def test_periods_follow_the_local_clock_through_the_repeated_hour():
    early = {"default": 0, "periods": [{"from": "02:00", "to": "03:00", "value": 1}]}
    autumn = community({"a": []}, steps=5, buy=early, start="2024-10-27T00:00")
    assert autumn.tariff.buy.tolist() == [0, 0, 1, 1, 0]


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ([1, 2], "has 2 values, but the horizon has 3 steps"),
        ([1, float("nan"), 2], "01:00"),
        ("plenty", "should be a number"),
        (True, "should be a number"),
        ({"default": 1, "periods": [{"from": "1:00", "to": "25:00", "value": 2}]}, "clock time"),
        ({"file": "absent.csv"}, "absent.csv"),
    ],
)
def test_a_wrong_series_is_named_with_its_member_and_device(series, words):
    with pytest.raises(commonwatt.InputError) as caught:
        community({"a": [load(series)]}, steps=3)
    assert "member 'a', device 'load', power_kw" in str(caught.value)
    assert words in str(caught.value)


@pytest.fixture
def read(tmp_path):
    def values(text, minutes=60, steps=2, **keys):
        (tmp_path / "meter.csv").write_text(text)
        data = document({"a": [load({"file": "meter.csv", **keys})]}, steps, minutes=minutes)
        return commonwatt.build(data, tmp_path).members[0].devices[0].power_kw.tolist()

    return values


HALF_HOURS = "time,meter\n" + "".join(
    f"2024-04-17T{k // 2:02}:{30 * (k % 2):02},{k + 1}\n" for k in range(6)
)


def test_resampling_keeps_the_energy(read):
    assert read(HALF_HOURS, unit="kWh") == approx([1 + 2, 3 + 4])
    assert read(HALF_HOURS, minutes=15, steps=3, unit="kWh") == approx([2, 2, 4])


def test_a_value_is_converted_then_scaled_then_offset(read):
    assert read(HALF_HOURS, unit="W", scale=2, offset=1) == approx([1.003, 1.007])


def test_stamps_may_mark_the_end_or_be_in_another_zone(read):
    assert read(HALF_HOURS, stamp="end") == approx([2.5, 4.5])
    assert read(HALF_HOURS, timezone="Europe/Athens", steps=1) == approx([3.5])


def test_a_file_that_ends_early_names_the_step(read):
    with pytest.raises(commonwatt.InputError, match=r"meter\.csv.*2024-04-17 03:00"):
        read(HALF_HOURS, steps=5)
