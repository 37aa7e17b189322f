"""A coordinator's allow-list: who belongs, in which group, and with which public key."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from commonwatt.deployment.settings import PublicKey
from commonwatt.inputs.documents.reading import read_document
from commonwatt.inputs.documents.schema import Name, Number, Section, checked

ROSTER_FILE = "roster.json"


class Enrolment(Section):
    """One member's entry in a roster."""

    key: PublicKey | None = None
    """None until it is enrolled, and after it is revoked."""
    group: Name | None = None
    assumed_kw: Number = 0.0
    """Its net draw when it is missing and has not said what it would do alone."""


class Roster(Section):
    """The content of roster.json."""

    format: Literal[1] = 1
    members: dict[Name, Enrolment] = Field(default_factory=dict)
    groups: dict[Name, PublicKey | None] = Field(default_factory=dict)
    """The groups that have a coordinator process of their own."""

    @staticmethod
    def read(folder: Path) -> "Roster":
        """The roster in a coordinator's folder. Raises `InputError` if it is missing or wrong."""
        return checked(Roster, read_document(folder / ROSTER_FILE), str(folder / ROSTER_FILE))

    @property
    def enrolled(self) -> dict[str, Enrolment]:
        """The members that have a key, and so can take part."""
        return {name: entry for name, entry in self.members.items() if entry.key is not None}
