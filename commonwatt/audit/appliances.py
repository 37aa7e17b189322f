"""The rules of appliances: each run is found in the schedule and compared with its programme."""

import math
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.audit.calendar import overlaps, spans, steps_inside, windows
from commonwatt.devices.findings import TOLERANCE, Findings, Rows
from commonwatt.inputs.time.horizon import Horizon


class _Stage(NamedTuple):
    power_kw: float
    duration_minutes: float


def appliance(device: Any, rows: Rows, check: Findings) -> float:
    """An appliance runs its whole programme once in each window, and is off otherwise."""
    expected = np.zeros(len(rows.power))
    for day, placed in _runs(device, rows.power, check).items():
        if placed is None:
            check.fault(f"has no whole run of its programme in the window that opens on {day}")
            return 0.0
        expected[list(placed)] = list(placed.values())
    check.equal("power_kw", rows.power, expected)
    return 0.0


def order(device: Any, home: Mapping[str, Any], rows: Mapping[str, Rows], check: Findings) -> None:
    """An appliance starts only once the one that it comes `after` has ended."""
    if device.after in home:
        before = _runs(home[device.after], rows[device.after].power, check)
        for day, placed in _runs(device, rows[device.id].power, check).items():
            if placed and (first := before.get(day)) and min(placed) <= max(first):
                check.fault(
                    f"starts at {check.horizon.label(min(placed))}, before '{device.after}' ends"
                )


def _runs(device: Any, power: Floats, check: Findings) -> dict[date, dict[int, float] | None]:
    """For each opening, the power that is due in each step of the run found in it."""
    pieces = _pieces(device, check.horizon.step_minutes)
    owed = _owed(device, check.horizon)
    drawn = power.tolist()
    return {day: _placed(pieces, allowed, drawn) for day, allowed in owed.items()}


def _owed(device: Any, horizon: Horizon) -> dict[date, list[int]]:
    """The days whose window owes a run, each with the steps that it allows."""
    barred = {
        k for window in device.forbidden for k, s in enumerate(overlaps(horizon, *window)) if s
    }
    opens, closes = device.window
    steps = spans(horizon)
    start = steps[0].start
    last_start = max(steps).start
    owed = {}
    for begin, end in windows(horizon, opens, closes, device.days):
        if begin > last_start or (horizon.open_edges and end > steps[-1].stop):
            continue
        day = begin.date()
        allowed = [k for k in steps_inside(horizon, begin, end) if k not in barred]
        if begin >= start or (horizon.open_edges and _soonest_end(device, horizon, day, allowed)):
            owed[day] = allowed
    return owed


def _pieces(device: Any, minutes: int) -> list[list[float]]:
    """The parts of a run that allow no pause, as a mean power for each step."""
    stages = tuple(
        _Stage(stage.power_kw, stage.duration_minutes) for stage in device.stages or [device]
    )
    if device.interruptible and device.stages:
        return [_means((stage,), minutes) for stage in stages]
    whole = _means(stages, minutes)
    return [[kw] for kw in whole] if device.interruptible else [whole]


@lru_cache(maxsize=4096)
def _means(stages: tuple[_Stage, ...], minutes: int) -> list[float]:
    times = np.cumsum([0.0, *(stage.duration_minutes for stage in stages)])
    energy = np.cumsum([0.0, *(stage.power_kw * stage.duration_minutes for stage in stages)])
    edges = minutes * np.arange(math.ceil(times[-1] / minutes) + 1)
    return list((np.diff(np.interp(edges, times, energy)) / minutes).tolist())


def _soonest_end(device: Any, horizon: Horizon, day: date, allowed: list[int]) -> int | None:
    """How many steps pass until a run can have ended, in its turn. None if it does not fit."""
    free = 0
    if device.awaited and (steps := _owed(device.awaited, horizon).get(day)):
        free = _soonest_end(device.awaited, horizon, day, steps) or 0
    for piece in _pieces(device, horizon.step_minutes):
        starts = (k for k in allowed if k >= free and set(range(k, k + len(piece))) <= set(allowed))
        if (first := next(starts, None)) is None:
            return None
        free = first + len(piece)
    return free


def _placed(
    pieces: list[list[float]], allowed: list[int], power: list[float]
) -> dict[int, float] | None:
    placed: dict[int, float] = {}
    for piece in pieces:
        for first in allowed:
            if abs(power[first] - piece[0]) > TOLERANCE:
                continue
            steps = range(first, first + len(piece))
            free = first > max(placed, default=-1) and all(k in allowed for k in steps)
            if free and all(
                abs(power[k] - kw) <= TOLERANCE for k, kw in zip(steps, piece, strict=True)
            ):
                placed |= zip(steps, piece, strict=True)
                break
        else:
            return None
    return placed
