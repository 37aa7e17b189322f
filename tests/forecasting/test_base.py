import numpy as np
import pytest

from commonwatt.forecasting import Forecaster, Past
from commonwatt.forecasting.base import forecast_from
from commonwatt.inputs.time.horizon import Horizon

HALF_DAYS = Horizon(1_704_067_200, 720, 20, "UTC")


def past(*values):
    return Past(np.array(values, float), HALF_DAYS)


def test_a_gap_takes_the_day_before_or_else_the_day_after_or_else_the_mean():
    assert past(1, np.nan, np.nan, 4).days(3).tolist() == [[1, 4]] * 3
    assert past(1, np.nan, 3, np.nan).days(2).tolist() == [[1, 2], [3, 2]]


def test_deviations_run_on_into_the_next_day():
    assert past(1, 10, 2, 20, 6, 30).deviations(3, 3).tolist() == [
        [-2, -10, -1],
        [-1, 0, 3],
        [3, 10, -2],
    ]


def test_unknown_days_repeat_the_deviations_of_the_known():
    assert past(1, 10, 3, 20).deviations(4, 2).tolist() == [[-1, -5], [1, 5]] * 2
    assert past(np.nan, 1).deviations(2, 3).tolist() == [[0, 0, 0]] * 2


@pytest.mark.parametrize(
    ("kind", "expected"), [("heat", [0, 9]), ("temperature", [-9, 9]), ("rate", [2, 4])]
)
def test_a_forecast_is_cleared_of_what_its_kind_cannot_be(kind, expected):
    class Wild(Forecaster):
        def forecast(self, past, steps):
            return [-9, 9]

    assert forecast_from(Wild(kind, 0), past(2, 3, 4, 3), 2).tolist() == expected
