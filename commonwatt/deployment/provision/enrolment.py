"""Admits members and shuts keys out, by changing the coordinators' rosters."""

from pathlib import Path
from typing import Any

from commonwatt.deployment.roster import ROSTER_FILE, Roster
from commonwatt.deployment.settings import COMMUNITY_FILE, SETTINGS_FILE
from commonwatt.errors import InputError, suggestion
from commonwatt.inputs.documents.reading import read_document
from commonwatt.inputs.documents.schema import checked
from commonwatt.output.folder import write_file
from commonwatt.output.tables import json_chunks
from commonwatt.protocols.keys import public_key


def enrol(folder: Path, member: str, key: str, group: str | None) -> list[Path]:
    """Admit a member, or give it a new key. Returns the coordinators' folders that changed."""
    key = _key(key)
    changed = {}
    for place, data in _rosters(folder).items():
        members = data["members"]
        taken = {entry["key"]: name for name, entry in members.items() if name != member}
        if holder := (taken | {other: name for name, other in data["groups"].items()}).get(key):
            raise InputError(f"{place / ROSTER_FILE}: this key is already that of '{holder}'")
        entry = members.get(member, {}) | {"key": key} | ({"group": group} if group else {})
        groups = [str(g["id"]) for g in read_document(place / COMMUNITY_FILE).get("groups", [])]
        if entry.get("group") in groups or (not entry.get("group") and _is_top(place)):
            members[member] = entry
            changed[place] = data
    if not changed:
        hint = suggestion(group, groups) if group else "name the member's group with --group"
        raise InputError(f"{folder}: no coordinator here serves this group; {hint}")
    return _write(changed)


def revoke(folder: Path, key: str) -> list[Path]:
    """Shut out the member or group that has this key. Returns the folders that changed."""
    key = _key(key)
    changed = {}
    for place, data in _rosters(folder).items():
        for entry in data["members"].values():
            if entry["key"] == key:
                entry["key"] = None
                changed[place] = data
        for name, other in data["groups"].items():
            if other == key:
                data["groups"][name] = None
                changed[place] = data
    if not changed:
        raise InputError(f"{folder}: nobody is enrolled with the key {key}")
    return _write(changed)


def _key(text: str) -> str:
    try:
        return public_key(text)
    except ValueError as error:
        raise InputError(str(error)) from None


def _is_top(folder: Path) -> bool:
    return read_document(folder / SETTINGS_FILE).get("role") == "coordinator"


def _rosters(folder: Path) -> dict[Path, dict[str, Any]]:
    """That of one coordinator's folder, or all those of a whole deployment."""
    places = [folder, folder / "coordinator", *sorted(folder.glob("groups/*"))]
    found = {p: Roster.read(p).model_dump() for p in places if (p / ROSTER_FILE).exists()}
    if not found:
        raise InputError(f"{folder}: is neither a deployment nor a coordinator's folder")
    return found


def _write(rosters: dict[Path, dict[str, Any]]) -> list[Path]:
    valid = {place: checked(Roster, data, "the enrolment") for place, data in rosters.items()}
    for place, roster in valid.items():
        write_file(place / ROSTER_FILE, json_chunks(roster.model_dump()))
    return list(rosters)
