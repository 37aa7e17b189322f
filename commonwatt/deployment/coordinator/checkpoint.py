"""What a coordinator needs in order to go on after it was killed."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from commonwatt.deployment.coordinator.participants import Participants
from commonwatt.inputs.documents.stored import read_stored
from commonwatt.output.folder import write_file
from commonwatt.output.tables import json_chunks

CHECKPOINT_FILE = "checkpoint.json"
CHECKPOINT_FORMAT = 1
_UNSAVED_TICKETS = 10_000_000


@dataclass
class Checkpoint:
    """The content of checkpoint.json, for the horizon that has this `start` and these `steps`."""

    start: int
    steps: int
    ticket: int = 0
    alone_kw: dict[str, list[float]] = field(default_factory=dict)
    prices: list[list[float]] = field(default_factory=list)
    """Those of the best bound so far, from which the next attempt starts."""
    rounds: list[dict[str, Any]] = field(default_factory=list)
    plan: str = ""
    bills: dict[str, list[float]] = field(default_factory=dict)
    """Cost alone and bill under `plan`. They count once summary.json names that plan."""
    delivered: bool = False

    @staticmethod
    def read(folder: Path) -> "Checkpoint | None":
        """The folder's checkpoint, or None if it has none."""
        stored = read_stored(folder / CHECKPOINT_FILE, CHECKPOINT_FORMAT)
        return Checkpoint(**{k: v for k, v in stored.items() if k != "format"}) if stored else None

    def is_for(self, *, start: int, steps: int) -> bool:
        """Whether it belongs to the horizon with this start, in seconds since 1970, and length."""
        return self.start == start and self.steps == steps

    def restore(self, participants: Participants) -> None:
        """Start the day with the stored plans alone, and with tickets above all that were used."""
        participants.new_day(self.alone_kw)
        if participants.peers.ticket < self.ticket:  # the clock was set back since
            participants.peers.ticket = self.ticket + _UNSAVED_TICKETS

    def save(self, folder: Path, participants: Participants) -> None:
        """Write it, with the participants' latest ticket and plans alone."""
        self.ticket = participants.peers.ticket
        self.alone_kw = {member: kw.tolist() for member, kw in participants.alone_kw.items()}
        write_file(
            folder / CHECKPOINT_FILE, json_chunks({"format": CHECKPOINT_FORMAT} | vars(self))
        )
