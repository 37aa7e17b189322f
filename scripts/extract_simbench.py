"""Make the profiles that `commonwatt generate` and `commonwatt demo` draw on.

pip download --no-deps simbench==1.6.3
python scripts/extract_simbench.py simbench-1.6.3-py3-none-any.whl
"""

import gzip
import sys
import zipfile
from pathlib import Path

import pandas as pd

FOLDER = "simbench/networks/1-complete_data-mixed-all-0-sw"
TARGET = Path(__file__).parent.parent / "commonwatt/community/data/simbench.csv.gz"
COLUMNS = {
    "LoadProfile.csv": {
        **{f"H0-{kind}_pload": f"household_{kind}" for kind in "ABCGL"},
        "Air_Parallel_2_pload": "heating_air",
        "Soil_Alternative_2_pload": "heating_soil",
    },
    "RESProfile.csv": {f"PV{number}": f"pv_{number}" for number in (1, 3, 5, 7)},
}


def main(wheel: str) -> None:
    parts = []
    with zipfile.ZipFile(wheel) as archive:
        for name, columns in COLUMNS.items():
            with archive.open(f"{FOLDER}/{name}") as file:
                parts.append(
                    pd.read_csv(file, sep=";", usecols=list(columns)).rename(columns=columns)
                )
    quarter_hours = pd.concat(parts, axis=1)
    # The stamps follow German clocks, but the rows are evenly spaced from midnight on 1 January.
    hours = quarter_hours.groupby(quarter_hours.index // 4).mean()
    text = (1000 * hours).round().astype(int).to_csv(index=False, lineterminator="\n")
    TARGET.write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main(sys.argv[1])
