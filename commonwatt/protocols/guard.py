"""Decides which keys may connect, by ZeroMQ's authentication protocol (ZAP, RFC 27).

pyzmq's own authenticator runs on asyncio, and fails on the event loop that Windows has by default.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import zmq

_ZAP_ADDRESS = "inproc://zeromq.zap.01"


class _Handshake(NamedTuple):
    """The frames of a ZAP request from a CURVE server."""

    version: bytes
    request_id: bytes
    domain: bytes
    address: bytes
    identity: bytes
    mechanism: bytes
    key: bytes


def start_guard(context: zmq.Context[Any], admits: Callable[[str], bool]) -> None:
    """Answer the context's handshakes in a thread, until the context is terminated.

    `admits` gets the key in hexadecimal digits, which is also each later frame's `User-Id`.
    """
    requests: zmq.Socket[bytes] = context.socket(zmq.REP)
    requests.linger = 0
    requests.bind(_ZAP_ADDRESS)
    threading.Thread(target=_answer, args=(requests, admits), daemon=True).start()


def _answer(requests: zmq.Socket[bytes], admits: Callable[[str], bool]) -> None:
    with requests, suppress(zmq.ContextTerminated):
        while True:
            handshake = _Handshake._make(requests.recv_multipart())
            key = handshake.key.hex()
            status = b"200" if admits(key) else b"400"
            status_text = metadata = b""
            requests.send_multipart(
                [
                    handshake.version,
                    handshake.request_id,
                    status,
                    status_text,
                    key.encode(),
                    metadata,
                ]
            )
