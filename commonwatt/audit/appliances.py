"""The rules of appliances: each run is found in the schedule and compared with its programme."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.audit.calendar import overlaps, spans, steps_inside, windows
from commonwatt.devices.findings import TOLERANCE, Findings, Rows


def appliance(device: Any, rows: Rows, check: Findings) -> float:
    expected = np.zeros(len(rows.power))
    for day, placed in _runs(device, rows.power, check).items():
        if placed is None:
            check.fault(f"has no whole run of its programme in the window that opens on {day}")
            return 0.0
        expected[list(placed)] = list(placed.values())
    check.equal("power_kw", rows.power, expected)
    return 0.0


def order(devices: Mapping[str, tuple[Any, Rows]], name: str, check: Findings) -> None:
    device, rows = devices[name]
    if device.after in devices:
        other, its_rows = devices[device.after]
        before = _runs(other, its_rows.power, check)
        for day, placed in _runs(device, rows.power, check).items():
            if placed and (first := before.get(day)) and min(placed) <= max(first):
                check.fault(
                    f"starts at {check.horizon.label(min(placed))}, before '{device.after}' ends"
                )


def _runs(device: Any, power: Floats, check: Findings) -> dict[date, dict[int, float] | None]:
    """For each opening, the power that is due in each step of the run found in it."""
    horizon, runs = check.horizon, {}
    barred = {
        k for window in device.forbidden for k, s in enumerate(overlaps(horizon, *window)) if s
    }
    for begin, end in windows(horizon, device.window[0], device.window[1], device.days):
        if spans(horizon)[0][0] <= begin <= max(spans(horizon))[0]:
            allowed = [k for k in steps_inside(horizon, begin, end) if k not in barred]
            runs[begin.date()] = _placed(_pieces(device, horizon.step_minutes), allowed, power)
    return runs


def _pieces(device: Any, minutes: int) -> list[list[float]]:
    """The stretches of a run that allow no pause, as a mean power for each step."""
    stages = [(s.power_kw, s.duration_minutes) for s in device.stages or [device]]
    if device.interruptible and device.stages:
        return [_means([stage], minutes) for stage in stages]
    whole = _means(stages, minutes)
    return [[kw] for kw in whole] if device.interruptible else [whole]


def _means(stages: list[tuple[float, float]], minutes: int) -> list[float]:
    times = np.cumsum([0.0, *(length for _, length in stages)])
    energy = np.cumsum([0.0, *(kw * length for kw, length in stages)])
    edges = minutes * np.arange(math.ceil(times[-1] / minutes) + 1)
    return list(np.diff(np.interp(edges, times, energy)) / minutes)


def _placed(
    pieces: list[list[float]], allowed: list[int], power: Floats
) -> dict[int, float] | None:
    placed: dict[int, float] = {}
    for piece in pieces:
        for first in allowed:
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
