"""The community of docs/simulation.md:  python runs/fontana.py HOMES PRICES OUT [--weather]

HOMES is a folder with the Building_*.csv files of CityLearn 2022. PRICES is a CSV of GME's hourly
PUN with the columns Date;Hour;PUN. The homes' clock is laid onto the Italian one.

--weather adds the day-ahead columns of HOMES/weather.csv as `simulation.weather_forecast`. They
equal the weather that came, so they are a forecast without error. --weather-error spoils them.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import yaml


def weather_forecast(homes: Path, *, with_error: bool) -> pd.DataFrame:
    """A row of the file predicts the row 24 hours on. Its "diffuse" irradiance is the global one.

    The error is drawn once a day: 2 °C, and 20% of the irradiance, as standard deviations.
    """
    ahead = pd.read_csv(homes / "weather.csv").shift(24)
    temperature_c = ahead.outdoor_dry_bulb_temperature_predicted_3
    ghi = ahead.diffuse_solar_irradiance_predicted_3
    if with_error:
        draws = np.random.default_rng(0).normal(size=(2, len(ahead) // 24)).repeat(24, axis=1)
        warmer, sunnier = draws
        temperature_c = temperature_c + 2 * warmer
        ghi = ghi * (1 + 0.2 * sunnier).clip(min=0)
    return pd.DataFrame({"temperature_c": temperature_c, "ghi": ghi})


def main(
    homes: Path, prices: Path, out: Path, weather: bool = False, weather_error: bool = False
) -> None:
    """Write community.yaml and the series.csv that it reads into `out`."""
    times = pd.date_range("2016-07-31 23:00", periods=8760, freq="h", tz="Europe/Rome")
    pun = pd.read_csv(prices, sep=";")
    midnight = pd.to_datetime(pun.Date.astype(str)).dt.tz_localize("Europe/Rome")
    pun = pun.PUN.set_axis(midnight + pd.to_timedelta(pun.Hour - 1, unit="h"))
    table = {"pun": pun.reindex(times).to_numpy()}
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
    price = {"file": "series.csv", "column": "pun", "unit": "EUR/MWh"}
    community = {
        "format": 1,
        "name": "Fontana",
        "time": {"start": "2016-08-01T00:00", "timezone": "Europe/Rome", "days": 364},
        "tariff": {"buy": price | {"offset": 0.15}, "sell": price},
        "members": members,
    }
    if weather or weather_error:
        forecast = weather_forecast(homes, with_error=weather_error)
        forecast = forecast.fillna(forecast.shift(-24))  # nothing predicted the first day
        table |= {key: forecast[key].to_numpy() for key in forecast}
        series = {key: {"file": "series.csv", "column": key} for key in forecast}
        community["simulation"] = {"weather_forecast": series}
    out.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(table, [time.isoformat() for time in times]).to_csv(
        out / "series.csv", index_label="time"
    )
    (out / "community.yaml").write_text(yaml.safe_dump(community, sort_keys=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("homes", "prices", "out"):
        parser.add_argument(name, type=Path)
    for flag in ("--weather", "--weather-error"):
        parser.add_argument(flag, action="store_true")
    main(**vars(parser.parse_args()))
