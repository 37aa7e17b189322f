"""What a coordinator talks to: agents or a cluster, in this process or behind a transport."""

from collections.abc import Callable
from typing import Protocol

from commonwatt.protocols.messages import Reply, Request

Pending = Callable[[], Reply]
"""Waits for a reply and returns it."""


class Node(Protocol):
    """A child in the coordinator's tree."""

    @property
    def rows(self) -> int:
        """How many offers it answers a call with."""

    @property
    def members(self) -> int:
        """How many members it speaks for."""

    def ask(self, request: Request) -> Pending:
        """Send a request. A remote node works on it while the caller asks the next one."""
