"""One run of an appliance as binaries, and the order between runs."""

from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model


@dataclass(frozen=True, slots=True)
class Run:
    day: int
    """On which its window opens, counted from the horizon's first."""
    steps: Ints
    """Those in which it may run."""
    parts: tuple[Floats, ...]
    """The power in each step of each part. It may pause between parts."""
    in_pieces: bool
    """It has one part at constant power, but for the last step, and may pause after any step."""
    begun: bool = False
    """Its first part is under way and cannot wait."""

    def earliest(self) -> list[int] | None:
        """The steps it takes if it never waits. None if it does not fit."""
        steps, taken = self.steps.tolist(), []
        for length in [1] * len(self.parts[0]) if self.in_pieces else map(len, self.parts):
            last = len(steps) - length
            first = next(
                (k for k in range(last + 1) if steps[k + length - 1] - steps[k] < length), None
            )
            if first is None:
                return None
            taken += steps[first : first + length]
            steps = steps[first + length :]
        return taken

    def build(self, model: Model) -> tuple[Linear, Linear]:
        """Its power, and 1 in each step in which it runs."""
        if self.in_pieces and len(self.parts[0]) > 1:
            return _in_pieces(model, self.steps, self.parts[0])
        power, active = before = _in_one_go(model, self.steps, self.parts[0], self.begun)
        for profile in self.parts[1:]:
            part = _in_one_go(model, self.steps, profile, False)
            in_order(model, before[1], part[1])
            power, active, before = power + part[0], active + part[1], part
        return power, active


def in_order(model: Model, first: Linear, second: Linear) -> None:
    """`second` is active only after the last step in which `first` is."""
    handed_over = model.variables(upper=1.0)
    model.require(handed_over - handed_over.previous(), lower=0.0)
    model.require(first + handed_over, upper=1.0)
    model.require(second - handed_over, upper=0.0)


def _in_one_go(model: Model, steps: Ints, profile: Floats, now: bool) -> tuple[Linear, Linear]:
    span = len(profile)
    starts = steps[: len(steps) - span + 1]
    starts = starts[steps[span - 1 :] - starts == span - 1][: 1 if now else None]
    start = model.binaries(len(starts))
    model.require(start.sum(), 1.0, 1.0)
    running, columns = (starts[:, None] + np.arange(span)).ravel(), start.variables().repeat(span)
    power, active = np.tile(profile, len(starts)), np.ones(len(running))
    size = model.horizon.steps
    return Linear(size, ((running, columns, power),)), Linear(size, ((running, columns, active),))


def _in_pieces(model: Model, steps: Ints, profile: Floats) -> tuple[Linear, Linear]:
    full_kw, last_kw = float(profile[0]), float(profile[-1])
    full_steps = float(len(profile) - (last_kw < full_kw))
    active = on = model.binaries(len(steps))
    model.require(on.sum(), full_steps, full_steps)
    power = on * full_kw
    if last_kw < full_kw:
        ended = model.binaries(len(steps))  # 1 from the part-power step on
        last = ended - ended.previous()
        model.require(last, lower=0.0)
        model.require(last.sum(), 1.0, 1.0)
        model.require(on + ended, upper=1.0)
        power, active = power + last * last_kw, on + last
    return power.at(steps, model.horizon.steps), active.at(steps, model.horizon.steps)
