"""What the case studies share. docs/case-studies.md explains them and their assumptions."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

import commonwatt

HERE = Path(__file__).parent
THREE_USERS = yaml.safe_load((HERE / "three-users.yaml").read_text())
WEEKS = {
    "winter": "2020-02-15",
    "spring": "2020-04-11",
    "summer": "2020-07-11",
    "autumn": "2020-10-10",
}
PRICES = pd.read_csv(HERE / "prices.csv")[["PUN", "SUD"]] / 1000
NO_SHARING = {"fee_per_kwh": 100}

Keys = dict[str, Any]


def device(kind: str, **keys: Any) -> Keys:
    """A device's entry in a community file."""
    return {"type": kind, **keys}


def profile(column: str, kw: float) -> Keys:
    """A load that follows a column of profiles.csv, scaled by `kw`."""
    return device("load", power_kw={"file": "profiles.csv", "column": column, "scale": kw})


def hot_water(kwh_a_day: float, **keys: Any) -> Keys:
    """Drawn in two hours of the morning and two of the evening."""
    periods = [{"from": f"{h}:00", "to": f"{h + 2}:00", "value": kwh_a_day / 4} for h in (7, 19)]
    return device("heat_demand", id="taps", power_kw={"default": 0, "periods": periods}, **keys)


def community(
    day: str, days: int, buy: Any, sell: Any, members: list[Keys], **keys: Any
) -> commonwatt.Community:
    """These members and prices from midnight of `day`, under the three users' weather."""
    time = THREE_USERS["time"] | {"start": f"{day}T00:00", "days": days}
    data = {"time": time, "weather": THREE_USERS["weather"], "tariff": {"buy": buy, "sell": sell}}
    return commonwatt.build(data | {"members": members} | keys, HERE)


def show(rows: list[Keys]) -> None:
    """Print rows as a table, to two decimals."""
    print(pd.DataFrame(rows).round(2).fillna("").to_string(index=False), end="\n\n")
