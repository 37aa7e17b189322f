"""The steps in which a plan leaves a room too cold or too warm."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from commonwatt.agents.member import Member
from commonwatt.devices.room import Room
from commonwatt.devices.schedule import Schedule
from commonwatt.inputs.time.horizon import Horizon

_FELT_C = 0.01


def discomfort(
    horizon: Horizon, members: Sequence[Member], schedule: Schedule
) -> list[dict[str, Any]]:
    """The summary's entry for each room that is too cold, and for each that is too warm."""
    found = []
    owned = ((member, device) for member in members for device in member.devices)
    for row, (member, room) in enumerate(owned):
        if not isinstance(room, Room):
            continue
        inside = room.temperature_c(schedule.stored_kwh[row])
        for kind, beyond in (("cold", room.min_c - inside), ("warm", inside - room.max_c)):
            if len(steps := np.flatnonzero(beyond > _FELT_C)):
                entry = {"member": member.id, "device": room.id, "too": kind}
                size = {
                    "most_c": round(float(beyond.max()), 3),
                    "degree_hours": round(float(beyond[steps].sum()) * horizon.step_hours, 3),
                }
                found.append(
                    entry | size | {"times": [horizon.times[k].isoformat() for k in steps]}
                )
    return found


def described(entry: dict[str, Any]) -> str:
    """One entry of `discomfort` as a warning."""
    return (
        f"member '{entry['member']}', device '{entry['device']}': too {entry['too']} by up to "
        f"{entry['most_c']:.1f} °C in {len(entry['times'])} steps from {entry['times'][0]}, "
        "though its devices do all they can"
    )
