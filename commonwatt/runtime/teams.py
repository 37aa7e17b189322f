"""Gives members their agents: a compiled fleet for the plain homes, and MILPs for the others."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from commonwatt.agents.agents import Agents, Terms
from commonwatt.agents.compiled.plain import PlainHomes
from commonwatt.agents.member import Member
from commonwatt.coordinator.children import Children
from commonwatt.devices.schedule import Schedule
from commonwatt.milp.solvers import BACKENDS
from commonwatt.protocols import messages
from commonwatt.protocols.node import Node, Pending

_LEAST_MEMBER_STEPS = 14_000
"""Of plain homes. With fewer, loading the compiled code takes longer than it saves."""
_SAMPLE = 200


class MembersNode(Node, Protocol):
    """A node with a row for each of its members."""

    def schedule(self, offer: str) -> Schedule:
        """What the devices do behind an offer, in the order in which the members were given."""


def plain_share(members: Sequence[Member], terms: Terms) -> float:
    """Of the homes that a fleet would answer for, by a sample; 0 if one would not repay loading."""
    if len(members) * terms.horizon.steps < _LEAST_MEMBER_STEPS:
        return 0.0
    sample = np.random.default_rng(0).permutation(len(members))[:_SAMPLE].tolist()
    plain = PlainHomes(terms)
    share = sum(members[position] in plain for position in sample) / len(sample)
    return share if share * len(members) * terms.horizon.steps >= _LEAST_MEMBER_STEPS else 0.0


def agents_for(members: Sequence[Member], terms: Terms, solver: str) -> MembersNode:
    """With a fleet for as many of them as it can answer for."""
    from commonwatt.agents.compiled.fleet import Fleet

    plain = PlainHomes(terms)
    is_plain = np.array([member in plain for member in members])
    if is_plain.all():
        return Fleet(members, terms, solver)
    others = np.flatnonzero(~is_plain)
    teams = np.array_split(others, -(-len(others) // BACKENDS[solver].team_size))
    nodes: list[MembersNode] = [Agents([members[k] for k in team], terms, solver) for team in teams]
    if is_plain.any():
        nodes.append(Fleet([members[k] for k in np.flatnonzero(is_plain).tolist()], terms, solver))
    positions = np.concatenate([others, np.flatnonzero(is_plain)])
    owners = positions.repeat([len(members[k].devices) for k in positions])
    return _SideBySide(nodes, np.argsort(owners, kind="stable").tolist())


class _SideBySide:
    """Several nodes as one, with all their rows."""

    def __init__(self, nodes: Sequence[MembersNode], device_order: list[int]) -> None:
        self._nodes = nodes
        self._device_order = device_order
        self._children = Children(nodes)
        self.rows = self.members = self._children.rows

    def ask(self, request: messages.Request) -> Pending:
        reply: messages.Reply = None
        if isinstance(request, messages.Forget):
            self._children.forget(request)
        elif isinstance(request, messages.Settle):
            reply = self._children.settle(request)
        else:
            reply = self._children.call(request)
        return lambda: reply

    def schedule(self, offer: str) -> Schedule:
        joined = Schedule.joined([node.schedule(offer) for node in self._nodes])
        return joined.rows(self._device_order)
