"""Compare the negotiation with the central model on seeded communities of 2 to 12 members.

Run it from the repository's root, since it borrows the tests' random communities:

    python -m runs.small_communities              seeds 0 to 99
    python -m runs.small_communities 200 300      other seeds

The central model is left out where the negotiation's own bound settles the matter.
"""

import argparse
import time
from typing import Any

import numpy as np

import commonwatt
from commonwatt.tolerances import relative_gap
from tests.support import random_document, rich_document

TARGET = 0.005
SECONDS = 20.0
"""The time limit of either method."""
SHARING = ({}, {"fee_per_kwh": 0.05}, {"rule": "incentive", "incentive_per_kwh": 0.11})


def document(seed: int) -> dict[str, Any]:
    """Random devices over a few steps, or generated homes over a day; half have group limits."""
    luck = np.random.default_rng([seed, 2])
    size = int(luck.integers(2, 13))
    limits = bool(luck.integers(2))
    if seed % 4 < 2:
        return (rich_document if seed % 4 else random_document)(seed, limits, size)
    date = f"2024-{luck.integers(1, 13):02}-17"
    homes = commonwatt.generate(size, seed, date=date, feeders=int(limits), on_off=seed % 4 == 3)
    return homes | {"sharing": SHARING[luck.integers(len(SHARING))]}


def value_and_gap(plan: commonwatt.Plan) -> tuple[float, float | None]:
    """What the plan minimises, which need not be its cost, and its proved gap."""
    if plan.objective:
        return plan.objective["value"], plan.objective["gap"]
    return plan.cost, plan.gap


def compare(seed: int) -> bool | None:
    """Print one line, and return whether the target is met. None if that cannot be told."""
    community = commonwatt.build(document(seed))
    line = f"seed {seed:3}  {len(community.members):2} members"
    began = time.process_time()
    try:
        plan = commonwatt.plan(community, plan_only=True, workers=0, time_limit=SECONDS)
    except commonwatt.InfeasibleError:
        print(f"{line}  proved to have no plan", flush=True)
        return None
    except commonwatt.CommonwattError:
        print(f"{line}  no plan found  MISSED", flush=True)
        return False
    value, gap = value_and_gap(plan)
    line += f"  {time.process_time() - began:5.1f} s"
    if gap is not None and gap <= TARGET:
        print(f"{line}  proved within {gap:.2%}", flush=True)
        return True
    try:
        central = commonwatt.plan(community, "central", plan_only=True, time_limit=SECONDS)
    except commonwatt.CommonwattError:
        print(f"{line}  has a plan, but central found none to compare it with", flush=True)
        return None
    reference, _ = value_and_gap(central)
    above = relative_gap(value, reference)
    verdict = "" if above <= TARGET else "  MISSED"
    print(f"{line}  {above:.2%} above central ({central.status}){verdict}", flush=True)
    return above <= TARGET


def main() -> None:
    """Compare a range of seeds, and print the count."""
    parser = argparse.ArgumentParser(description="Compare small negotiations with central.")
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("end", type=int, nargs="?", default=100, help="the seed after the last")
    arguments = parser.parse_args()
    results = [compare(seed) for seed in range(arguments.first, arguments.end)]
    planned = [met for met in results if met is not None]
    print(f"{sum(planned)} of {len(planned)} within {TARGET:.1%} of the central model")


if __name__ == "__main__":
    main()
