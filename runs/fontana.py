"""The community of docs/simulation.md:  python runs/fontana.py HOMES PRICES OUT [OPTIONS]

HOMES is a folder with the Building_*.csv files of CityLearn 2022. PRICES is a CSV of GME's hourly
PUN with the columns Date;Hour;PUN. The homes' clock is laid onto the Italian one.

--smard reads PRICES as SMARD's hourly day-ahead prices of 2024, and takes Germany's. They start on
1 August, as the homes do, and go on with January after December.
--weather adds the day-ahead columns of HOMES/weather.csv as `simulation.weather_forecast`. That
file's cloudy and hot days are not those of the homes, so it is a forecast without skill.
--sun-error SHARE adds a stand-in with skill: the homes' mean yield, off by a random share a day.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import yaml


def published_weather(homes: Path) -> pd.DataFrame:
    """A row of the file predicts the row 24 hours on. Its "diffuse" irradiance is the global."""
    predicted = pd.read_csv(homes / "weather.csv")
    ahead = predicted.shift(24).fillna(predicted)  # nothing predicted the first day
    return pd.DataFrame(
        {
            "temperature_c": ahead.outdoor_dry_bulb_temperature_predicted_3,
            "ghi": ahead.diffuse_solar_irradiance_predicted_3,
        }
    )


def sun_from_yield(homes: Path, error: float) -> pd.DataFrame:
    """W for each kWp stand for W/m². `error` is the standard deviation of a day's factor."""
    files = sorted(homes.glob("Building_*.csv"))
    mean_yield = np.mean([pd.read_csv(file).solar_generation for file in files], axis=0)
    factors = np.random.default_rng(0).normal(1, error, len(mean_yield) // 24).clip(min=0)
    return pd.DataFrame({"ghi": mean_yield * factors.repeat(24)})


def italian_prices(prices: Path, times: pd.DatetimeIndex) -> np.ndarray:
    """EUR/MWh."""
    pun = pd.read_csv(prices, sep=";")
    midnight = pd.to_datetime(pun.Date.astype(str)).dt.tz_localize("Europe/Rome")
    pun = pun.PUN.set_axis(midnight + pd.to_timedelta(pun.Hour - 1, unit="h"))
    return pun.reindex(times).to_numpy()


def german_prices(prices: Path, times: pd.DatetimeIndex) -> np.ndarray:
    """EUR/MWh."""
    table = pd.read_csv(prices, sep=";", decimal=",", thousands=".", dtype={"Datum von": str})
    first = table["Datum von"].tolist().index("31.07.2024 23:00")
    germany = table.filter(like="Deutschland/Luxemburg").squeeze().to_numpy()
    return np.roll(germany, -first)[: len(times)]


def main(
    homes: Path,
    prices: Path,
    out: Path,
    smard: bool = False,
    weather: bool = False,
    sun_error: float | None = None,
) -> None:
    """Write community.yaml and the series.csv that it reads into `out`."""
    times = pd.date_range("2016-07-31 23:00", periods=8760, freq="h", tz="Europe/Rome")
    table = {"price": (german_prices if smard else italian_prices)(prices, times)}
    members = []
    for number in sorted(
        int(path.stem.removeprefix("Building_")) for path in homes.glob("Building_*.csv")
    ):
        measured = pd.read_csv(homes / f"Building_{number}.csv")
        peak_kw = 5 if number == 4 or number >= 10 else 4
        table[f"load_{number}"] = measured.non_shiftable_load.to_numpy()
        table[f"pv_{number}"] = measured.solar_generation.to_numpy() * peak_kw / 1000
        devices = [
            {"type": kind, "power_kw": {"file": "series.csv", "column": f"{kind}_{number}"}}
            for kind in ("load", "pv")
        ]
        devices.append({"type": "battery", "capacity_kwh": 6.4, "charge_kw": 5, "discharge_kw": 5})
        members.append({"id": f"home-{number}", "devices": devices})
    price = {"file": "series.csv", "column": "price", "unit": "EUR/MWh"}
    community = {
        "format": 1,
        "name": "Fontana",
        "time": {"start": "2016-08-01T00:00", "timezone": "Europe/Rome", "days": 364},
        "tariff": {"buy": price | {"offset": 0.15}, "sell": price},
        "members": members,
        "simulation": {"prices_published": "13:00"},
    }
    if weather or sun_error is not None:
        forecast = (
            published_weather(homes) if sun_error is None else sun_from_yield(homes, sun_error)
        )
        table |= {key: forecast[key].to_numpy() for key in forecast}
        series = {key: {"file": "series.csv", "column": key} for key in forecast}
        community["simulation"]["weather_forecast"] = series
    out.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(table, [time.isoformat() for time in times]).to_csv(
        out / "series.csv", index_label="time"
    )
    (out / "community.yaml").write_text(yaml.safe_dump(community, sort_keys=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("homes", "prices", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--smard", action="store_true")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--weather", action="store_true")
    choice.add_argument("--sun-error", type=float, metavar="SHARE")
    main(**vars(parser.parse_args()))
