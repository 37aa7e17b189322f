"""A series file on its own, as the `series` command prints it."""

from datetime import datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.errors import InputError
from commonwatt.inputs import limits
from commonwatt.inputs.readers.library import Library
from commonwatt.inputs.readers.reading import Reading
from commonwatt.inputs.readers.source import SeriesFile
from commonwatt.inputs.readers.units import implausible
from commonwatt.output.tables import Labels, Table

_IRREGULAR_SECONDS = 3600


def series_table(source: SeriesFile, step_minutes: int | None, library: Library) -> Table:
    """In the file's own steps unless others are asked for. A step without a value has no row."""
    try:
        reading = library.reading(source, None, None)
        zone = ZoneInfo(source.timezone) if source.timezone else reading.zone
        edges = _edges(source, reading, step_minutes, zone)
        means = library.between(source, reading, edges, None)
    except ValueError as error:
        raise InputError(str(error)) from None
    known = np.flatnonzero(~np.isnan(means))
    if doubt := implausible(means[known], reading.quantity):
        library.warn(f"{source.file}: {doubt}")
    times = [datetime.fromtimestamp(time, zone) for time in edges[known].tolist()]
    return {"time": Labels(times, np.arange(len(times))), "value": means[known]}


def _edges(source: SeriesFile, reading: Reading, step_minutes: int | None, zone: tzinfo) -> Floats:
    """Of the steps to print: the file's own if they are regular, else equal ones from midnight."""
    span = reading.span
    samples = reading.samples
    lengths = samples.ends - samples.starts
    regular = len(set(lengths.tolist())) <= 6 and not (lengths % 60).any()
    if regular and step_minutes is None and source.fill is None:
        return np.unique(np.concatenate([[span.start, span.end], samples.starts, samples.ends]))
    step = 60 * step_minutes if step_minutes else _usual_step(lengths)
    if (span.end - span.start) / step > limits.DAYS * 1440:
        raise ValueError(f"{source.file}: covers too many steps; is one of its dates wrong?")
    local = datetime.fromtimestamp(span.start, zone)
    midnight = local.replace(hour=0, minute=0, second=0, microsecond=0).timestamp()
    edges = np.arange(span.start + (midnight - span.start) % step, span.end + 1e-3, step)
    if len(edges) < 2:
        raise ValueError(f"{source.file}: covers no whole step of {step / 60:g} minutes")
    return edges


def _usual_step(lengths: Floats) -> float:
    """In seconds: the median length, if that is whole minutes and divides a day."""
    usual = float(np.median(lengths))
    return usual if usual % 60 == 0 and 86400 % usual == 0 else _IRREGULAR_SECONDS
