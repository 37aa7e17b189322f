"""The policies by name, and those that follow a fixed plan. docs/simulation.md compares them."""

from collections.abc import Sequence
from pkgutil import resolve_name

from commonwatt.control.home import HomeController
from commonwatt.control.policy import Policy
from commonwatt.errors import InputError, suggestion


class Uncontrolled(Policy):
    """Nobody plans, and batteries rest."""

    self_consumption = False


class DayAhead(Policy):
    """The devices follow the plan of midnight."""

    forecasts = True

    def prepare(self, step: int, homes: Sequence[HomeController]) -> None:
        """Plan and declare in a day's first step."""
        taking_part = [home for home in homes if home.takes_part]
        since = step - self.scheduler.timeline.day_of(step).start
        if since == 0:
            self.scheduler.declare(self.scheduler.timeline.in_view(step), taking_part)
        elif self.every and since % self.every == 0:
            self.revise(self.scheduler.timeline.in_view(step), taking_part)

    def revise(self, steps: range, homes: Sequence[HomeController]) -> None:
        """What happens every few steps within the day: here, nothing."""


class Mpc(DayAhead):
    """Each member plans again by itself."""

    def revise(self, steps: range, homes: Sequence[HomeController]) -> None:
        """At the prices of midnight."""
        self.scheduler.replan_each(steps, homes)


class Renegotiate(DayAhead):
    """The community negotiates again."""

    def revise(self, steps: range, homes: Sequence[HomeController]) -> None:
        """From the last prices."""
        self.scheduler.renegotiate(steps, homes)


POLICIES = {
    "realtime": "realtime.policy:Realtime",
    "uncontrolled": "policies:Uncontrolled",
    "self_consumption": "policy:Policy",
    "community_self_consumption": "community_rule:CommunityRule",
    "day_ahead": "policies:DayAhead",
    "mpc": "policies:Mpc",
    "renegotiate": "policies:Renegotiate",
}
"""Where in this package each class is. It is imported when asked for, since numba is slow to."""


def policy_named(name: str) -> type[Policy]:
    """Raises `InputError` if there is none."""
    if name not in POLICIES:
        raise InputError(f"policy: there is no '{name}'; {suggestion(name, POLICIES)}")
    policy: type[Policy] = resolve_name(f"{__package__}.{POLICIES[name]}")
    return policy
