"""The errors a user can meet. The command prints their text and exits with their status."""

import difflib
from collections.abc import Iterable, Sequence


class CommonwattError(Exception):
    """Something went wrong that is neither bad input nor an impossible community."""

    exit_status = 1


class InputError(CommonwattError):
    """A file or an option is wrong; the message says where."""

    exit_status = 2


class InfeasibleError(CommonwattError):
    """No plan meets every limit; the message says which one, when and by how much."""

    exit_status = 3


class NoPlanFoundError(CommonwattError):
    """The search ran out of time or gave up, without showing that there is no plan."""


def listing(lines: Sequence[str], most: int = 20) -> str:
    """One message from many faults, cut short so that a screen can hold it."""
    rest = [f"... and {len(lines) - most} more"] if len(lines) > most else []
    return "\n".join([*lines[:most], *rest])


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: its nearest valid one, or all of them."""
    valid = sorted(choices) if isinstance(choices, set) else list(choices)
    if nearest := difflib.get_close_matches(word.lower(), valid, n=1):
        return f"did you mean '{nearest[0]}'?"
    return f"choose from: {', '.join(valid[:20]) or '(none is defined)'}"
