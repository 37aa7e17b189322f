"""The members of a large community, validated a batch at a time."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any, NoReturn

from commonwatt.agents.member import Member
from commonwatt.devices.registry import DEVICE_TYPES
from commonwatt.inputs.documents.bulk import in_groups, validate_all
from commonwatt.inputs.readers.library import Library
from commonwatt.inputs.series import Context, series_shortcuts

_LEAST_MEMBERS = 100
"""With fewer, setting up takes longer than it saves."""
_BATCH = 500


class _NoFiles(Library):
    """Files are read member by member, so that their warnings come in the members' order."""

    def values(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError("a series is in a file")


def validate_in_place(members: list[Any], context: Context) -> None:
    """Put each `Member` in the place of its mapping, whose memory the next ones can then use.

    A batch with a fault, a series file or a user's device stays as it is.
    """
    if len(members) < _LEAST_MEMBERS or context.skip_series or context.simulation is not None:
        return
    context = replace(context, library=_NoFiles())
    shortcuts = {"devices": partial(_devices, context)}
    for first in range(0, len(members), _BATCH):
        batch = slice(first, first + _BATCH)
        with suppress(ValueError):
            members[batch] = validate_all(Member, members[batch], context, shortcuts)


def _devices(context: Context, lists: list[Any]) -> list[Any]:
    """A tuple of devices for each list of mappings."""

    def of_type(name: str, rows: list[Any]) -> list[Any]:
        if name not in DEVICE_TYPES:
            raise ValueError("a device is not built in")
        kind = DEVICE_TYPES[name]
        return validate_all(kind, rows, context, series_shortcuts(kind, context.horizon))

    if not isinstance(lists[0], list | tuple):
        raise ValueError("the devices are no list")
    rows = list(chain.from_iterable(lists))
    names = [str(row.get("type")) if isinstance(row, dict) else "" for row in rows]
    devices = iter(in_groups(rows, names, of_type))
    return [tuple(islice(devices, len(own))) for own in lists]
