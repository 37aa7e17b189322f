"""Children that offer one flow where the negotiation has two, or two where it has one."""

from dataclasses import replace

import numpy as np

from commonwatt.protocols import messages, two_flows
from commonwatt.protocols.node import Node, Pending

_PRICED = (messages.Quote, messages.Adjust, messages.Commit, messages.Improve)


class _Adapter:
    def __init__(self, node: Node) -> None:
        self._node = node
        self.rows = node.rows
        self.members = node.members


class AllEligible(_Adapter):
    """A child that offers only its net draw, which then stands for its counted draw too."""

    def ask(self, request: messages.Request) -> Pending:
        """The child pays the prices of both flows on its one."""
        if isinstance(request, _PRICED):
            request = replace(request, price=two_flows.summed(request.price))
        if isinstance(request, messages.Adjust):
            request = replace(request, stiffness=2 * request.stiffness)
        if isinstance(request, messages.Improve):
            request = replace(request, bands=tuple(map(two_flows.narrowed, request.bands)))
        pending = self._node.ask(request)

        def widened() -> messages.Reply:
            reply = pending()
            if isinstance(reply, messages.Offers):
                return replace(reply, net_kw=two_flows.joined(reply.net_kw, reply.net_kw))
            return reply

        return widened


class NetOnly(_Adapter):
    """A child that also offers its counted draw, where every export is shared."""

    def ask(self, request: messages.Request) -> Pending:
        """The counted draw is free, and is left out of the reply."""
        if isinstance(request, _PRICED):
            free = np.zeros_like(request.price)
            request = replace(request, price=two_flows.joined(request.price, free))
        if isinstance(request, messages.Improve):
            request = replace(request, bands=tuple(map(two_flows.widened, request.bands)))
        pending = self._node.ask(request)

        def narrowed() -> messages.Reply:
            reply = pending()
            if isinstance(reply, messages.Offers):
                net_kw, _ = two_flows.halves(reply.net_kw)
                return replace(reply, net_kw=net_kw)
            if isinstance(reply, messages.Statements):
                return replace(reply, ineligible_kw=None)
            return reply

        return narrowed
