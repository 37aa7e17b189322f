"""The files that one community refers to. Each is read once, however many members use it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.inputs.documents.text import Warn
from commonwatt.inputs.readers.formats.detection import read_sheet
from commonwatt.inputs.readers.gaps import completed
from commonwatt.inputs.readers.layout import find_table
from commonwatt.inputs.readers.reading import Reader, Reading
from commonwatt.inputs.readers.records import Placed, records
from commonwatt.inputs.readers.source import SeriesFile
from commonwatt.inputs.readers.units import Quantity
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.output.tables import Labels, csv_chunks


@dataclass(frozen=True)
class Extract:
    """One series as a plain CSV file of its own, and the keys that read it back."""

    lines: Iterator[str]
    keys: dict[str, Any]


class Library:
    """Its methods raise `ValueError`, with the file's name."""

    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self.warnings: dict[str, None] = {}
        self._readers: dict[object, Reader | str] = {}
        self._readings: dict[str, Reading] = {}
        self._extracts: dict[str, Reading] = {}

    def warn(self, text: str) -> None:
        self.warnings[text] = None

    def reader(self, source: SeriesFile, horizon: Horizon | None) -> Reader:
        key = self.folder / source.file, source.sheet, source.encoding, source.dates
        if key not in self._readers:
            try:
                with self._about(source.file):
                    sheet = read_sheet(key[0], self.warn, source.sheet, source.encoding)
                    self._readers[key] = Reader(find_table(sheet), source.dates, horizon)
            except ValueError as error:
                self._readers[key] = str(error)
        if isinstance(found := self._readers[key], str):
            raise ValueError(found)
        return found

    def reading(
        self, source: SeriesFile, quantity: Quantity | None, horizon: Horizon | None
    ) -> Reading:
        key = repr(
            (source.model_dump(exclude={"scale", "offset", "fill"}, warnings=False), quantity)
        )
        if key not in self._readings:
            reader = self.reader(source, horizon)
            with self._about(source.file):
                self._readings[key] = reader.read(source, quantity, horizon)
        return self._readings[key]

    def between(
        self, source: SeriesFile, reading: Reading, edges: Floats, needed: int | None
    ) -> Floats:
        """The mean in each step. Gaps in the first `needed` steps are filled or refused; with 0,
        all are left as NaN, and with None they are named too."""
        with self._about(source.file, source.column) as warn:
            end = edges[needed or -1]
            quiet = warn if needed != 0 else lambda _: None
            samples = completed(
                reading, edges[0], end, source.fill if needed != 0 else None, bool(needed), quiet
            )
        return samples.means(edges) * source.scale + source.offset

    def values(
        self, keys: dict[str, Any], quantity: Quantity, horizon: Horizon, needed: int
    ) -> Floats:
        """Steps after the `needed` ones may be missing, and then repeat the day before."""
        source = SeriesFile.model_validate(keys)
        reading = self.reading(source, quantity, horizon)
        self._extracts[repr(keys)] = reading
        means = self.between(source, reading, horizon.edges.astype(float), needed)
        for step in np.flatnonzero(np.isnan(means)).tolist() if needed else ():
            means[step] = means[max(step - 1440 // horizon.step_minutes, 0)]
        return means

    def records(self, keys: dict[str, Any], needed: str, texts: Iterable[str]) -> list[Placed]:
        path = self.folder / str(keys["file"])
        with self._about(str(keys["file"])) as warn:
            sheet = read_sheet(path, self.warn, keys.get("sheet"), keys.get("encoding"))
            return records(sheet, str(path), needed, texts, keys.get("decimal"), warn)

    def extract(self, keys: dict[str, Any], horizon: Horizon) -> Extract | None:
        """All that the file holds of a series read earlier. None if these keys name no series."""
        if repr(keys) not in self._extracts:
            return None
        reading = self._extracts[repr(keys)]
        whole = horizon.covering(*reading.span)
        name = {"power": "kW", "price": "price per kWh", "ratio": "value"}[reading.quantity]
        columns: dict[str, Any] = {"time": Labels(whole.times, np.arange(whole.steps))}
        lines = csv_chunks(columns | {name: reading.samples.means(whole.edges)}, decimals=9)
        kept = {key: keys[key] for key in ("scale", "offset", "fill") if key in keys}
        return Extract(
            lines, kept | {"stamp": "start"} | ({"typical_year": True} if reading.typical else {})
        )

    @contextmanager
    def _about(self, file: str, column: str | None = None) -> Iterator[Warn]:
        place = f"{self.folder / file}" + (f", '{column}'" if column else "")
        try:
            yield lambda text: self.warn(f"{place}: {text}")
        except InputError as error:
            raise ValueError(str(error)) from None
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{place}: {error}") from None
