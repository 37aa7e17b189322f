"""The files that one community refers to. Each is read once, however many members use it."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.inputs.horizon import Horizon
from commonwatt.inputs.samples import Samples
from commonwatt.inputs.series_file import Rows, SeriesFile, read_rows
from commonwatt.inputs.units import Quantity
from commonwatt.output.tables import Labels, csv_chunks


@dataclass(frozen=True)
class Extract:
    """One series as a plain CSV file of its own, and the keys that read it back."""

    lines: Iterator[str]
    keys: dict[str, Any]


class Library:
    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self._tables: dict[Path, Rows] = {}
        self._samples: dict[str, Samples] = {}

    def values(
        self, keys: dict[str, Any], quantity: Quantity, horizon: Horizon, needed: int | None
    ) -> Floats:
        """Steps after the `needed` ones may be missing, and then repeat the day before."""
        source = SeriesFile.model_validate(keys)
        path = self.folder / source.file
        try:
            if path not in self._tables:
                self._tables[path] = read_rows(path)
            samples = source.samples(self._tables[path], horizon, quantity)
        except InputError as error:
            raise ValueError(str(error)) from None
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{path}: {error}") from None
        self._samples[repr(keys)], means = samples, samples.means(horizon.edges)
        if len(missing := np.flatnonzero(np.isnan(means[:needed]))):
            raise ValueError(
                f"{path}: has no value for the step at {horizon.label(int(missing[0]))}"
            )
        for step in np.flatnonzero(np.isnan(means)).tolist() if needed else ():
            means[step] = means[max(step - 1440 // horizon.step_minutes, 0)]
        return means * source.scale + source.offset

    def extract(self, keys: dict[str, Any], horizon: Horizon) -> Extract | None:
        """All that the file holds of a series read earlier. None if these keys name no series."""
        if (samples := self._samples.get(repr(keys))) is None:
            return None
        whole = horizon.covering(samples.starts[0], samples.ends[-1])
        means = samples.means(whole.edges)
        known = np.flatnonzero(~np.isnan(means))
        lines = csv_chunks({"time": Labels(whole.times, known), "value": means[known]}, decimals=9)
        return Extract(lines, {key: keys[key] for key in ("scale", "offset") if key in keys})
