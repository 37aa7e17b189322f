"""When the community plans, and how. docs/simulation.md compares the policies."""

from collections.abc import Sequence

from commonwatt.control.home import HomeController
from commonwatt.control.scheduler import Scheduler
from commonwatt.errors import InputError, suggestion


class Policy:
    """Nobody plans: each device follows its own rule."""

    self_consumption = True
    """Whether a battery without a set point follows the self-consumption rule, or rests."""
    forecasts = False
    """Whether it needs any."""

    def __init__(self, scheduler: Scheduler, every: int) -> None:
        self.scheduler = scheduler
        self.every = every
        """The steps between two plans within a day."""

    def prepare(self, step: int, homes: Sequence[HomeController]) -> None:
        """Settle the set points for this step of the homes that take part."""


class Uncontrolled(Policy):
    """Nobody plans, and batteries rest."""

    self_consumption = False


class DayAhead(Policy):
    """The devices follow the plan of midnight."""

    forecasts = True

    def prepare(self, step: int, homes: Sequence[HomeController]) -> None:
        """Plan and declare in a day's first step."""
        since = step - self.scheduler.timeline.day_of(step).start
        if since == 0:
            self.scheduler.declare(step, homes)
        elif since % self.every == 0:
            self.revise(step, homes)

    def revise(self, step: int, homes: Sequence[HomeController]) -> None:
        """What happens every few steps within the day: here, nothing."""


class Mpc(DayAhead):
    """Each member plans again by itself."""

    def revise(self, step: int, homes: Sequence[HomeController]) -> None:
        """At the prices of midnight."""
        self.scheduler.replan_each(step, homes)


class Renegotiate(DayAhead):
    """The community negotiates again."""

    def revise(self, step: int, homes: Sequence[HomeController]) -> None:
        """From the last prices."""
        self.scheduler.renegotiate(step, homes)


POLICIES: dict[str, type[Policy]] = {
    "uncontrolled": Uncontrolled,
    "self_consumption": Policy,
    "day_ahead": DayAhead,
    "mpc": Mpc,
    "renegotiate": Renegotiate,
}


def policy_named(name: str) -> type[Policy]:
    """Raises `InputError` if there is none."""
    if name not in POLICIES:
        raise InputError(f"policy: there is no '{name}'; {suggestion(name, POLICIES)}")
    return POLICIES[name]
