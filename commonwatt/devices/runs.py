"""One run of an appliance as binaries, and the order between runs."""

from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model


@dataclass(frozen=True, slots=True)
class Run:
    """One run of an appliance's programme, in one opening of its window."""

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

    @property
    def length(self) -> int:
        """The steps that its programme takes, without pauses."""
        return sum(map(len, self.parts))

    def rest(self, done: int, step: int) -> "Run":
        """What is left of it at this step, when so many steps of its programme are done."""
        ends = np.cumsum([len(part) for part in self.parts])
        parts = np.split(np.concatenate(self.parts)[done:], np.maximum(ends[:-1] - done, 0))
        return Run(
            day=self.day,
            steps=self.steps[self.steps >= step],
            parts=tuple(part for part in parts if len(part)),
            in_pieces=self.in_pieces,
            begun=done > 0 and done not in ends and not self.in_pieces,
        )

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

    def starts(self) -> Ints:
        """The steps in which its first part can begin."""
        return _starts(self.steps, len(self.parts[0]), now=self.begun)

    def build(self, model: Model) -> tuple[Linear, Linear]:
        """Its power, and 1 in each step in which it runs."""
        if self.in_pieces and len(self.parts[0]) > 1:
            return _in_pieces(model, self.steps, self.parts[0])
        power, active = _in_one_go(model, self.steps, self.parts[0], now=self.begun)
        part_before = active
        for profile in self.parts[1:]:
            part_power, part_active = _in_one_go(model, self.steps, profile, now=False)
            in_order(model, part_before, part_active)
            power += part_power
            active += part_active
            part_before = part_active
        return power, active


def in_order(model: Model, first: Linear, second: Linear) -> None:
    """`second` is active only after the last step in which `first` is."""
    handed_over = model.variables(upper=1.0)
    model.require(handed_over - handed_over.previous(), lower=0.0)
    model.require(first + handed_over, upper=1.0)
    model.require(second - handed_over, upper=0.0)


def _starts(steps: Ints, span: int, now: bool) -> Ints:
    starts = steps[: len(steps) - span + 1]
    return np.asarray(starts[steps[span - 1 :] - starts == span - 1][: 1 if now else None])


def _in_one_go(model: Model, steps: Ints, profile: Floats, now: bool) -> tuple[Linear, Linear]:
    span = len(profile)
    starts = _starts(steps, span, now)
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
