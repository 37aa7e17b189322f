"""One series of a table, in kW or per kWh, with all that is worth telling about it."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

from commonwatt.inputs.readers.columns import Selection
from commonwatt.inputs.readers.layout import words
from commonwatt.inputs.readers.notes import Note, remark
from commonwatt.inputs.readers.registers import RegisterReader
from commonwatt.inputs.readers.samples import Samples, Span
from commonwatt.inputs.readers.source import SeriesFile
from commonwatt.inputs.readers.timed_table import TimedTable
from commonwatt.inputs.readers.units import Quantity
from commonwatt.inputs.time.horizon import Horizon

_LIKELY_ZONES = ("UTC", "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York")


@dataclass(frozen=True)
class Reading:
    """All that a file holds of one series, before any gap is filled."""

    samples: Samples
    notes: list[Note]
    span: Span
    """Of the file's rows, those with a missing value too."""
    quantity: Quantity
    zone: tzinfo
    """In which its stamps were read."""
    typical_year: bool
    """Whether it is to be laid onto any year."""


def read_series(
    file: TimedTable, source: SeriesFile, quantity: Quantity | None, horizon: Horizon | None
) -> Reading:
    """The series that `source` picks. Without a `quantity`, the unit decides it."""
    given = source.timezone or (horizon.timezone if horizon else None)
    zone = file.stated_zone or (ZoneInfo(given) if given else None)
    if zone is not None or (file.timing is not None and not file.timing.needs_zone):
        return _read_in(zone or UTC, file, source, quantity, horizon)
    # Take the first likely zone whose clock changes explain the file's repeated or missing hours.
    attempts = (_read_in(ZoneInfo(name), file, source, quantity, horizon) for name in _LIKELY_ZONES)
    reading = next(attempts)
    if not _has_one_value_a_time(reading):
        reading = next(filter(_has_one_value_a_time, attempts), reading)
    text = f"it names no time zone, so {reading.zone} is assumed; set timezone"
    reading.notes.append(remark(text))
    return reading


def _read_in(
    zone: tzinfo,
    file: TimedTable,
    source: SeriesFile,
    quantity: Quantity | None,
    horizon: Horizon | None,
) -> Reading:
    selection = file.columns.choose(source.column, source.where, quantity)
    notes = _opening_remarks(file, source, selection, zone)
    reader = RegisterReader(
        file=file,
        source=source,
        selection=selection,
        quantity=quantity,
        horizon=horizon,
        zone=zone,
        notes=notes,
    )
    registers = [reader.read(rows) for rows in selection.registers.values()]
    quantity = registers[-1].quantity
    if len(registers) > 1:
        names = ", ".join(selection.registers)
        if quantity != "power":
            raise ValueError(f"column fits several registers: {names}")
        notes.append(remark(f"the registers {names} are added up"))
    if not any(len(register.samples.values) for register in registers):
        raise ValueError(f"'{file.table.title(selection.column or 0)}' has no values")
    return Reading(
        samples=Samples.added([register.samples for register in registers]),
        notes=notes,
        span=Span(
            start=min(register.span.start for register in registers),
            end=max(register.span.end for register in registers),
        ),
        quantity=quantity,
        zone=zone,
        typical_year=file.typical_year if source.typical_year is None else source.typical_year,
    )


def _opening_remarks(
    file: TimedTable, source: SeriesFile, selection: Selection, zone: tzinfo
) -> list[Note]:
    """On the guesses that were made before any value is read."""
    texts = []
    if file.timing and file.timing.remark:
        texts.append(file.timing.remark)
    if selection.column is not None and source.column and list(selection.registers) == [""]:
        title = file.table.title(selection.column)
        if words(source.column).replace(" ", "") not in words(title).replace(" ", ""):
            texts.append(f"it is read from the column '{title}'")
    if file.mentioned_zone and not source.timezone and zone is not UTC:
        texts.append(
            f"its notes mention {file.mentioned_zone}, but its stamps are read in {zone}; "
            "set timezone"
        )
    return [remark(text) for text in texts]


def _has_one_value_a_time(reading: Reading) -> bool:
    return not any(note.kind in ("conflict", "duplicate") for note in reading.notes)
