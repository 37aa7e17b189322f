"""Plain homes as arrays of records, which compiled code can read.

A plan of such homes is one table. It has a row of steps for each power or heat that is decided.
A home is made of units, each of which decides some rows together.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from commonwatt.arrays import Floats, Ints

Records = NDArray[Any]

ZEROS = 0
ONES = 1
"""The first two rows of a fleet's table of series."""

APPLIANCE, GENERATOR, ACCUMULATOR, CIRCUIT = range(4)
"""The kinds of unit."""

POWER, HEATING_POWER, GENERATION, HEAT, RECOVERED_HEAT = range(5)
"""The roles of a row. The first three are electricity. Recovered heat follows its generation."""


class Home(NamedTuple):
    """A member."""

    first_unit: int
    end_unit: int
    first_row: int
    end_row: int
    tariff: int
    least_kw: float
    most_kw: float


class Unit(NamedTuple):
    """An appliance, a generator, a battery or vehicle, or a circuit with its tank and sources."""

    kind: int
    first_row: int
    """Counted from its home's first."""
    rows: int = 1
    series: int = ONES
    """An appliance's profile, when a vehicle is plugged in, or a circuit's demand."""
    most_in_kw: float = math.inf
    """An appliance's power, or the most that a store takes."""
    most_out_kw: float = math.inf
    first_run: int = 0
    end_run: int = 0
    store: int = -1
    """The number of its battery or tank among the fleet's devices."""
    floor: int = ZEROS
    drain: int = ZEROS
    """Series, in kWh."""
    initial_kwh: float = 0.0
    ceiling_kwh: float = 0.0
    kept: float = 1.0
    gain_in: float = 1.0
    gain_out: float = 1.0
    """The level that a kWh drawn adds, and that a kWh given takes."""
    heat_sign: float = 1.0
    """-1 on the cooling circuit."""


class Row(NamedTuple):
    """One decided power or heat, in the signs of the schedule; but cold counts as positive."""

    device: int
    role: int
    most_kw: float = 0.0
    series: int = ONES
    """A factor on `most_kw`, or for heating power on `heat_per_kwh`."""
    heat_per_kwh: float = 0.0
    cost_in: float = 0.0
    cost_out: float = 0.0
    """For each kWh where the row is positive, and where it is negative."""


class Run(NamedTuple):
    """One run that an appliance owes. Appliances that differ only in power share their runs."""

    first_choice: int
    end_choice: int
    """Its starts, or if it is `in_pieces` its steps, in the fleet's list of choices."""
    length: int
    in_pieces: int


class Tables(NamedTuple):
    """All that compiled code knows of a fleet."""

    homes: Records
    units: Records
    rows: Records
    runs: Records
    choices: Ints
    series: Floats
    fixed_kw: Floats
    """By home and step: the draw that nobody decides."""
    hours: float


def as_array(records: list[Any], kind: type[Any]) -> Records:
    """With the fields of the record's class."""
    fields = [
        (name, np.int32 if own is int else float) for name, own in kind.__annotations__.items()
    ]
    return np.array(records, np.dtype(fields, align=True))
