import io

import numpy as np
import pandas as pd
import pytest
import yaml

from commonwatt.cli.simulations import forecast
from commonwatt.errors import InputError
from commonwatt.forecasting import FORECASTERS, Forecaster, Past, create
from commonwatt.forecasting.backtest import backtest
from commonwatt.forecasting.base import WeatherForecast, predict
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.simulation import CommunityModel, runner
from tests.support import battery, demand, device, document, load, pv

READERS = [name for name, kind in FORECASTERS.items() if kind.reads_weather]
HOURS = Horizon(1_704_067_200, 60, 24 * 64, "UTC")
LUCK = np.random.default_rng(0)
CLEAR = np.resize(np.sin((np.arange(24) - 6) / 12 * np.pi).clip(min=0).round(3), HOURS.steps)
GHI = 900 * CLEAR * LUCK.uniform(0.2, 1, 64).repeat(24)
AIR_C = LUCK.uniform(-5, 15, 64).repeat(24)
WEATHER = WeatherForecast(temperature_c=AIR_C, ghi=GHI)
SERIES = {"pv": GHI / 250, "load": (20 - AIR_C) / 10}
NOW = 24 * 58 + 5


def guess(name, kind, weather, forecaster=None):
    forecaster = forecaster or create(name, kind, 1)
    return predict(forecaster, SERIES[kind], HOURS, NOW, 30, weather=weather)


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize("name", READERS)
def test_the_weather_explains_what_the_past_cannot(name, kind):
    tested = range(24 * 56, HOURS.steps)
    blind, informed = (
        backtest([(kind, SERIES[kind])], HOURS, tested, [name], weather=weather)["rmse"][0]
        for weather in (None, WEATHER)
    )
    assert informed < 0.75 * blind


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize("name", READERS)
def test_a_weather_forecast_without_history_changes_nothing(name, kind):
    is_late = np.arange(HOURS.steps) >= NOW
    late = WeatherForecast(np.where(is_late, AIR_C, np.nan), np.where(is_late, GHI, np.nan))
    assert np.array_equal(guess(name, kind, late), guess(name, kind, None))


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize("name", READERS)
def test_gaps_in_the_weather_are_filled_and_earlier_calls_do_not_count(name, kind):
    is_gap = np.arange(HOURS.steps) % 7 == 0
    gappy = WeatherForecast(np.where(is_gap, np.nan, AIR_C), np.where(is_gap, np.nan, GHI))
    used = create(name, kind, 1)
    predict(used, SERIES[kind], HOURS, 100, 24, weather=gappy)
    assert np.array_equal(guess(name, kind, gappy, used), guess(name, kind, gappy))


def test_a_forecaster_gets_a_copy_that_ends_with_the_steps_asked_for():
    class Thermometer(Forecaster):
        def forecast(self, past, steps):
            assert not np.shares_memory(past.weather.ghi, GHI)
            return past.weather.temperature_c[len(past.values) :]

    told = guess("", "load", WEATHER, Thermometer("temperature", 0))
    assert np.array_equal(told, AIR_C[NOW : NOW + 30])
    assert Past(AIR_C, HOURS).weather is None


def written(folder, name="c.yaml", with_weather=True):
    times = [time.isoformat() for time in HOURS.times]
    table = pd.DataFrame({"ghi": GHI, "air": AIR_C, **SERIES}, times)
    table.to_csv(folder / "s.csv", index_label="time")
    series = {key: {"file": "s.csv", "column": key} for key in table}
    devices = [load(series["load"]), pv(series["pv"]), battery()]
    data = document({"a": devices}, 72, start="2024-02-20T00:00")
    if with_weather:
        given = {"ghi": series["ghi"], "temperature_c": series["air"]}
        data["simulation"] = {"weather_forecast": given}
    (folder / name).write_text(yaml.safe_dump(data))
    return folder / name


def test_a_simulation_gains_from_it_and_resumes_to_the_same_result(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    def simulate(file, out, progress=lambda *_: None):
        return runner.simulate(file, tmp_path / out, {"seed": 1}, progress)

    file = written(tmp_path)
    whole = simulate(file, "whole")
    blind = simulate(written(tmp_path, "blind.yaml", with_weather=False), "blind")
    with pytest.raises(KeyboardInterrupt):
        simulate(file, "resumed", interrupt)
    with pytest.raises(InputError, match="other data"):
        simulate(tmp_path / "blind.yaml", "resumed")
    assert simulate(file, "resumed")["cost"] == pytest.approx(whole["cost"], abs=1e-9)
    assert whole["cost"] < blind["cost"]
    assert whole["warnings"] == []


@pytest.mark.parametrize(
    ("options", "ignored_by"),
    [
        ({"forecaster": "elm"}, ["forecaster 'elm'"]),
        ({"forecaster": "perfect"}, ["forecaster 'perfect'"]),
        ({"heat_forecaster": "rbf"}, ["forecaster 'rbf'"]),
        ({"price_forecaster": "persistence"}, []),
        ({"policy": "self_consumption"}, ["policy 'self_consumption'"]),
    ],
)
def test_who_ignores_it_draws_a_warning(tmp_path, options, ignored_by):
    assert CommunityModel(written(tmp_path), **options).warnings == [
        f"simulation, weather_forecast: is ignored by the {who}" for who in ignored_by
    ]


def test_the_forecast_command_uses_it_and_warns(tmp_path, capsys):
    forecast(written(tmp_path), forecaster=["ridge", "persistence"])
    shown = capsys.readouterr()
    rmse = pd.read_csv(io.StringIO(shown.out), index_col=["series", "forecaster"]).rmse
    assert rmse["pv", "ridge"] < 0.1 * rmse["pv", "persistence"]
    assert shown.err.count("is ignored") == shown.err.count("forecaster 'persistence'") == 1


def test_the_forecast_command_never_pools_different_units(tmp_path, capsys):
    day = np.linspace(1, 2, 24).tolist()
    devices = [pv(day), demand(day), device("solar_thermal", power_kw=day)]
    devices.append(device("heat_pump", electric_kw=3, cop=day))
    data = document({"a": devices}, 24, carbon={"intensity_g_per_kwh": day})
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(data))
    forecast(tmp_path / "c.yaml", forecaster=["persistence"])
    listed = pd.read_csv(io.StringIO(capsys.readouterr().out)).series.tolist()
    assert listed == ["cop", "heat", "intensity_g_per_kwh", "pv", "solar_heat"]
