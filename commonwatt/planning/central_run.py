"""Follows the central model from outside, so that a time limit holds even if the solver's fails."""

import math
from dataclasses import replace

from commonwatt.community.coupling import negotiated_bands, prices_by_band
from commonwatt.community.schema import Community
from commonwatt.coordinator.state import Round
from commonwatt.planning.options import Options
from commonwatt.results.run_log import RunLog
from commonwatt.results.solution import Solution, scarcity_prices
from commonwatt.runtime.central import solve_centrally
from commonwatt.runtime.links import WorkerLink
from commonwatt.runtime.placement import setup_of
from commonwatt.runtime.wire import CentralProgress, Feeders, SolveCentrally


class CentralRun:
    """Keeps the best plan and the best bound that the central model has reported."""

    def __init__(
        self, community: Community, options: Options, run_log: RunLog, deadline: float
    ) -> None:
        self._community = community
        self._run_log = run_log
        self._deadline = deadline
        limited = community.limited_groups
        self._feeders = Feeders(
            names=tuple(group.id for group in limited),
            members=tuple(tuple(community.members_under[group.id]) for group in limited),
            limits_kw=tuple(group.net_range_kw for group in limited),
        )
        everyone = setup_of(community, range(len(community.members)), options.solver)
        self._order = SolveCentrally(
            everyone, negotiated_bands(community), self._feeders, options.gap, deadline
        )
        self.best: Solution | None = None
        self._cost = math.inf
        self.bound = -math.inf
        self.timed_out = self.infeasible = self._done = False

    def start_from(self, solution: Solution, within_limits: bool, bound: float) -> None:
        """Take a plan to fall back on. If it breaks a limit, any central plan replaces it."""
        self.best = solution
        self.bound = bound
        self._cost = solution.objective(self._community) if within_limits else math.inf

    @property
    def found(self) -> bool:
        """Whether its best plan keeps the limits."""
        return self._cost < math.inf

    def run(self, worker: WorkerLink | None) -> None:
        """Solve in this process, or in a worker that is left behind at the deadline."""
        if worker is None:
            solve_centrally(self._order, self._receive)
            return
        progress = worker.send(self._order)
        try:
            while not self._done:
                self._receive(progress(self._deadline))
        except TimeoutError:
            self.timed_out = True

    def _receive(self, progress: CentralProgress) -> None:
        before = self._cost, self.bound
        self._done = progress.done
        self.infeasible = progress.bound == math.inf
        if progress.comfort_gives_way:
            self.bound = -math.inf
        if not self.infeasible:
            self.bound = max(self.bound, progress.bound)
        if (
            progress.schedule is not None
            and progress.net_kw is not None
            and progress.costs is not None
        ):
            money = (
                progress.costs
                if progress.objective_part is None
                else progress.costs - progress.objective_part
            )
            objective_part = (
                None if progress.objective_part is None else float(progress.objective_part.sum())
            )
            until_duals = scarcity_prices(self._community, progress.net_kw, progress.ineligible_kw)
            found = Solution(
                schedule=progress.schedule,
                net_kw=progress.net_kw,
                private_costs=money,
                prices=until_duals,
                objective_part=objective_part,
                ineligible_kw=progress.ineligible_kw,
            )
            if (cost := found.objective(self._community)) < self._cost:
                self.best = found
                self._cost = cost
        if (
            progress.prices is not None
            and progress.congestion is not None
            and self.best is not None
        ):
            prices = prices_by_band(self._community, progress.prices)
            congestion = dict(zip(self._feeders.names, progress.congestion, strict=True))
            self.best = replace(self.best, prices=prices, congestion=congestion)
        if (self._cost, self.bound) != before:
            self._run_log.record(
                Round(
                    "central",
                    cost=self._cost,
                    best_cost=self._cost,
                    lower_bound=min(self.bound, self._cost),
                )
            )
