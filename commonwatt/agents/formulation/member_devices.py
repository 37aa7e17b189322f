"""One member's devices in a model: their circuits, and the comfort that comes before cost."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from commonwatt.agents.member import Member
from commonwatt.arrays import Floats
from commonwatt.devices.base import Flows
from commonwatt.milp import integer
from commonwatt.milp.linear import Linear
from commonwatt.milp.model import Model, stack
from commonwatt.milp.solvers import get_solver
from commonwatt.milp.solvers.base import Search

_DEGREE_HOURS = 1e-4
"""Left above the least discomfort, so that rounding cannot make that impossible."""
_MOST_NODES = 2000


@dataclass(frozen=True)
class MemberDevices:
    """One member's devices as they stand in a model."""

    member: Member
    flows: list[Flows]
    """For each of its devices."""
    coupled: bool
    """Whether one device has constrained the flows of others, beyond the circuits' balances."""
    width: int
    """How many variables they have."""


def add_members(members: Sequence[Member], model: Model) -> list[MemberDevices]:
    """Add these members to a model side by side, each as comfortable as it can be."""
    added = []
    for member in members:
        added.append(build_devices(member, model))
        _keep_comfortable(member, model)
    return added


def build_devices(member: Member, model: Model) -> MemberDevices:
    """Add a member's devices to a model, and balance its circuits."""
    flows: dict[str, Flows] = {}
    width = model.width
    model.discomfort = []
    circuits: dict[str, list[Linear | Floats]] = defaultdict(list)
    for device in member.devices:
        model.device = device.id
        flow = flows[device.id] = device.build(model)
        if flow.heat_kw is not None:
            if (circuit := member.circuit_of(device)) == "cooling":
                flow.cold_kw = flow.heat_kw
                flow.heat_kw = None
            else:
                circuits[circuit].append(flow.heat_kw)
        if flow.cold_kw is not None:
            circuits["cooling"].append(flow.cold_kw)
    height = model.height
    for device in member.devices:
        model.device = device.id
        device.couple(model, flows)
    coupled = model.height > height
    model.device = None
    if model.width == width:
        model.variables(upper=0.0, size=1)  # solvers skip the rows of a model without variables
    for parts in circuits.values():
        balance = Linear.total(parts, model.horizon.steps)
        if not balance.terms:
            balance += model.variables(upper=0.0)
        model.require(balance, 0.0, 0.0)
    return MemberDevices(member, list(flows.values()), coupled, width=model.width - width)


def _keep_comfortable(member: Member, model: Model) -> None:
    """Allow the member just built no more discomfort than it cannot avoid."""
    if not model.discomfort:
        return
    own = Model(model.horizon)
    flows = build_devices(member, own).flows
    powers = [flow.power_kw for flow in flows if flow.power_kw is not None]
    own.require(Linear.total(powers, own.horizon.steps), *member.net_range_kw)
    cost = stack(own.discomfort).weighted_columns(
        np.ones(sum(d.size for d in own.discomfort)), own.width
    )
    search = Search(absolute_gap=_DEGREE_HOURS, most_nodes=_MOST_NODES)
    found = integer.solve(replace(own.problem(), cost=cost), get_solver("highs"), search).solution
    if found is not None:  # else the member has no plan at all, and the diagnosis will say why
        total = Linear.total((part.sum() for part in model.discomfort), 1)
        model.require(total, upper=float(cost @ found) + _DEGREE_HOURS)
