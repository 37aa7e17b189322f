"""One series of a table, in kW or per kWh, with all that is worth telling about it."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.inputs.readers.columns import Selection
from commonwatt.inputs.readers.layout import words
from commonwatt.inputs.readers.notes import Note, remark
from commonwatt.inputs.readers.registers import RegisterReader
from commonwatt.inputs.readers.samples import Samples, Span
from commonwatt.inputs.readers.source import SeriesFile
from commonwatt.inputs.readers.timed_table import TimedTable
from commonwatt.inputs.readers.units import Quantity, quantity_of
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
    is_counter: bool = False


def read_series(
    file: TimedTable, source: SeriesFile, quantity: Quantity | None, horizon: Horizon | None
) -> Reading:
    """The series that `source` picks. Without a `quantity`, the unit decides it."""
    names = file.columns.terms(source.column) if source.column else []
    if len(names) < 2:
        return _read_one(file, source, quantity, horizon)
    terms = []
    sources = [source.model_copy(update={"column": name}) for name in names]
    readings = [_read_one(file, term, quantity, horizon) for term in sources]
    counted = source.cumulative is None and any(reading.is_counter for reading in readings)
    for term, reading in zip(sources, readings, strict=True):
        # The counter of a tariff that is seldom in force rises too little to be known as one.
        if counted and not reading.is_counter and (np.diff(reading.samples.values) >= 0).all():
            as_counter = term.model_copy(update={"cumulative": True})
            terms.append(_read_one(file, as_counter, quantity, horizon))
        else:
            terms.append(reading)
    return _sum(terms)


def _sum(terms: list[Reading]) -> Reading:
    """Registers that take turns fill each other's blanks. Else a blank in one is a gap."""
    if len({term.quantity for term in terms}) > 1:
        raise ValueError("adds up columns of different kinds, such as a power and a price")
    total = Samples.added([term.samples for term in terms])
    edges = np.unique(np.concatenate([total.starts, total.ends]))
    rows = np.searchsorted(edges, total.starts)
    present = sum(~np.isnan(term.samples.means(edges)[rows]) for term in terms)
    complete = np.asarray(present) == len(terms)
    take_turns = 2 * complete.sum() < len(complete)
    notes = [note for term in terms for note in term.notes]
    if take_turns and complete.any():
        notes.append(remark("where only some of its columns have a value, the others count as 0"))
    return replace(
        terms[0],
        samples=total if take_turns else total.take(complete),
        notes=list(dict.fromkeys(notes)),
        span=Span(min(term.span.start for term in terms), max(term.span.end for term in terms)),
    )


def _read_one(
    file: TimedTable, source: SeriesFile, quantity: Quantity | None, horizon: Horizon | None
) -> Reading:
    if file.blocks:
        column = file.columns.choose(source.column, {}, quantity).column or 0
        block = next(block for block in file.blocks if column in block)
        file = file.part(block)
        source = source.model_copy(update={"column": f"#{column - block.start + 1}"})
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
    wanted = quantity or (quantity_of(source.unit) if source.unit else None)
    selection = file.columns.choose(source.column, source.where, wanted)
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
        is_counter=any(register.is_counter for register in registers),
    )


def _opening_remarks(
    file: TimedTable, source: SeriesFile, selection: Selection, zone: tzinfo
) -> list[Note]:
    """On the guesses that were made before any value is read."""
    texts = list(file.table.facts.remarks)
    if file.timing and file.timing.remark:
        texts.append(file.timing.remark)
    if selection.column is not None and source.column and list(selection.registers) == [""]:
        title = file.table.title(selection.column)
        wanted = words(source.column)
        in_title = wanted.replace(" ", "") in words(title).replace(" ", "")
        in_labels = set(wanted.split()) <= set(
            words(file.table.full_title(selection.column)).split()
        )
        if not (in_title or in_labels or source.column.startswith(("#", "column "))):
            texts.append(f"it is read from the column '{title}'")
    if file.mentioned_zone and not source.timezone and zone is not UTC:
        texts.append(
            f"its notes mention {file.mentioned_zone}, but its stamps are read in {zone}; "
            "set timezone"
        )
    return [remark(text) for text in texts]


def _has_one_value_a_time(reading: Reading) -> bool:
    return not any(note.kind in ("conflict", "duplicate") for note in reading.notes)
