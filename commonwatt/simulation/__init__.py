"""A community in Mesa: forecast, negotiate, then meet what really happens, step by step."""

from commonwatt.devices.dynamics import SetPoint
from commonwatt.simulation.agents import CoordinatorAgent, ProsumerAgent
from commonwatt.simulation.model import CommunityModel

__all__ = ["CommunityModel", "CoordinatorAgent", "ProsumerAgent", "SetPoint"]
