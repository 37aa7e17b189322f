"""A load that can be moved in time, such as a washing machine."""

from datetime import timedelta

import numpy as np

from commonwatt.agents.devices.base import Device, Flows
from commonwatt.agents.linear import Linear
from commonwatt.agents.model import Model
from commonwatt.arrays import Floats, Ints
from commonwatt.inputs.clock import MINUTES_A_DAY, Clock, format_clock
from commonwatt.inputs.horizon import Horizon
from commonwatt.inputs.schema import Positive


class Appliance(Device):
    """Runs once in each opening of its window. An unfilled last step runs at part power."""

    power_kw: Positive
    duration_minutes: Positive
    window: tuple[Clock, Clock] = (0, MINUTES_A_DAY)
    interruptible: bool = False

    def build(self, model: Model) -> Flows:
        profile = self._profile(model.horizon)
        run = self._in_pieces if self.interruptible and len(profile) > 1 else self._in_one_go
        power = Linear(model.horizon.steps)
        for _, steps in model.horizon.openings(*self.window):
            power += run(model, steps, profile)
        return Flows(power_kw=power, running_kw=(profile[-1], self.power_kw))

    def obstacles(self, horizon: Horizon) -> list[str]:
        found, needed = [], -(-self.duration_minutes // horizon.step_minutes)
        for day, steps in horizon.openings(*self.window):
            room = len(steps) if self.interruptible else _longest_stretch(steps)
            if room < needed:
                minutes = room * horizon.step_minutes
                found.append(
                    f"duration_minutes is {self.duration_minutes:g}, but the window "
                    f"{self._window_text()} that opens on "
                    f"{horizon.times[0].date() + timedelta(days=day)} holds only {minutes} "
                    f"minutes of whole steps inside the horizon "
                    f"({self.duration_minutes - minutes:g} minutes short)"
                )
        return found

    def warnings(self, horizon: Horizon) -> list[str]:
        if horizon.openings(*self.window):
            return []
        return [f"its window {self._window_text()} does not open in the horizon, so it stays off"]

    def _window_text(self) -> str:
        return "-".join(map(format_clock, self.window))

    def _profile(self, horizon: Horizon) -> Floats:
        """The power in each step of one run."""
        whole, rest = divmod(self.duration_minutes, horizon.step_minutes)
        last = [self.power_kw * rest / horizon.step_minutes] if rest else []
        return np.array([self.power_kw] * int(whole) + last)

    @staticmethod
    def _in_one_go(model: Model, steps: Ints, profile: Floats) -> Linear:
        span = len(profile)
        starts = steps[: len(steps) - span + 1]
        starts = starts[steps[span - 1 :] - starts == span - 1]  # a clock change can split a window
        start = model.binaries(len(starts))
        model.require(start.sum(), 1.0, 1.0)
        running = (starts[:, None] + np.arange(span)).ravel()
        powers = np.tile(profile, len(starts))
        return Linear(model.horizon.steps, ((running, start.variables().repeat(span), powers),))

    @staticmethod
    def _in_pieces(model: Model, steps: Ints, profile: Floats) -> Linear:
        full_kw, last_kw = float(profile[0]), float(profile[-1])
        full_steps = float(len(profile) - (last_kw < full_kw))
        on = model.binaries(len(steps))
        model.require(on.sum(), full_steps, full_steps)
        power = on * full_kw
        if last_kw < full_kw:
            ended = model.binaries(len(steps))  # 1 from the part-power step on
            last = ended - ended.previous()
            model.require(last, lower=0.0)
            model.require(last.sum(), 1.0, 1.0)
            model.require(on + ended, upper=1.0)
            power += last * last_kw
        return power.at(steps, model.horizon.steps)


def _longest_stretch(steps: Ints) -> int:
    if not len(steps) or steps[-1] - steps[0] < len(steps):
        return len(steps)
    return int(np.bincount(steps - np.arange(len(steps))).max())
