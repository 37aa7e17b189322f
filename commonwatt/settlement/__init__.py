"""Rules that divide a community's cost among its members. Subclass `Rule` for one of your own."""

from commonwatt.settlement.period import Period, Rule

__all__ = ["Period", "Rule"]
