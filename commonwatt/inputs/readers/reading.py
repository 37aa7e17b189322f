"""One series of a table, in kW or per kWh, with all that is worth telling about it."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.readers import intervals
from commonwatt.inputs.readers.columns import Columns
from commonwatt.inputs.readers.counting import steps_of_a_day, wide_labels
from commonwatt.inputs.readers.intervals import Note, remark
from commonwatt.inputs.readers.layout import Table, spaced, words
from commonwatt.inputs.readers.numbers import numbers
from commonwatt.inputs.readers.samples import Samples, common_year
from commonwatt.inputs.readers.source import SeriesFile
from commonwatt.inputs.readers.stamping import (
    descends,
    marks_ends,
    mixes_years,
    stamped,
    step_of,
    undated,
)
from commonwatt.inputs.readers.timing import ZONE, Timing, timing_of
from commonwatt.inputs.readers.units import Quantity, conversion, quantity_of
from commonwatt.inputs.readers.zones import zone_in
from commonwatt.inputs.time.horizon import Horizon, time_label

_COUNTER = re.compile(
    r"reading|counter|cumul|zahlerstand|meterstand|\bindex\b|lettura|lectura|^state$"
)
_LIKELY_ZONES = ("UTC", "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York")


@dataclass(frozen=True)
class Reading:
    samples: Samples
    notes: list[Note]
    span: tuple[float, float]
    """Of the file's rows, those with a missing value too."""
    quantity: Quantity
    zone: tzinfo
    typical: bool


class Reader:
    """A table whose times are worked out, ready to give any of its series."""

    def __init__(self, table: Table, order: str | None, horizon: Horizon | None) -> None:
        near = (
            None
            if horizon is None
            else (horizon.times[0].date() - datetime(1970, 1, 1).date()).days
        )
        self.table, self._timing, self._wide = (
            table,
            timing_of(table, order, near),
            wide_labels(table),
        )
        named = max(
            (k + 1 for k, names in enumerate(table.names) if names), default=len(table.names)
        )
        self._extra = list(range(named, len(table.names)))
        if self._extra and not (self._wide and named - 1 == max(self._wide)):
            line = next(
                n for n, row in zip(table.lines, table.rows, strict=True) if len(row) > named
            )
            hint = "; with a decimal comma, numbers need quotes or another separator" * (
                table.separator == ","
            )
            raise ValueError(f"line {line} has more fields than the header's {named}{hint}")
        self._columns = Columns(table, self._timing, {*self._wide, *self._extra})
        if self._is_pvgis and self._timing is not None:  # stamped at the satellite's minute
            self._timing = replace(
                self._timing, seconds=self._timing.seconds // 3600 * 3600, ends=False
            )
        self._stated_zone = self._zone_of_file()
        in_doubt = self._timing and not self._stated_zone and np.isnan(self._timing.offsets).any()
        self._unused_zone = zone_in(" ".join(table.notes)) if in_doubt else None
        self._typical = table.facts.typical_year or (
            self._timing is not None and mixes_years(self._timing)
        )
        if self._typical and self._timing is not None and not table.facts.typical_year:
            self._timing = replace(self._timing, days=common_year(self._timing.days))

    def read(
        self, source: SeriesFile, quantity: Quantity | None, horizon: Horizon | None
    ) -> Reading:
        """Without a `quantity`, the unit decides it."""
        name = source.timezone or (horizon.timezone if horizon else None)
        zone = self._stated_zone or (ZoneInfo(name) if name else None)
        if zone is not None or (
            self._timing is not None and not np.isnan(self._timing.offsets).any()
        ):
            return self._read(source, quantity, horizon, zone or UTC)
        tries = (self._read(source, quantity, horizon, ZoneInfo(name)) for name in _LIKELY_ZONES)
        first = next(tries)
        found = (
            first if not _conflicts(first) else next((r for r in tries if not _conflicts(r)), first)
        )
        found.notes.append(
            remark(f"it names no time zone, so {found.zone} is assumed; set timezone")
        )
        return found

    def _read(
        self, source: SeriesFile, quantity: Quantity | None, horizon: Horizon | None, zone: tzinfo
    ) -> Reading:
        when = partial(time_label, zone=zone)
        column, registers = self._columns.choose(
            source.column, source.where, quantity, bool(self._wide)
        )
        notes = [remark(self._timing.remark)] if self._timing and self._timing.remark else []
        if column is not None and source.column and len(registers) == 1 and "" in registers:
            title = self.table.title(column)
            if words(source.column).replace(" ", "") not in words(title).replace(" ", ""):
                notes.append(remark(f"it is read from the column '{title}'"))
        if self._unused_zone and not source.timezone and zone is not UTC:
            notes.append(
                remark(
                    f"its notes mention {self._unused_zone}, but its stamps "
                    f"are read in {zone}; set timezone"
                )
            )
        parts, spans, kind = [], [], quantity or "power"
        # One register may have too few rows to show the step, so all of them decide it.
        shared = None if self._wide else self._timing
        shared = shared and shared.take(np.concatenate(list(registers.values())))
        step = (shared and step_of(shared)) or 60.0 * (
            source.step_minutes or (horizon.step_minutes if horizon else 60)
        )
        for rows in registers.values():
            timing, values, lines = self._values(source, column, rows, horizon, zone, notes)
            unit = self._unit(source, column, rows, quantity, values, notes)
            other = unit is None and column is not None and self._columns.is_other(column)
            kind = quantity or ("ratio" if other else quantity_of(unit or "kW"))
            factor, is_energy = conversion(unit, kind)
            counter = (
                kind == "power"
                and (is_energy or unit is None)
                and self._is_counter(source, column, values, unit, notes)
            )
            if source.cumulative and not counter:
                raise ValueError("cumulative: a counter's unit is an energy, such as kWh")
            at_end = not counter and marks_ends(shared or timing, source.stamp, notes)
            found = intervals.in_order(
                stamped(timing, values * factor, lines, zone, step * at_end, notes), when
            )
            if counter:
                parts.append(intervals.from_counter(found, when))
                spans.append((parts[-1].starts[0], parts[-1].ends[-1]))
                continue
            way = slice(None, None, -1 if at_end else 1)  # seen backwards, an end is a start
            lasting = intervals.durations((found.times * way.step)[way], found.lengths[way], step)[
                way
            ]
            starts, known = found.times - lasting * at_end, ~np.isnan(found.values)
            if unit is None and kind == "power" and np.median(lasting) != 3600:
                is_energy = bool(self._wide)
                taken, instead = ("kWh", "kW") if is_energy else ("kW", "kWh")
                notes.append(
                    remark(
                        f"it states no unit, so {taken} is assumed; if it is {instead}, set unit"
                    )
                )
            rates = found.values / (lasting / 3600 if is_energy else 1.0)
            parts.append(Samples(starts[known], (starts + lasting)[known], rates[known]))
            spans.append((starts[0], starts[-1] + lasting[-1]))
        if len(parts) > 1:
            if kind != "power":
                raise ValueError(f"column fits several registers: {', '.join(registers)}")
            notes.append(remark(f"the registers {', '.join(registers)} are added up"))
        if not any(len(part.values) for part in parts):
            raise ValueError(f"'{self.table.title(column or 0)}' has no values")
        span = min(first for first, _ in spans), max(last for _, last in spans)
        typical = self._typical if source.typical_year is None else source.typical_year
        return Reading(Samples.added(parts), notes, span, kind, zone, typical)

    def _values(
        self,
        source: SeriesFile,
        column: int | None,
        rows: Ints,
        horizon: Horizon | None,
        zone: tzinfo,
        notes: list[Note],
    ) -> tuple[Timing, Floats, Ints]:
        table, lines = self.table, np.array(self.table.lines)[rows]
        wanted = [column] if column is not None else [*self._wide, *self._extra]
        picked = [table.column(k) for k in wanted]
        whole = len(picked) == 1 and len(rows) == len(table.rows)
        cells = picked[0] if whole else [cells[row] for row in rows.tolist() for cells in picked]
        lines = lines.repeat(len(wanted))
        values = numbers(
            cells, lines.tolist(), source.decimal, table.cells_beside(wanted[0]), table.separator
        )
        if self._timing is None:
            if (np.diff(lines) > 1).any():
                notes.append(
                    remark(
                        f"the empty line {lines[np.argmax(np.diff(lines) > 1)] + 1} "
                        "is skipped, not taken as a gap"
                    )
                )
            return undated(source, len(values), horizon, zone), values, lines
        if column is not None:
            return self._timing.take(rows), values, lines
        steps = np.array(
            steps_of_a_day(list(self._wide.values()), len(self._extra)) * len(rows), float
        )
        days, known = self._timing.days[rows].repeat(len(wanted)), np.flatnonzero(~np.isnan(values))
        timing = Timing(
            days,
            steps[:, 0],
            steps[:, 1],
            steps[:, 2],
            steps[:, 3].astype(int),
            numbered=True,
            ends=False,
        )
        if not len(known):
            raise ValueError("has no values")
        return timing.take(known), values[known], lines[known]

    def _unit(
        self,
        source: SeriesFile,
        column: int | None,
        rows: Ints,
        quantity: Quantity | None,
        values: Floats,
        notes: list[Note],
    ) -> str | None:
        if quantity == "ratio":
            return source.unit
        stated = self._columns.unit(column, rows, quantity)
        if source.unit is not None:
            kind = quantity_of(source.unit)
            if stated and (
                quantity_of(stated) != kind
                or conversion(stated, kind) != conversion(source.unit, kind)
            ):
                notes.append(
                    remark(f"it states the unit {stated}, but {source.unit} is used as given")
                )
            return source.unit
        if (
            stated is None
            and column in self.table.named("pun")
            and np.nanmax(np.append(values, 0)) > 5
        ):
            notes.append(remark("PUN is taken to be in EUR/MWh, as GME publishes it"))
            return "EUR/MWh"
        return stated

    def _is_counter(
        self,
        source: SeriesFile,
        column: int | None,
        values: Floats,
        unit: str | None,
        notes: list[Note],
    ) -> bool:
        if source.cumulative is not None or column is None:
            return bool(source.cumulative)
        backwards = self._timing is not None and descends(self._timing)
        rising, high = intervals.looks_counted(values[::-1] if backwards else values)
        if rising and (
            _COUNTER.search(words(self.table.title(column)))
            or (high and (unit or len(values) >= 24))
        ):
            notes.append(
                remark(
                    f"it is read as a counter in {unit or 'kWh'}; if it is "
                    "none, set cumulative to false"
                )
            )
            return True
        if rising and len(values) >= 12:
            notes.append(
                remark("its values hardly ever fall; if it is a counter, set cumulative to true")
            )
        return False

    @property
    def _is_pvgis(self) -> bool:
        table = self.table
        satellite = table.date_column is not None and re.fullmatch(
            r"\d{8}:\d{4}", table.rows[0][table.date_column]
        )
        return bool(
            satellite
            and (
                table.facts.pvgis
                or table.named("t2m|g i|h sun")
                or any("PVGIS" in n for n in table.notes)
            )
        )

    def _zone_of_file(self) -> tzinfo | None:
        table = self.table
        if self._is_pvgis:
            return UTC
        texts = [spaced(table.title(self._timing.label))] if self._timing else []
        texts += [
            note for note in table.notes if re.search("zon|times |stamps|fuso", note, re.IGNORECASE)
        ]
        if self._timing is not None:  # a legend such as "time in UTC"
            legend = rf"\b{re.escape(table.title(self._timing.label))}(:| is| in)+ ([^,;]*)"
            texts += [m[2] for note in table.notes if (m := re.search(legend, note, re.IGNORECASE))]
        texts += [cells[0] for k in table.named(ZONE) if len(set(cells := table.sample(k))) == 1]
        named = table.facts.timezone
        return next(filter(None, map(zone_in, texts)), ZoneInfo(named) if named else None)


def _conflicts(reading: Reading) -> bool:
    return any(note.kind in ("conflict", "duplicate") for note in reading.notes)
