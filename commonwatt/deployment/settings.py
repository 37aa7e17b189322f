"""The folder of one process: its settings, its key, and its part of the community."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from commonwatt.coordinator.algorithms.registry import (
    DEFAULT_ALGORITHM,
    known_algorithm,
)
from commonwatt.errors import InputError
from commonwatt.inputs.documents.reading import read_document
from commonwatt.inputs.documents.schema import Name, Positive, Section, Share, checked
from commonwatt.inputs.time.clock import Clock
from commonwatt.inputs.time.horizon import Horizon, Time
from commonwatt.protocols.keys import public_key, read_secret

SETTINGS_FILE, COMMUNITY_FILE = "settings.yaml", "community.yaml"
_ADDRESS = re.compile(r"tcp://(\*|[A-Za-z0-9][A-Za-z0-9.\-]*):(\d{1,5})")


def tcp_address(text: str) -> str:
    if not (match := _ADDRESS.fullmatch(text)) or not 0 < int(match[2]) < 65536:
        raise ValueError(f"should look like tcp://127.0.0.1:5555 (found '{text}')")
    return text


Address = Annotated[str, AfterValidator(tcp_address)]
PublicKey = Annotated[str, AfterValidator(public_key)]


class Parent(Section):
    address: Address
    key: PublicKey


class Settings(Section):
    format: Literal[1, "1"] = 1
    role: Literal["coordinator", "group", "member"]
    id: Name | None = None
    listen: Address | None = None
    parent: Parent | None = None
    daily_at: Clock = 13 * 60
    join_seconds: Positive = 60
    round_seconds: Positive = 30
    patience_seconds: Positive = 180
    resend_seconds: Positive = 0.5
    method: Annotated[str, AfterValidator(known_algorithm)] = DEFAULT_ALGORITHM
    solver: Literal["highs", "gurobi"] = "highs"
    gap: Annotated[Share, Field(lt=1)] = 0.001
    time_limit: Positive = 1800


class Site:
    """A process's own folder. Its community file is read anew each time it is needed."""

    def __init__(self, folder: Path, member: bool, changes: dict[str, Any]) -> None:
        self.folder, path = folder, folder / SETTINGS_FILE
        if not path.exists():
            raise InputError(f"{folder}: has no {SETTINGS_FILE}; use a folder that deploy wrote")
        given = {key: value for key, value in changes.items() if value is not None}
        self.settings = settings = checked(Settings, read_document(path) | given, str(path))
        if member != (settings.role == "member"):
            other = "coordinator" if member else "agent"
            raise InputError(f"{folder}: is a {settings.role}'s; run it with: commonwatt {other}")
        needed = {"listen": not member, "parent": settings.role != "coordinator"}
        for key, wanted in (needed | {"id": needed["parent"]}).items():
            if wanted and getattr(settings, key) is None:
                raise InputError(f"{path}: {key}: this key is required")
        self.secret = read_secret(folder)
        self.file = folder / COMMUNITY_FILE
        self.time = checked(Time, read_document(self.file).get("time"), f"{self.file}: time")

    def document(self, day: date | None) -> dict[str, Any]:
        """The community file, moved to start on `day` if one is given."""
        data = read_document(self.file)
        if day is not None and isinstance(data.get("time"), dict):
            start = self.time.horizon().times[0]
            data["time"] = data["time"] | {"start": f"{day}T{start:%H:%M}"}
        return data

    def horizon(self, day: date) -> Horizon:
        return checked(Time, self.document(day).get("time"), f"{self.file}: time").horizon()

    def due_day(self, now: float) -> date | None:
        """Tomorrow, once today's hour for negotiating it has come."""
        local = datetime.fromtimestamp(now, ZoneInfo(self.time.timezone))
        due = local.hour * 60 + local.minute >= self.settings.daily_at % 1440
        return local.date() + timedelta(days=1) if due else None

    def day_of(self, start: int) -> date:
        return datetime.fromtimestamp(start, ZoneInfo(self.time.timezone)).date()
