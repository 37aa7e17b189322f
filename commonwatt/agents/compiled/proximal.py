"""ADMM's subproblem for plain homes, by steps of Frank and Wolfe.

A unit's exact answer to the present slope of the objective is a direction in which to move it, and
the objective is quadratic along that. From the last iterate, a few sweeps come near enough.
"""

from typing import NamedTuple

import numpy as np

from commonwatt.agents.compiled.home import Scratch, add_rows, copy_rows, schedule_units
from commonwatt.agents.compiled.kernels import Pricing, task_of
from commonwatt.agents.compiled.merging import Workspace
from commonwatt.agents.compiled.records import Tables
from commonwatt.agents.compiled.stairs import LOWEST
from commonwatt.arrays import Floats
from commonwatt.compiling import ZERO, compiled

SAMPLES = 4
_SWEEPS = 3


class Iterate(NamedTuple):
    """A mix of each unit's answers."""

    draws_kw: Floats
    """By unit and step."""
    running: Floats
    """By unit: its running cost for an hour."""
    samples: Floats
    """A few real plans. Each has each of a unit's answers with the odds that the mix gives it."""


@compiled
def start_from(tables: Tables, plan: Floats, iterate: Iterate) -> None:
    """Sets the draws, which start as zero, and the running costs of a real plan."""
    for home in tables.homes:
        for number in range(home.first_unit, home.end_unit):
            first = ZERO + home.first_row + tables.units[number].first_row
            end = first + tables.units[number].rows
            draw_kw = iterate.draws_kw[number]
            iterate.running[number] = add_rows(tables.rows, first, end, 1.0, plan, draw_kw)


@compiled
def adjust(
    tables: Tables,
    pricing: Pricing,
    stiffness: float,
    seed: int,
    iterate: Iterate,
    work: Workspace,
    scratch: Scratch,
) -> None:
    """Moves the iterate in place, paying `stiffness / 2` a kWh for each kW that a home moves."""
    np.random.seed(seed)  # noqa: NPY002 - numba's own generator, one for each thread
    slope = scratch.flat
    answer_kw = scratch.net_kw
    steps = len(answer_kw)
    for number in range(len(tables.homes)):
        home = tables.homes[number]
        task = task_of(tables, pricing, number)
        count = len(task.units)
        for step in range(steps):
            slope[LOWEST, step] = pricing.lowest[home.tariff, step]
        unmoved = 0
        for turn in range(_SWEEPS * count):
            own = turn % count
            unit = home.first_unit + own
            first = ZERO + task.units[own].first_row
            end = first + task.units[own].rows
            schedule_units(tables, task, own, own + 1, slope, task.fixed_kw, scratch.trial, work)
            for step in range(steps):
                answer_kw[step] = -iterate.draws_kw[unit, step]
            dearer = add_rows(task.rows, first, end, 1.0, scratch.trial, answer_kw)
            dearer -= iterate.running[unit]
            gain = -task.cost_weight * dearer
            curvature = 1e-12
            for step in range(steps):
                gain -= slope[LOWEST, step] * answer_kw[step]
                curvature += stiffness * answer_kw[step] ** 2
            unmoved = unmoved + 1 if gain < 1e-12 else 0
            if unmoved == count:
                break
            share = min(max(gain / curvature, 0.0), 1.0)
            iterate.running[unit] += share * dearer
            for step in range(steps):
                iterate.draws_kw[unit, step] += share * answer_kw[step]
                slope[LOWEST, step] += stiffness * share * answer_kw[step]
            for sample in range(SAMPLES):
                if np.random.random() < share:  # noqa: NPY002
                    plan = iterate.samples[sample, home.first_row : home.end_row]
                    copy_rows(scratch.trial, plan, first, end)
