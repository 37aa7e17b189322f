"""Collects what is wrong with a plan."""

from dataclasses import dataclass

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.inputs.time.horizon import Horizon

TOLERANCE = 1e-4
"""In kW or kWh: well above the six decimals of a schedule, well below anything physical."""


@dataclass(frozen=True)
class Rows:
    """One device's columns of schedule.csv."""

    power: Floats
    heat: Floats
    stored: Floats


@dataclass
class Findings:
    """The faults found so far, and the place that the next ones belong to."""

    horizon: Horizon
    place: str
    faults: list[str]

    def at(self, place: str) -> "Findings":
        """The same list of faults, for another place."""
        return Findings(self.horizon, place, self.faults)

    def fault(self, text: str) -> None:
        """Note a fault."""
        self.faults.append(f"{self.place}: {text}")

    def between(
        self,
        what: str,
        values: Floats,
        low: Floats | float,
        high: Floats | float,
        tolerance: float = TOLERANCE,
    ) -> None:
        """Note a fault at the first step in which the values leave their range."""
        fine = (values >= low - tolerance) & (values <= high + tolerance)
        if np.count_nonzero(fine) < fine.size:
            step = int(np.argmin(fine))
            least, most = (np.broadcast_to(side, values.shape)[step] + 0.0 for side in (low, high))
            wanted = f"{least:.6g}" if least == most else f"from {least:.6g} to {most:.6g}"
            when = self.horizon.label(step)
            self.fault(f"{what} is {values[step] + 0.0:.6g} at {when}, but should be {wanted}")

    def equal(self, what: str, values: Floats, expected: Floats | float) -> None:
        """Note a fault at the first step in which the values are not as expected."""
        self.between(what, values, expected, expected)

    def kwh(self, kw: Floats) -> float:
        """The energy of this power over the horizon."""
        return float(kw.sum()) * self.horizon.step_hours
