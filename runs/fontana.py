"""The community of docs/simulation.md:  python runs/fontana.py HOMES PRICES OUT

HOMES is a folder with the Building_*.csv files of CityLearn 2022. PRICES is a CSV of GME's hourly
PUN with the columns Date;Hour;PUN. The homes' clock is laid onto the Italian one.
"""

import sys
from pathlib import Path

import pandas as pd
import yaml


def main(homes: Path, prices: Path, out: Path) -> None:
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
    out.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(table, [time.isoformat() for time in times]).to_csv(
        out / "series.csv", index_label="time"
    )
    (out / "community.yaml").write_text(yaml.safe_dump(community, sort_keys=False))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
