"""The two ends of a link between machines: ZeroMQ over TCP, always with CURVE."""

import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from commonwatt.errors import CommonwattError
from commonwatt.protocols.keys import public_key, public_of

MOST_BYTES = 64_000_000
"""ZeroMQ closes a connection on which a longer frame starts, before reading it."""
_QUIET_SECONDS = 5.0
_DOMAIN = "commonwatt"
_QUEUED = 100


def _socket(context: zmq.Context[Any], kind: int, secret: bytes) -> zmq.Socket[bytes]:
    made: zmq.Socket[bytes] = context.socket(kind)
    made.curve_secretkey = secret
    made.maxmsgsize = MOST_BYTES
    made.linger = 500
    made.sndhwm = made.rcvhwm = _QUEUED
    return made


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
        from zmq.auth.thread import ThreadAuthenticator

        self._context: zmq.Context[Any] = zmq.Context()
        self._admits = admits
        self._closed = closed
        self._guard = ThreadAuthenticator(self._context)
        self._guard.start()
        self._guard.configure_curve_callback(_DOMAIN, self)
        self._socket = _socket(self._context, zmq.ROUTER, secret)
        self._socket.curve_server = True
        self._socket.zap_domain = _DOMAIN.encode()
        self._socket.backlog = 1024
        self._monitor = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        host, _, port = address.removeprefix("tcp://").rpartition(":")
        try:
            self._socket.bind(f"tcp://{host if host == '*' else socket.gethostbyname(host)}:{port}")
        except (zmq.ZMQError, OSError) as error:
            self.close()
            raise CommonwattError(f"cannot listen on {address}: {error}") from None

    def callback(self, domain: str, key: bytes) -> bool:
        """Called by the guard's thread for each handshake."""
        return self._admits(public_key(key.decode()))

    def receive(self, seconds: float) -> Arrival | None:
        """The next message, or None if none comes in this time."""
        while self._monitor.poll(0):
            recv_monitor_message(self._monitor)
            self._closed()
        if not self._socket.poll(int(1e3 * seconds)):
            return None
        route, *frames = self._socket.recv_multipart(copy=False)
        key = public_key(str(frames[0].get("User-Id")))
        return Arrival(key=key, route=route.bytes, frames=[frame.bytes for frame in frames])

    def send(self, route: bytes, frame: bytes) -> None:
        """Send a frame along the route of an earlier arrival. It is dropped if that has closed."""
        self._socket.send_multipart([route, frame])

    def close(self) -> None:
        """Stop the guard's thread and close every connection."""
        self._socket.disable_monitor()
        self._guard.stop()
        self._context.destroy()


class Uplink:
    """Connects, and connects again, to one server. What cannot be sent now is dropped."""

    def __init__(self, address: str, server_key: str, secret: bytes) -> None:
        self._context: zmq.Context[Any] = zmq.Context()
        self._address = address
        self._server_key = server_key
        self._secret = secret
        self._unanswered = 0.0
        self._connect()

    def send(self, frame: bytes) -> bool:
        """Send without blocking. False if the frame was dropped."""
        self._unanswered = self._unanswered or time.monotonic()
        with suppress(zmq.Again):
            self._socket.send(frame, zmq.NOBLOCK)
            return True
        return False

    def receive(self, seconds: float) -> bytes | None:
        """The next frame, or None if none comes in this time. A long silence renews the link."""
        if self._socket.poll(int(1e3 * seconds)):
            self._unanswered = 0.0
            return self._socket.recv()
        if self._unanswered and time.monotonic() > self._unanswered + _QUIET_SECONDS:
            # ZeroMQ gives up after a refused key, and may not notice a dead line for hours.
            self._socket.close(0)
            self._connect()
        return None

    def close(self) -> None:
        """Close the connection."""
        self._context.destroy()

    def _connect(self) -> None:
        self._socket = link = _socket(self._context, zmq.DEALER, self._secret)
        link.curve_publickey = bytes.fromhex(public_of(self._secret))
        link.curve_serverkey = bytes.fromhex(self._server_key)
        link.immediate = True
        link.connect(self._address)
        self._unanswered = 0.0
