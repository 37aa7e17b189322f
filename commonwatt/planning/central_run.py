"""Follows the central model from outside, so that a time limit holds even if the solver's fails."""

import math
from dataclasses import replace

import numpy as np

from commonwatt.community.schema import Community
from commonwatt.coordinator.state import Round
from commonwatt.planning.options import Options
from commonwatt.results.journal import Journal
from commonwatt.results.solution import Solution, scarcity_prices
from commonwatt.runtime.central import solve_centrally
from commonwatt.runtime.links import WorkerLink
from commonwatt.runtime.placement import setup_of
from commonwatt.runtime.wire import CentralProgress, Feeders, SolveCentrally


class CentralRun:
    def __init__(
        self, community: Community, options: Options, journal: Journal, deadline: float
    ) -> None:
        self._community, self._journal, self._deadline = community, journal, deadline
        limited = community.limited_groups
        self._feeders = Feeders(
            tuple(group.id for group in limited),
            tuple(tuple(community.members_under[group.id]) for group in limited),
            tuple(group.net_range_kw for group in limited),
        )
        everyone = setup_of(community, range(len(community.members)), options.solver)
        self._order = SolveCentrally(
            everyone, community.bands, self._feeders, options.gap, deadline
        )
        self.best: Solution | None = None
        self._cost, self.bound = math.inf, -math.inf
        self.timed_out = self.infeasible = self._done = False

    def start_from(self, solution: Solution, within_limits: bool, bound: float) -> None:
        self.best, self.bound = solution, bound
        self._cost = solution.objective(self._community) if within_limits else math.inf

    def run(self, worker: WorkerLink | None) -> None:
        if worker is None:
            solve_centrally(self._order, self._hear)
            return
        news = worker.send(self._order)
        try:
            while not self._done:
                self._hear(news(self._deadline))
        except TimeoutError:
            self.timed_out = True

    def _hear(self, news: CentralProgress) -> None:
        before = self._cost, self.bound
        self._done, self.infeasible = news.done, news.bound == math.inf
        if not self.infeasible:
            self.bound = max(self.bound, news.bound)
        if news.schedule is not None and news.net_kw is not None and news.costs is not None:
            money = news.costs if news.objective_part is None else news.costs - news.objective_part
            objective_part = (
                None if news.objective_part is None else float(news.objective_part.sum())
            )
            until_duals = scarcity_prices(self._community, news.net_kw)
            found = Solution(news.schedule, news.net_kw, money, until_duals, {}, objective_part)
            if (cost := found.objective(self._community)) < self._cost:
                self.best, self._cost = found, cost
        if news.prices is not None and self.best is not None:
            prices, limits = np.split(news.prices, [len(self._community.bands)])
            congestion = dict(zip(self._feeders.names, limits, strict=True))
            self.best = replace(self.best, prices=prices, congestion=congestion)
        if (self._cost, self.bound) != before:
            self._journal.record(
                Round("central", self._cost, self._cost, min(self.bound, self._cost))
            )
