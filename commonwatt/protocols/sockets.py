"""The two ends of a link between machines: ZeroMQ over TCP, always with CURVE."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from commonwatt.errors import CommonwattError
from commonwatt.protocols.addresses import (
    EVERY_INTERFACE,
    Endpoint,
    Resolver,
    hosts_to_bind,
    look_up,
)
from commonwatt.protocols.guard import start_guard
from commonwatt.protocols.keys import public_of

MOST_BYTES = 64_000_000
"""ZeroMQ closes a connection on which a longer frame starts, before reading it."""
_QUIET_SECONDS = 5.0
_DOMAIN = "commonwatt"
_QUEUED = 100
_BACKLOG = 4096
_PING_SECONDS = 10.0
_DEAD_SECONDS = 20.0
"""A server closes a connection on which nothing arrives for this long after a ping."""
_MONITOR_ADDRESS = "inproc://disconnections"


def _socket(context: zmq.Context[Any], kind: int, secret: bytes) -> zmq.Socket[bytes]:
    made: zmq.Socket[bytes] = context.socket(kind)
    made.curve_secretkey = secret
    made.maxmsgsize = MOST_BYTES
    made.linger = 500
    made.sndhwm = made.rcvhwm = _QUEUED
    return made


def _has_message(link: zmq.Socket[bytes]) -> bool:
    """Cheaper than `poll`, which matters with thousands of greetings a second."""
    return bool(int(link.get(zmq.EVENTS)) & zmq.POLLIN.value)


@dataclass(frozen=True)
class Arrival:
    """One message that reached a server."""

    key: str
    """The sender's public key, as the handshake proved it."""
    route: bytes
    """What `Server.send` needs in order to answer."""
    frames: list[bytes]


class Server:
    """Admits the keys that `admits` says yes to, and tells which key sent each message."""

    def __init__(
        self, address: str, secret: bytes, admits: Callable[[str], bool], closed: Callable[[], None]
    ) -> None:
        self._context: zmq.Context[Any] = zmq.Context()
        self._closed = closed
        start_guard(self._context, admits)
        self._socket = _socket(self._context, zmq.ROUTER, secret)
        self._socket.curve_server = True
        self._socket.zap_domain = _DOMAIN.encode()
        self._socket.backlog = _BACKLOG
        self._socket.heartbeat_ivl = int(1e3 * _PING_SECONDS)
        self._socket.heartbeat_timeout = int(1e3 * _DEAD_SECONDS)
        # With heartbeats, a full receive queue can abort the process (libzmq issues 3596, 3937).
        self._socket.rcvhwm = 0
        self._socket.monitor(_MONITOR_ADDRESS, zmq.EVENT_DISCONNECTED)
        self._monitor = self._context.socket(zmq.PAIR)
        self._monitor.rcvhwm = 0  # a full queue of events would stall every connection
        self._monitor.connect(_MONITOR_ADDRESS)
        try:
            self.addresses = self._bind(Endpoint.parse(address))
            """Those on which it listens."""
        except (zmq.ZMQError, OSError) as error:
            self.close()
            raise CommonwattError(f"cannot listen on {address}: {error}") from None

    def receive(self, seconds: float) -> Arrival | None:
        """The next message, or None if none comes in this time."""
        while _has_message(self._monitor):
            recv_monitor_message(self._monitor)
            self._closed()
        if not (_has_message(self._socket) or self._socket.poll(int(1e3 * seconds))):
            return None
        route, *frames = self._socket.recv_multipart(copy=False)
        key = str(frames[0].get("User-Id"))
        return Arrival(key=key, route=route.bytes, frames=[frame.bytes for frame in frames])

    def send(self, route: bytes, frame: bytes) -> None:
        """Send a frame along the route of an earlier arrival. It is dropped if that has closed."""
        self._socket.send_multipart([route, frame])

    def close(self) -> None:
        """Stop the guard's thread and close every connection."""
        self._socket.disable_monitor()
        self._monitor.close(0)
        self._socket.close()
        self._context.term()

    def _bind(self, endpoint: Endpoint) -> list[str]:
        """A name may also have addresses that are not this machine's, which are passed over."""
        bound = []
        failures = []
        for host in hosts_to_bind(endpoint.host, look_up(endpoint.host)):
            local = Endpoint(host=host, port=endpoint.port)
            self._socket.ipv6 = local.is_ipv6 or host == EVERY_INTERFACE
            try:
                self._socket.bind(str(local))
                bound.append(str(local))
            except zmq.ZMQError as error:
                if error.errno == zmq.EADDRINUSE:
                    raise
                failures.append(str(error))
        if not bound:
            everywhere = Endpoint(host=EVERY_INTERFACE, port=endpoint.port)
            raise OSError(f"{'; '.join(failures)}; behind NAT, set listen to {everywhere}")
        return bound


class Uplink:
    """Connects, and connects again, to one server. What cannot be sent now is dropped.

    ZeroMQ is given IP addresses only, each in turn. Of a name it would try just one address, and
    each new socket would wait for a lookup of its own.
    """

    def __init__(self, address: str, server_key: str, secret: bytes) -> None:
        self._context: zmq.Context[Any] = zmq.Context()
        self._server = Endpoint.parse(address)
        self._server_key = server_key
        self._secret = secret
        self._resolver = Resolver(self._server.host)
        self._attempts = 0
        self._connecting = False
        self._unanswered = 0.0
        self._renew()

    @property
    def lookup_failure(self) -> str | None:
        """Why the server's name could not be looked up, unless the server was heard since."""
        return self._resolver.failure

    def send(self, frame: bytes) -> bool:
        """Send without blocking. False if the frame was dropped."""
        self._unanswered = self._unanswered or time.monotonic()
        with suppress(zmq.Again):
            self._socket.send(frame, zmq.NOBLOCK)
            return True
        return False

    def receive(self, seconds: float) -> bytes | None:
        """The next frame, or None if none comes in this time. A long silence renews the link."""
        self._connect_once_resolved()
        if self._socket.poll(int(1e3 * seconds)):
            self._unanswered = 0.0
            self._resolver.failure = None
            return self._socket.recv()
        if self._unanswered and time.monotonic() > self._unanswered + _QUIET_SECONDS:
            # ZeroMQ gives up after a refused key, and may not notice a dead line for hours.
            self._socket.close(0)
            self._renew()
        return None

    def close(self) -> None:
        """Close the connection."""
        self._context.destroy()

    def _renew(self) -> None:
        self._socket = link = _socket(self._context, zmq.DEALER, self._secret)
        link.curve_publickey = bytes.fromhex(public_of(self._secret))
        link.curve_serverkey = bytes.fromhex(self._server_key)
        link.immediate = True
        self._connecting = False
        self._unanswered = 0.0
        self._resolver.refresh()
        self._connect_once_resolved()

    def _connect_once_resolved(self) -> None:
        addresses = self._resolver.addresses
        if self._connecting or not addresses:
            return
        remote = Endpoint(host=addresses[self._attempts % len(addresses)], port=self._server.port)
        self._socket.ipv6 = remote.is_ipv6
        self._socket.connect(str(remote))
        self._attempts += 1
        self._connecting = True
        self._unanswered = 0.0
