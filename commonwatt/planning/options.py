"""How a plan is to be made."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

from commonwatt.coordinator.algorithms.registry import (
    ALGORITHMS,
    DEFAULT_ALGORITHM,
    algorithm_named,
    installed_algorithms,
)
from commonwatt.errors import InputError

METHODS = (*ALGORITHMS, "central", "separated", "two-stage")
SOLVERS = ("highs", "gurobi")
MOST_WORKERS = 256
_MEMBER_STEPS_A_WORKER = 3000
"""About a third of a second of work, which is what a worker takes to start."""


@dataclass(frozen=True)
class Options:
    method: str = DEFAULT_ALGORITHM
    solver: str = "highs"
    workers: int | None = None
    gap: float = 0.001
    time_limit: float | None = None
    plan_only: bool = False
    cluster_size: int | None = None
    depth: int | None = None
    scheduler: str | None = None
    settlement: str | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            _check_plug_in(self.method)
        _check_choice("solver", self.solver, SOLVERS)
        for name, least, most in (
            ("workers", 0, MOST_WORKERS),
            ("cluster_size", 2, math.inf),
            ("depth", 1, math.inf),
        ):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int) and least <= value <= most):
                upto = "up" if most == math.inf else f"to {most}"
                raise InputError(
                    f"{name}: should be a whole number from {least} {upto}, not {value}"
                )
        if not 0 <= self.gap < 1:
            raise InputError(f"gap: should be a share such as 0.001 for 0.1%, not {self.gap}")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"time_limit: should be seconds above 0, not {self.time_limit}")

    def workers_for(self, member_steps: int) -> int:
        """How many processes to start on this machine."""
        if self.scheduler is not None:
            return 0
        if self.workers is not None:
            return self.workers
        wanted = min(cores(), member_steps // _MEMBER_STEPS_A_WORKER)
        return wanted if wanted > 1 else 0


def _check_choice(option: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{option}: there is no '{value}'; choose from {', '.join(choices)}")


def _check_plug_in(method: object) -> None:
    if ":" not in str(method):
        _check_choice("method", method, [*METHODS, *installed_algorithms()])
    try:
        algorithm_named(str(method))
    except ValueError as error:
        raise InputError(f"method: {error}") from None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
