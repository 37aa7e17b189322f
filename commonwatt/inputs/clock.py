"""Local clock times such as "22:00", and time zones."""

import re
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, PlainSerializer, PlainValidator

from commonwatt.inputs.schema import suggestion

MINUTES_A_DAY = 1440
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::00)?")


def parse_clock(text: object) -> int:
    """Minutes after midnight, from 0 to 1440."""
    match = _CLOCK.fullmatch(text.strip()) if isinstance(text, str) else None
    if match is None or (minutes := int(match[1]) * 60 + int(match[2])) > MINUTES_A_DAY:
        raise ValueError(f'should be a clock time from "00:00" to "24:00" (found {text!r})')
    return minutes


def format_clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, sorted(available_timezones()))
        hint = hint if hint.endswith("?") else "use a name such as Europe/Rome"
        raise ValueError(f"unknown time zone '{name}'; {hint}") from None
    return name


Clock = Annotated[int, PlainValidator(parse_clock), PlainSerializer(format_clock)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]
