"""Every shortcut for a home's problem, against the general MILP on random homes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import commonwatt
from commonwatt.agents.formulation.device_model import DeviceModel
from commonwatt.agents.formulation.directions import Directions
from commonwatt.agents.formulation.subproblem import Subproblem
from commonwatt.agents.strategies.plans import Relaxed, real_plans
from commonwatt.milp import integer
from commonwatt.milp.branching import branch
from commonwatt.milp.model import Model
from commonwatt.milp.solvers import get_solver
from commonwatt.milp.solvers.base import Search
from commonwatt.runtime.placement import terms_of
from tests.support import community, device, random_document

HIGHS = get_solver("highs")


def subproblem_of(some):
    return terms_of(some).subproblem(DeviceModel(some.members, Model(some.horizon)))


def optimum(problem):
    return problem.cost @ integer.solve(problem, HIGHS, Search()).solution


@pytest.mark.parametrize("seed", range(40))
def test_real_plans_and_their_bounds_match_the_milp(seed):
    random = commonwatt.build(random_document(seed))
    subproblem, price = subproblem_of(random), random.sharing_value / 3
    relaxed = Relaxed.of(subproblem, HIGHS.relaxation(subproblem.problem), price)
    plan, bounds = real_plans(subproblem, relaxed, HIGHS, 0.0, math.inf, None)
    best = optimum(replace(subproblem.problem, cost=relaxed.cost))
    assert not subproblem.fractional(plan).any()
    assert relaxed.cost @ plan == approx(best, abs=1e-5)
    assert bounds.sum() == approx(best + subproblem.offset_at(price).sum(), abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("nodes", [2, 9])
def test_an_unfinished_branching_still_bounds_the_optimum(seed, nodes):
    problem = subproblem_of(commonwatt.build(random_document(seed))).problem
    assert branch(problem, HIGHS, Search(), nodes).bound <= optimum(problem) + 1e-7


@pytest.mark.parametrize("seed", range(30))
def test_the_cuts_at_the_meter_remove_no_real_plan(seed, monkeypatch):
    random = commonwatt.build(random_document(seed))
    with_cuts = optimum(subproblem_of(random).problem)
    add = Directions.added_to

    def without_rows(self, problem, *meters):
        rows = {key: getattr(problem, key) for key in ("matrix", "row_lower", "row_upper")}
        return replace(add(self, problem, *meters), **rows)

    monkeypatch.setattr(Directions, "added_to", without_rows)
    monkeypatch.setattr(Subproblem, "_charge_switching_on", lambda *_: None)
    assert with_cuts == approx(optimum(subproblem_of(random).problem), abs=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_the_tank_programme_bounds_the_milp_from_just_below(seed):
    luck, steps = np.random.default_rng(seed), 12
    tank = {
        "capacity_kwh": luck.uniform(9, 15),
        "soc_min": 0.1,
        "soc_initial": luck.uniform(0.1, 0.6),
    }
    pump = {"min_load": luck.uniform(0.2, 0.6), "startup_cost": luck.choice([0, 0.05, 0.3])}
    devices = [
        device("heat_demand", power_kw=luck.uniform(0, 3, steps) * (luck.random(steps) < 0.8)),
        device("thermal_store", loss_per_hour=luck.choice([0, 0.005, 0.05]), **tank),
        device("heat_pump", electric_kw=2, cop=luck.uniform(2, 4, steps), **pump),
    ]
    keys = {"steps": steps, "minutes": int(luck.choice([30, 60])), "sharing": {"fee_per_kwh": 9}}
    subproblem = subproblem_of(
        community({"home": devices}, buy=luck.uniform(-0.1, 0.4, steps), **keys)
    )
    problem, [pair] = subproblem.problem, subproblem.devices.tanks
    bound, _ = pair.cheapest(problem, problem.cost[pair.power])
    assert optimum(problem) - 0.01 <= bound <= optimum(problem) + 1e-9
