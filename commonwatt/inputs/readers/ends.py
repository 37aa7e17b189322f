"""Whether a file's stamps mark the starts or the ends of its intervals."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.inputs.readers.layout import words
from commonwatt.inputs.readers.stamping import step_of
from commonwatt.inputs.readers.timing import Timing

_STAMP = r"(time ?stamps?|stamps?|times?|zeit\w*|uhrzeit|horodat\w*|heures?|ora\w*|horas?|tijd\w*)"
_INTERVAL = r"\w*(interval|period|hour|quarter|stunde|zeitraum|heure|pas\b|kwartier|ora\b)\w*"
_END = r"(end|ende|fin|fine|final|fim|einde?|slut\w*)"
_SAYS_END = re.compile(
    rf"\b{_STAMP}( \w+){{0,6}} ({_END}( \w+){{0,3}} {_INTERVAL}|{_INTERVAL} ?(end|ende|ending)\b)"
    rf"|\b{_INTERVAL} ending\b|\b(preceding|previous) (\d+ min\w*|{_INTERVAL})"
)
_SUNNY_PORTAL = re.compile(r"/ *(mean values|mittelwerte|valori medi|valeurs moyennes)", re.I)
_MEAN = re.compile(r"\b(mean|average|avg|mittel\w*|moyenne|medi[ao]|gemiddeld\w*)\b")
_COUNTER_MISMATCH = 0.2
"""The share of the energy by which a column may differ from the counter that it follows."""


class Verdict(NamedTuple):
    """How stamps are read."""

    at_end: bool
    doubt: str = ""
    """A warning, unless the file or the user settles it."""


def stated_ends(timing: Timing, said: str | None) -> Verdict | None:
    """As the user `said`, or as the file's header or format does. None if neither says."""
    if not np.isnan(timing.lengths).all():  # a range or a number says both ends itself
        return Verdict(at_end=False)
    if said is not None:
        return Verdict(at_end=said == "end")
    return None if timing.ends is None else Verdict(timing.ends)


def shown_by_counter(values: Floats, counters: Iterable[Floats]) -> Verdict | None:
    """Whether the values follow a counter's rise before their row, or after it.

    Rows are in the order of time. The two may have any units.
    """
    for counter in counters:
        rises = np.diff(counter)
        before = _mismatch(values[1:], rises)
        after = _mismatch(values[:-1], rises)
        if min(before, after) < min(_COUNTER_MISMATCH, max(before, after) / 2):
            return Verdict(at_end=before < after)
    return None


def _mismatch(values: Floats, rises: Floats) -> float:
    known = ~np.isnan(values) & (rises >= 0)
    values = values[known]
    rises = rises[known]
    if len(values) < 2 or values.sum() <= 0 or rises.sum() <= 0:
        return 1.0
    return float(np.abs(values / values.sum() - rises / rises.sum()).sum())


def guessed_ends(timing: Timing, title: str, notes: list[str]) -> Verdict:
    """From where the stamps begin and stop, the values' `title`, and the text around the table."""
    order = np.argsort(timing.wall)
    seconds = timing.seconds[order]
    step = step_of(timing)
    if (seconds == 86400).any() and not (seconds == 0).any():
        return Verdict(at_end=True)
    if not 0 < step < 86400:
        return Verdict(at_end=False)
    begins_late = seconds[0] == step
    stops_at_midnight = seconds[-1] == 0
    if begins_late and stops_at_midnight:
        return _ends("its stamps run from one step past midnight to midnight")
    if any(_SAYS_END.search(words(text)) for text in [title, *notes]):
        return _ends("its text speaks of the ends of intervals")
    if _SUNNY_PORTAL.search(title):
        return _ends("its values are an inverter's means")
    if begins_late and _begins_on(int(timing.days[order[0]]), notes):
        return _ends("its stamps begin one step after the period that it states")
    if begins_late:
        return _starts("its first stamp is one step past midnight")
    if stops_at_midnight and seconds[0] != 0:
        return _starts("its last stamp is at midnight")
    if _MEAN.search(words(title)):
        return _starts("loggers often stamp a mean at the end of its interval")
    return Verdict(at_end=False)


def _begins_on(day: int, notes: list[str]) -> bool:
    """Whether the notes give a period from this day's midnight to some other date."""
    date = np.datetime64(day, "D").item()
    forms = (
        rf"{date.year}-{date.month:02}-{date.day:02}",
        rf"0?{date.day}[-./]0?{date.month}[-./]{date.year}",
        rf"0?{date.month}/0?{date.day}/{date.year}",
    )
    midnight = rf"(?<!\d)({'|'.join(forms)})([T ]00:00(:00)?|(?![T ]\d\d?:))"
    return bool(re.search(rf"{midnight}\D.{{0,30}}\d[-./]\d\d?[-./]\d", " ".join(notes)))


def _ends(reason: str) -> Verdict:
    advice = "so the stamps are taken as the ends of the intervals; set stamp to be sure"
    return Verdict(at_end=True, doubt=f"{reason}, {advice}")


def _starts(reason: str) -> Verdict:
    advice = "but the stamps are taken as starts; if they are ends, set stamp to end"
    return Verdict(at_end=False, doubt=f"{reason}, {advice}")
