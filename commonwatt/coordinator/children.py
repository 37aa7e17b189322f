"""A coordinator's children, asked together."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from commonwatt.protocols.messages import (
    Blend,
    Call,
    Forget,
    Offers,
    Reply,
    Request,
    Settle,
    Statements,
)
from commonwatt.protocols.node import Node


class Children:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        self.rows = sum(node.rows for node in nodes)
        self.members = sum(node.members for node in nodes)

    def call(self, call: Call) -> Offers:
        return Offers.joined([reply for reply in self._ask(call) if isinstance(reply, Offers)])

    def forget(self, request: Forget) -> None:
        self._ask(request)

    def settle(self, request: Settle) -> Statements:
        replies = self._ask(request)
        return Statements.joined([reply for reply in replies if isinstance(reply, Statements)])

    def _ask(self, request: Request) -> list[Reply]:
        requests = [request] * len(self._nodes)
        if isinstance(request, Blend) and len(request.weights) > 1:
            ends = accumulate(node.rows for node in self._nodes)
            requests = [
                replace(request, weights=request.weights[end - node.rows : end])
                for node, end in zip(self._nodes, ends, strict=True)
            ]
        pending = [node.ask(own) for node, own in zip(self._nodes, requests, strict=True)]
        return [wait() for wait in pending]
