"""Notices when the wall clock is set, since the deadlines of a negotiation are times on it."""

import time

_LEAST_STEP_SECONDS = 1.0


class ClockWatch:
    """Compares the wall clock with the monotonic one, which nobody can set."""

    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()

    def step(self) -> float:
        """By how many seconds the clock was set forward since the last step, or 0 if too few."""
        step = time.time() - time.monotonic() - self._offset
        if abs(step) < _LEAST_STEP_SECONDS:
            return 0.0
        self._offset += step
        return step
