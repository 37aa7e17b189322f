"""The control loop drives any plant from any history, without Mesa."""

import subprocess
import sys

import numpy as np
from pytest import approx

from commonwatt.control.home import HomeController
from commonwatt.control.loop import ControlLoop
from commonwatt.control.outlook import Forecasters
from commonwatt.control.plant import Measurement
from commonwatt.control.policies import Renegotiate
from commonwatt.control.scheduler import Scheduler
from commonwatt.forecasting import Past
from commonwatt.inputs.time.timeline import Timeline
from commonwatt.planning.options import Options
from tests.support import battery, community, load


class LeakyHome:
    """A plant that is no `House`: it draws 1 kW, and loses all it has stored in the first hour."""

    def __init__(self):
        self.level_kwh = 0.0
        self.told_kw = []

    def read(self):
        return {"load": {}, "battery": {"level": self.level_kwh}}

    def apply(self, step, set_points):
        power_kw = set_points["battery"].power_kw
        self.told_kw.append(power_kw)
        self.level_kwh = self.level_kwh + power_kw if step else 0.0
        return Measurement(net_kw=1 + power_kw)


class MeterLog:
    """A history that is no simulation's: the load was 1 kW all yesterday."""

    def __init__(self, horizon):
        self.calendar = horizon.part(-24, 48)

    def is_certain(self, name):
        return name.device is None

    def published_until(self, name, step):
        return step

    def past(self, name, step):
        return Past(np.ones(24 + step), self.calendar)


def test_the_loop_plans_from_the_plants_state_and_the_logs_past():
    never_seen = load(9)
    whole = community(
        {"home": [never_seen, battery()]},
        steps=4,
        buy=[0.1, 0.2, 0.5, 0.5],
        simulation={"imbalance_per_kwh": 0},
    )
    timeline = Timeline(whole.horizon, steps=4)
    history = MeterLog(whole.horizon)
    forecasters = Forecasters.named("persistence")
    scheduler = Scheduler(whole, timeline, history, forecasters, Options(gap=1e-6), warn=print)
    loop = ControlLoop(Renegotiate(scheduler, every=1))
    plant = LeakyHome()
    home = HomeController(whole.members[0], plant, timeline, history, forecasters)
    for step in range(4):
        loop.prepare(step, [home])
        home.act(step, home.set_points(step))
        loop.conclude(step, [home])
    assert plant.told_kw == approx([3, 2, -1, -1], abs=1e-4)
    assert home.declared_kw.tolist() == approx([4, 0, 0, 0], abs=1e-4)
    assert scheduler.peak_kw == approx(4, abs=1e-4)


def test_the_loop_loads_no_mesa():
    code = "import sys, commonwatt.control.loop; sys.exit('mesa' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
