"""A tight relaxation for steps in which exporting earns more than importing costs.

There a relaxed meter would import what its devices draw and export what they make, both at
once. Let z be the share of the step spent importing, and q the part of each flow p that falls
into that share. Any real plan has z = 0 or 1 and meets
    imported <= fixed draw * z + sum of q,    q <= most * z,    q <= p - least * (1 - z)
which leaves the relaxation almost nothing to gain.
"""

from dataclasses import replace

import numpy as np

from commonwatt.agents.formulation.device_model import DeviceModel
from commonwatt.arrays import Bools, Floats, Ints
from commonwatt.milp.problem import Problem
from commonwatt.milp.sparse import Sparse


class Directions:
    """The variables z and q, and their rows, for the steps in which a meter needs them."""

    def __init__(self, devices: DeviceModel, steps: Bools) -> None:
        """`steps` has a row for each member."""
        self._devices = devices
        self._steps = steps
        power = devices.power.matrix
        count = devices.horizon.steps
        capped = np.isfinite(devices.most_running_kw).repeat(count)
        # A battery's two directions are separate flows, or they would cancel at no cost.
        feeding = (power.values < 0) & ~capped[power.rows]
        flows = Sparse(
            2 * power.height, power.rows + feeding * power.height, power.columns, power.values
        )
        least, most = flows.extremes(devices.problem.lower, devices.problem.upper)
        for extreme, known in zip((least, most), devices.power_range(), strict=True):
            extreme[: power.height][capped] = (known - devices.power.constant).ravel()[capped]
        place = np.where(steps, np.cumsum(steps).reshape(steps.shape) - 1, -1)
        step_of_flow = np.tile(place[devices.device_owner].ravel(), 2)
        used = (step_of_flow >= 0) & ((least != 0) | (most != 0))
        self._flows = flows.take(used)
        self._step = step_of_flow[used]
        self._least = least[used]
        self._most = most[used]
        members, _ = np.nonzero(steps)
        self.owner: Ints = np.concatenate([members, members[self._step]])
        """The member of each variable that `added_to` adds."""

    def added_to(self, problem: Problem, imported: Ints, exported: Ints) -> Problem:
        """The problem with these variables and rows. The columns given are those steps' meters."""
        pick = Sparse.picking
        least = self._least
        most = self._most
        problem, share = problem.with_variables(np.zeros(len(imported)), upper=1.0)
        problem, part = problem.with_variables(0 * least, np.minimum(least, 0), np.maximum(most, 0))
        most_in = problem.upper[imported]
        most_out = problem.upper[exported]
        fixed_kw = self._devices.net.constant[self._steps]
        flow_share = share[self._step]
        parts = pick(part, -1.0).summed_into(self._step, len(share))
        for rows, upper in (
            (pick(imported) + pick(share, -most_in), 0.0),
            (pick(exported) + pick(share, most_out), most_out),
            (pick(imported) + pick(share, -fixed_kw) + parts, 0.0),
            (pick(part) + pick(flow_share, -most), 0.0),
            (
                pick(part) + pick(flow_share, -least) + self._flows.scaled(-np.ones(len(part))),
                -least,
            ),
        ):
            problem = problem.with_rows(rows, -np.inf, upper)
        return replace(
            problem,
            exclusive=np.concatenate([problem.exclusive, [imported, exported]], axis=1),
            tempting=np.concatenate([problem.tempting, np.ones(len(imported), bool)]),
        )

    def values(self, solution: Floats, net_kw: Floats) -> Floats:
        """The added variables in a real plan."""
        importing = (net_kw[self._steps] > 0).astype(float)
        return np.concatenate([importing, (self._flows @ solution) * importing[self._step]])
