"""Make the profiles of the case studies in runs/papers.

pip download --no-deps simbench==1.6.3
python scripts/extract_study_data.py simbench-1.6.3-py3-none-any.whl
"""

import sys
import zipfile
from pathlib import Path

import pandas as pd
import pvlib

LOADS = "simbench/networks/1-complete_data-mixed-all-0-sw/LoadProfile.csv"
TARGET = Path(__file__).parent.parent / "runs/papers/profiles.csv"
WEEKS = ("2020-02-15", "2020-04-11", "2020-07-11", "2020-10-10")


def main(wheel: str) -> None:
    source = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
    weather, _ = pvlib.iotools.read_tmy3(source, coerce_year=2021)
    with zipfile.ZipFile(wheel) as archive, archive.open(LOADS) as file:
        loads = pd.read_csv(file, sep=";", usecols=["H0-A_pload", "G0-A_pload"])
    loads = loads.groupby(loads.index // 4).mean()
    times = pd.DatetimeIndex(
        [t for day in WEEKS for t in pd.date_range(day, periods=168, freq="h")]
    )
    # Weather is stamped at the hour's end. 1 January 2016 has the weekday of 3 January 2020.
    same_date = [
        (t.replace(year=2021) - pd.Timestamp("2021-01-01")) // pd.Timedelta("1h") for t in times
    ]
    same_weekday = (times - pd.Timestamp("2020-01-03")) // pd.Timedelta("1h")
    table = weather.iloc[same_date][["temp_air", "ghi", "dni", "dhi"]].set_axis(times)
    table["household"] = (loads["H0-A_pload"] / loads["H0-A_pload"].mean()).to_numpy()[same_weekday]
    table["business"] = (loads["G0-A_pload"] / loads["G0-A_pload"].max()).to_numpy()[same_weekday]
    table.round(3).to_csv(TARGET, index_label="time", date_format="%Y-%m-%dT%H:%M")


if __name__ == "__main__":
    main(sys.argv[1])
