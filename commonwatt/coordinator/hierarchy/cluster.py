"""A coordinator to its children and an agent to its parent."""

from collections.abc import Sequence

from commonwatt.coordinator.children import Children
from commonwatt.coordinator.recovery.polish import improve
from commonwatt.protocols import messages as say
from commonwatt.protocols.node import Node, Pending


class Cluster:
    """Passes prices down and one summed offer up."""

    rows = 1

    def __init__(self, nodes: Sequence[Node], hours: float) -> None:
        self.children, self.hours = Children(nodes), hours
        self.members = self.children.members

    def ask(self, request: say.Request) -> Pending:
        reply: say.Reply = None
        match request:
            case say.Forget():
                self.forget(request)
            case say.Settle():
                reply = self.settle(request)
            case _:
                reply = self.offer(request)
        return lambda: reply

    def offer(self, call: say.Call) -> say.Offers:
        if isinstance(call, say.Improve):
            return improve(self.children, call, None, self.hours).total()
        return self.children.call(call).total()

    def forget(self, request: say.Forget) -> None:
        self.children.forget(request)

    def settle(self, request: say.Settle) -> say.Statements:
        return self.children.settle(request)
