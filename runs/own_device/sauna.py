"""A device of one's own. With this folder on PYTHONPATH, spa.yaml can use it."""

from commonwatt.devices import Device, Findings, Flows, Model, Rows


class Sauna(Device):
    """Takes `energy_kwh` in the horizon, whenever that is cheapest."""

    power_kw: float
    energy_kwh: float

    def build(self, model: Model) -> Flows:
        """One variable a step for the power, and one constraint on their sum."""

        def explain(step: int, short_kwh: float) -> str:
            return f"energy_kwh is {short_kwh:g} kWh out of reach by {model.horizon.label(step)}"

        power = model.variables(upper=self.power_kw)
        taken = power * model.horizon.step_hours + model.shortfall(explain)
        model.require(taken.sum(), self.energy_kwh, self.energy_kwh)
        return Flows(power_kw=power)

    def audit(self, rows: Rows, check: Findings) -> float:
        """For `verify`. Returns the running cost."""
        check.between("power_kw", rows.power, 0, self.power_kw)
        if abs(check.kwh(rows.power) - self.energy_kwh) > 1e-4:
            check.fault("does not get its energy_kwh")
        return 0.0
