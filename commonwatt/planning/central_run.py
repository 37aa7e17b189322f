"""Follows the central model from outside, so that a time limit holds even if the solver's fails."""

import math
from dataclasses import replace

import numpy as np

from commonwatt.community.schema import Community
from commonwatt.coordinator.state import Round
from commonwatt.planning.central import solve_centrally
from commonwatt.planning.journal import Journal
from commonwatt.planning.links import WorkerLink
from commonwatt.planning.options import Options
from commonwatt.planning.placement import households
from commonwatt.planning.solution import Solution
from commonwatt.planning.wire import CentralNews, Feeders, SolveCentrally


class CentralRun:
    def __init__(
        self, community: Community, options: Options, journal: Journal, deadline: float
    ) -> None:
        self._community, self._journal, self._deadline = community, journal, deadline
        limited = [g for g in community.groups if np.isfinite(g.net_range_kw).any()]
        self._feeders = Feeders(
            tuple(group.id for group in limited),
            tuple(tuple(community.members_under[group.id]) for group in limited),
            tuple(group.net_range_kw for group in limited),
        )
        everyone = households(community, range(len(community.members)), options.solver)
        self._order = SolveCentrally(everyone, self._feeders, options.gap, deadline)
        self.best: Solution | None = None
        self._cost, self.bound = math.inf, -math.inf
        self.timed_out = self.infeasible = self._done = False

    def start_from(self, solution: Solution, within_limits: bool, bound: float) -> None:
        self.best, self.bound = solution, bound
        self._cost = solution.cost(self._community) if within_limits else math.inf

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

    def _hear(self, news: CentralNews) -> None:
        before, value = (self._cost, self.bound), self._community.sharing_value
        self._done, self.infeasible = news.done, news.bound == math.inf
        if not self.infeasible:
            self.bound = max(self.bound, news.bound)
        if news.schedule is not None and news.net_kw is not None and news.costs is not None:
            # Until the duals arrive, the scarcer side of each step gets the whole value.
            price = value * (1 + np.sign(news.net_kw.sum(axis=0).round(6))) / 2
            found = Solution(news.schedule, news.net_kw, news.costs, price[None])
            if (cost := found.cost(self._community)) < self._cost:
                self.best, self._cost = found, cost
        if news.prices is not None and self.best is not None:
            congestion = dict(zip(self._feeders.names, news.prices[1:], strict=True))
            self.best = replace(
                self.best, prices=news.prices[:1].clip(0, value), congestion=congestion
            )
        if (self._cost, self.bound) != before:
            self._journal.record(
                Round("central", self._cost, self._cost, min(self.bound, self._cost))
            )
