"""What really happens in a simulation, and what came before it."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.agents.member import Member
from commonwatt.arrays import Floats
from commonwatt.community.loading import validate
from commonwatt.community.schema import Community
from commonwatt.devices.load import Load
from commonwatt.devices.pv import Generation
from commonwatt.forecasting.base import Kind
from commonwatt.inputs.documents.reading import read_document
from commonwatt.inputs.documents.schema import checked
from commonwatt.inputs.readers.library import Library
from commonwatt.inputs.series import SimulationHorizon
from commonwatt.inputs.time.horizon import Time

HISTORY_DAYS = 120
Source = str | PathLike[str] | Mapping[str, Any]


class World:
    """`community` covers the simulated steps and the last look-ahead. `earlier` is the same
    community over the time before, with NaN wherever its files do not reach."""

    def __init__(self, source: Source, days: int | None, look_ahead_hours: float) -> None:
        if isinstance(source, Mapping):
            self._data, self._library, self._name = dict(source), Library(), "community"
        else:
            path = Path(source)
            self._data, self._library, self._name = (
                read_document(path),
                Library(path.parent),
                str(path),
            )
        written = checked(Time, self._data.get("time"), f"{self._name}: time")
        self._listed = written.horizon().steps
        asked = self._data["time"] | ({} if days is None else {"days": days, "steps": None})
        own = checked(Time, asked, f"{self._name}: time").horizon()
        self.steps, self.ahead = own.steps, int(look_ahead_hours / own.step_hours)
        self.before = int(HISTORY_DAYS * 24 / own.step_hours)
        self.horizon, self._past = (
            own.part(0, own.steps + self.ahead),
            own.part(-self.before, self.before),
        )
        self.calendar = own.part(-self.before, self.before + self.horizon.steps)
        self._certain: dict[int, Floats] = {}
        self.warnings: list[str] = []
        self.community, self.earlier = self._read(self._data)

    def admit(self, member: Mapping[str, Any]) -> tuple[Member, Member]:
        """A member that the file does not have, now and earlier."""
        now, earlier = self._read(
            self._data
            | {"members": [dict(member)], "simulation": {}, "settlement": {}}
            | self._grid()
        )
        return now.members[0], earlier.members[0]

    def is_certain(self, series: Floats) -> bool:
        return id(series) in self._certain

    def uncertain(self) -> Iterator[tuple[Kind, Floats]]:
        """Each series that needs a forecast, over the whole `calendar`."""
        pairs = [*pairs_of(self.community.tariff, self.earlier.tariff)]
        for member, earlier in zip(self.community.members, self.earlier.members, strict=True):
            for parts in zip(
                (member.tariff, *member.devices), (earlier.tariff, *earlier.devices), strict=True
            ):
                pairs += pairs_of(*parts)
        return (
            (kind, np.append(old, new)) for kind, _, new, old in pairs if not self.is_certain(new)
        )

    def fingerprint(self) -> str:
        """Of all that was read, so that a checkpoint is never resumed on other data."""
        members = [
            m.as_data() for community in (self.community, self.earlier) for m in community.members
        ]
        rest = [
            c.model_dump(exclude={"members"}, warnings=False)
            for c in (self.community, self.earlier)
        ]

        def plain(value: object) -> str:
            return (
                hashlib.sha256(value.tobytes()).hexdigest()
                if isinstance(value, np.ndarray)
                else str(value)
            )

        return hashlib.sha256(json.dumps([members, rest], default=plain).encode()).hexdigest()

    def _grid(self) -> dict[str, Any]:
        return {"grid": self._data["grid"] | {"members": {}}} if self._data.get("grid") else {}

    def _read(self, data: dict[str, Any]) -> tuple[Community, Community]:
        ahead = SimulationHorizon(listed_steps=self._listed, required_steps=self.steps)
        now = validate(data | {"time": self.horizon.section()}, self._library, self._name, ahead)
        self._certain |= {id(series): series for series in ahead.certain}
        if ahead.repeated and not self.warnings:
            self.warnings.append(
                f"the lists in {self._name} have {self._listed} values, and are repeated"
            )
        past = data | {"time": self._past.section()}
        history = SimulationHorizon(listed_steps=self._listed, required_steps=0)
        return now, validate(past, self._library, self._name, history)


def pairs_of(now: Any, earlier: Any) -> Iterator[tuple[Kind, str, Floats, Floats]]:
    """The series of a device or a tariff that nobody knows ahead: kind, key, now and earlier."""
    if isinstance(now, Load | Generation):
        yield "load" if isinstance(now, Load) else "pv", "power_kw", now.power_kw, earlier.power_kw
    for key in ("buy", "sell"):
        if getattr(now, key, None) is not None:
            yield "price", key, getattr(now, key), getattr(earlier, key)
