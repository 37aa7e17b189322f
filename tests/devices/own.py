"""Devices as a user would write them."""

from commonwatt.devices import Appliance, Battery, Device, Dynamics, Flows


class Kiln(Device):
    """Takes 4 kWh a day, at 2 kW at most, and wears by 0.05 for each."""

    def build(self, model):
        power = model.variables(upper=2)
        model.require((power * model.horizon.step_hours).sum(), 4, 4)
        model.add_cost(power * 0.05 * model.horizon.step_hours)
        return Flows(power_kw=power)


class Flywheel(Device):
    """A store that does not say how it runs."""

    def build(self, model):
        level = model.variables(upper=1)
        return Flows(power_kw=level - level.previous(), stored_kwh=level)


class Cistern(Device):
    """A pump that keeps a tank from running dry. A kWh of pumping lasts for two hours."""

    level_kwh: float = 0.0

    def build(self, model):
        power = model.variables(upper=6)
        level = model.variables(upper=12)
        model.require(level - level.previous(self.level_kwh) - power, -0.5, -0.5)
        return Flows(power_kw=power, stored_kwh=level)

    def dynamics(self, timeline):
        return Pumping(self, timeline)


class Pumping(Dynamics):
    def run(self, step, set_point, house):
        level_kwh = self.state.get("level", self.device.level_kwh) - 0.5
        self.power_kw = max(set_point.power_kw if set_point else 0.0, -level_kwh)
        self.state["level"] = level_kwh + self.power_kw

    def resumed(self, expected, steps):
        return expected.model_copy(update={"level_kwh": self.state.get("level", 0.0)})


class GentleBattery(Battery):
    """Never planned to give more than 0.5 kW."""

    def build(self, model):
        flows = super().build(model)
        model.require(flows.power_kw, lower=-0.5)
        return flows


class QuietWasher(Appliance):
    """Never planned for the first six steps."""

    def build(self, model):
        flows = super().build(model)
        model.require(flows.power_kw[:6], upper=0)
        return flows
