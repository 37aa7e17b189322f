"""The time axis: equal steps of real time, read against a local clock that may jump."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from commonwatt.arrays import Floats, Ints
from commonwatt.inputs import limits
from commonwatt.inputs.documents.schema import Section
from commonwatt.inputs.time.clock import MINUTES_A_DAY, ZoneName, window_minutes


class Opening(NamedTuple):
    """One day's occurrence of a daily window."""

    day: int
    """On which it opens, counted from the horizon's first."""
    steps: Ints
    """Those that lie wholly inside it."""


@dataclass(frozen=True)
class Horizon:
    """The steps to plan."""

    start_epoch: int
    step_minutes: int
    steps: int
    timezone: str
    open_edges: bool = False
    """Whether a window that is open at the start counts, and one that the end cuts does not."""

    @property
    def step_hours(self) -> float:
        """A step's length in hours, which turns kW into kWh."""
        return self.step_minutes / 60

    @cached_property
    def edges(self) -> Ints:
        """Each step's start and the last one's end, in seconds since 1970 UTC."""
        return self.start_epoch + 60 * self.step_minutes * np.arange(self.steps + 1)

    @cached_property
    def times(self) -> list[datetime]:
        """The start of each step, in local time."""
        zone = ZoneInfo(self.timezone)
        return [datetime.fromtimestamp(edge, zone) for edge in self.edges[:-1].tolist()]

    @cached_property
    def clock(self) -> Ints:
        """What the local clock shows at each step's start, in minutes since the first midnight."""
        first = self.times[0].date()
        return np.array(
            [(t.date() - first).days * MINUTES_A_DAY + t.hour * 60 + t.minute for t in self.times]
        )

    def part(self, first: int, steps: int) -> "Horizon":
        """`steps` steps from step `first` on, which may lie outside this horizon."""
        return replace(
            self, start_epoch=self.start_epoch + 60 * self.step_minutes * first, steps=steps
        )

    def covering(self, begin: float, end: float) -> "Horizon":
        """The steps of this grid that lie wholly between two times."""
        step = 60 * self.step_minutes
        first = math.ceil((begin - self.start_epoch) / step)
        return self.part(first, math.floor((end - self.start_epoch) / step) - first)

    def section(self) -> dict[str, object]:
        """The `time` section of a community file with this horizon."""
        size = {"step_minutes": self.step_minutes, "steps": self.steps}
        edges = {"edges": "open"} if self.open_edges else {}
        return {"start": self.times[0].isoformat(), "timezone": self.timezone, **size, **edges}

    def label(self, step: int) -> str:
        """A step's start as a message shows it."""
        return time_label(self.times[step].timestamp(), ZoneInfo(self.timezone))

    def weekday(self, day: int) -> int:
        """Of a day counted from the first, with Monday as 0."""
        return (self.times[0].weekday() + day) % 7

    def share_in(self, opens: int, closes: int) -> Floats:
        """How much of each step lies in a daily window."""
        since = (self.clock[:, None] + np.arange(self.step_minutes) - opens) % MINUTES_A_DAY
        return np.asarray((since < window_minutes(opens, closes)).mean(axis=1))

    def openings(self, opens: int, closes: int) -> list[Opening]:
        """Each occurrence of a daily window that belongs to this horizon; see `open_edges`."""
        if (opens, closes) not in self._openings:
            clock = self.clock
            length = window_minutes(opens, closes)
            first = opens % MINUTES_A_DAY - MINUTES_A_DAY
            found = []
            for minute in range(first, int(clock.max()) + 1, MINUTES_A_DAY):
                day = minute // MINUTES_A_DAY
                if self.open_edges:
                    belongs = minute + length > clock[0] and not self.end_cuts(day, opens, closes)
                else:
                    belongs = minute >= clock[0]
                if belongs:
                    inside = (clock >= minute) & (clock + self.step_minutes <= minute + length)
                    found.append(Opening(day=day, steps=np.flatnonzero(inside)))
            self._openings[opens, closes] = found
        return self._openings[opens, closes]

    def opened_before(self, day: int, opens: int) -> bool:
        """Whether the window that opens on this day does so before the first step."""
        return day * MINUTES_A_DAY + opens % MINUTES_A_DAY < int(self.clock[0])

    def end_cuts(self, day: int, opens: int, closes: int) -> bool:
        """Whether the window that opens on this day closes after the last step."""
        closing = day * MINUTES_A_DAY + opens % MINUTES_A_DAY + window_minutes(opens, closes)
        return closing > int(self.clock[-1]) + self.step_minutes

    @cached_property
    def _openings(self) -> dict[tuple[int, int], list[Opening]]:
        return {}


def time_label(seconds: float, zone: tzinfo) -> str:
    """Seconds since 1970 as a message shows them."""
    return datetime.fromtimestamp(round(seconds), zone).isoformat(sep=" ", timespec="minutes")


def parse_start(value: object) -> datetime:
    """An ISO time on a whole minute, with or without an offset. Raises `ValueError` otherwise."""
    try:
        start = datetime.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f'should look like "2024-04-17T00:00" (found {value!r})') from None
    if start.second or start.microsecond:
        raise ValueError("should be a whole minute")
    if not 1900 < start.year < 2200:
        raise ValueError(f"should lie between the years 1900 and 2200 (found {value!r})")
    return start


class Time(Section):
    """The `time` section of a community file."""

    start: Annotated[datetime, PlainValidator(parse_start)]
    timezone: ZoneName
    step_minutes: Annotated[int, Field(ge=5, le=60)] = 60
    days: Annotated[int, Field(ge=1, le=limits.DAYS)] | None = None
    steps: Annotated[int, Field(ge=1)] | None = None
    edges: Literal["closed", "open"] = "closed"
    """With `open`, an appliance's window that is open at the start owes its run if that still
    fits, and one that the end cuts owes none."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.days is not None and self.steps is not None:
            raise ValueError("give days or steps, not both")
        if (self.steps or 0) * self.step_minutes > limits.DAYS * MINUTES_A_DAY:
            raise ValueError(f"steps: a horizon covers at most {limits.DAYS} days")
        self.horizon()
        return self

    def horizon(self) -> Horizon:
        """The steps that this section describes; by default those of one local day."""
        zone = ZoneInfo(self.timezone)
        start = self._local_start(zone)
        epoch = int(start.timestamp())
        steps = self.steps
        if steps is None:
            end = start + timedelta(days=self.days or 1)  # wall-clock arithmetic: local days
            minutes = (int(end.timestamp()) - epoch) // 60
            steps, rest = divmod(minutes, self.step_minutes)
            if rest:
                raise ValueError(
                    f"these days last {minutes} minutes, which step_minutes of "
                    f"{self.step_minutes} does not divide; give steps instead of days"
                )
        return Horizon(
            epoch, self.step_minutes, steps, self.timezone, open_edges=self.edges == "open"
        )

    def _local_start(self, zone: ZoneInfo) -> datetime:
        if self.start.tzinfo is not None:
            return self.start.astimezone(zone)
        start = self.start.replace(tzinfo=zone)
        if start.utcoffset() != start.replace(fold=1).utcoffset():
            raise ValueError(
                f"start: the clocks change at {self.start:%Y-%m-%d %H:%M} in {self.timezone}; "
                f'add the offset you mean, as in "{start.isoformat(timespec="minutes")}"'
            )
        return start
