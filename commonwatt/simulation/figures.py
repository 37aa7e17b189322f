"""What a simulation counts: by step for the community, and by day for each member."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats, Ints


class StepFigures(NamedTuple):
    """The community in one step: a row of steps.csv."""

    consumed_kw: float
    generated_kw: float
    storage_kw: float
    net_kw: float
    declared_kw: float
    alone_kw: float
    shared_kw: float
    stored_kwh: float
    buy: float
    sell: float
    import_price: float
    cost: float
    alone: float
    over_limit_kw: float
    """Beyond the groups' limits, summed over the groups."""


@dataclass(kw_only=True)
class Figures:
    """Over some time, with an entry for each of some members or days. All add up but the peak."""

    cost: Floats
    alone: Floats
    import_kwh: Floats
    export_kwh: Floats
    generated_kwh: Floats
    consumed_kwh: Floats
    peak_kw: Floats
    imbalance_kwh: Floats
    imbalance_cost: Floats
    starts: Floats
    discomfort_degree_hours: Floats
    unmet_kwh: Floats
    co2_kg: Floats
    stores_cost: Floats
    """The part of the cost that makes up for ending with emptier stores than the twin."""
    true_up: Floats
    """The part of the cost that a month's end added, or if negative paid back."""
    sharing_saving: Floats
    """What sharing alone would save: with every device run as in the twin."""

    @staticmethod
    def zeros(count: int) -> Figures:
        """Of so many members before their first step."""
        return Figures(**{name: np.zeros(count) for name in FIGURE_NAMES})

    @staticmethod
    def joined(parts: Sequence[Figures]) -> Figures:
        """The entries of all parts, one after the other."""
        parts = parts or [Figures.zeros(0)]
        columns = {name: [getattr(part, name) for part in parts] for name in FIGURE_NAMES}
        return Figures(**{name: np.concatenate(column) for name, column in columns.items()})

    def add(self, entries: Ints, more: Figures) -> None:
        """Count each entry of `more` towards the one that `entries` names for it."""
        for name in FIGURE_NAMES:
            combine = np.maximum if name == "peak_kw" else np.add
            combine.at(getattr(self, name), entries, getattr(more, name))

    def total(self) -> Figures:
        """All entries counted into one."""
        total = Figures.zeros(1)
        total.add(np.zeros(len(self.cost), int), self)
        return total


FIGURE_NAMES = tuple(figure.name for figure in fields(Figures))


@dataclass
class DayFigures:
    """One day, of each member that was there and of the community."""

    members: list[str] = field(default_factory=list)
    by_member: Figures = field(default_factory=lambda: Figures.zeros(0))
    community: Figures = field(default_factory=lambda: Figures.zeros(1))

    def charge(self, name: str, figures: Figures) -> None:
        """Add one entry to the figures of a member, whether it was there on this day or not."""
        if name not in self.members:
            self.members = [*self.members, name]
            self.by_member = Figures.joined([self.by_member, Figures.zeros(1)])
        self.by_member.add(np.array([self.members.index(name)]), figures)
        self.community.add(np.zeros(1, int), figures)
