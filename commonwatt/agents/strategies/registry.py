"""The strategies, and which of them a member gets."""

from commonwatt.agents.formulation.member_devices import MemberDevices
from commonwatt.agents.strategies.base import Strategy
from commonwatt.agents.strategies.heat_pump_programme import HeatPumpProgramme
from commonwatt.inputs.time.horizon import Horizon

STRATEGIES: tuple[type[Strategy], ...] = (HeatPumpProgramme,)


def strategy_for(devices: MemberDevices, horizon: Horizon) -> Strategy | None:
    """The first strategy that applies to a member. Without one, branch and bound does it all."""
    for kind in STRATEGIES:
        if (strategy := kind.applied_to(devices, horizon)) is not None:
            return strategy
    return None
