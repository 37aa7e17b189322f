"""A series file on its own, as the `series` command prints it."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from commonwatt.errors import InputError
from commonwatt.inputs import limits
from commonwatt.inputs.readers.library import Library
from commonwatt.inputs.readers.source import SeriesFile
from commonwatt.inputs.readers.units import implausible
from commonwatt.output.tables import Labels, Table

_IRREGULAR_SECONDS = 3600


def series_table(source: SeriesFile, step_minutes: int | None, library: Library) -> Table:
    """In the file's own steps unless others are asked for. A step without a value has no row."""
    try:
        reading = library.reading(source, None, None)
        zone = ZoneInfo(source.timezone) if source.timezone else reading.zone
        (first, last), samples = reading.span, reading.samples
        lengths = samples.ends - samples.starts
        own = (
            step_minutes is None
            and source.fill is None
            and len(set(lengths.tolist())) <= 6
            and not (lengths % 60).any()
        )
        if own:
            edges = np.unique(np.concatenate([[first, last], samples.starts, samples.ends]))
        else:
            usual = float(np.median(lengths))
            step = (
                60 * step_minutes
                if step_minutes
                else usual
                if usual % 60 == 0 and 86400 % usual == 0
                else _IRREGULAR_SECONDS
            )
            if (last - first) / step > limits.DAYS * 1440:
                raise ValueError(
                    f"{source.file}: covers too many steps; is one of its dates wrong?"
                )
            local = datetime.fromtimestamp(first, zone)
            midnight = local.replace(hour=0, minute=0, second=0, microsecond=0).timestamp()
            edges = np.arange(first + (midnight - first) % step, last + 1e-3, step)
            if len(edges) < 2:
                raise ValueError(f"{source.file}: covers no whole step of {step / 60:g} minutes")
        means = library.between(source, reading, edges, None)
    except ValueError as error:
        raise InputError(str(error)) from None
    known = np.flatnonzero(~np.isnan(means))
    if doubt := implausible(means[known], reading.quantity):
        library.warn(f"{source.file}: {doubt}")
    times = [datetime.fromtimestamp(time, zone) for time in edges[known].tolist()]
    return {"time": Labels(times, np.arange(len(times))), "value": means[known]}
