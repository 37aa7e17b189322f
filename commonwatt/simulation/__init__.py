"""A community in Mesa: forecast, negotiate, then meet what really happens, step by step."""

from commonwatt.simulation.agents import CoordinatorAgent, ProsumerAgent
from commonwatt.simulation.model import CommunityModel
from commonwatt.simulation.running.base import SetPoint

__all__ = ["CommunityModel", "CoordinatorAgent", "ProsumerAgent", "SetPoint"]
