import asyncio
import select
import socket
import threading
import time
from contextlib import ExitStack, closing

import pytest

from commonwatt import CommonwattError
from commonwatt.protocols import sockets
from commonwatt.protocols.keys import public_of
from tests.support import eventually, free_port

SERVER_SECRET = bytes(range(32))
CLIENT_SECRET = bytes(range(1, 33))


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


needs_ipv6 = pytest.mark.skipif(not has_ipv6(), reason="no IPv6 on loopback")


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(cleanup):
    def start(address, closed=lambda: None):
        admits = {public_of(CLIENT_SECRET)}.__contains__
        server = sockets.Server(address, SERVER_SECRET, admits, closed)
        return cleanup.enter_context(closing(server))

    return start


@pytest.fixture
def connect(cleanup):
    def start(address):
        link = sockets.Uplink(address, public_of(SERVER_SECRET), CLIENT_SECRET)
        return cleanup.enter_context(closing(link))

    return start


def exchange(server, link):
    def answered():
        link.send(b"hello")
        if arrival := server.receive(0.01):
            assert arrival.key == public_of(CLIENT_SECRET)
            server.send(arrival.route, b"wait")
        return link.receive(0.01)

    return eventually(answered, seconds=20)


def resolving(*addresses, seconds=0):
    def getaddrinfo(*_, **__):
        time.sleep(seconds)
        if not addresses:
            raise socket.gaierror("no such name")
        return [(0, 0, 0, "", (address, 0)) for address in addresses]

    return getaddrinfo


@needs_ipv6
def test_a_link_over_ipv6(serve, connect):
    address = f"tcp://[::1]:{free_port()}"
    assert exchange(serve(address), connect(address)) == b"wait"


@needs_ipv6
def test_a_server_listens_on_each_address_of_its_name(serve, connect, monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", resolving("::1", "127.0.0.1"))
    port = free_port()
    server = serve(f"tcp://localhost:{port}")
    for host in ("127.0.0.1", "[::1]"):
        assert exchange(server, connect(f"tcp://{host}:{port}")) == b"wait"


@needs_ipv6
def test_each_address_of_a_name_is_tried(serve, connect, monkeypatch):
    monkeypatch.setattr(sockets, "_QUIET_SECONDS", 0.3)
    monkeypatch.setattr(socket, "getaddrinfo", resolving("127.0.0.1", "::1"))
    port = free_port()
    assert exchange(serve(f"tcp://[::1]:{port}"), connect(f"tcp://localhost:{port}")) == b"wait"


def test_a_lookup_may_outlast_the_wait_for_an_answer(serve, connect, monkeypatch):
    monkeypatch.setattr(sockets, "_QUIET_SECONDS", 0.3)
    monkeypatch.setattr(socket, "getaddrinfo", resolving("127.0.0.1", seconds=1))
    port = free_port()
    link = connect(f"tcp://top.localhost:{port}")
    assert exchange(serve(f"tcp://127.0.0.1:{port}"), link) == b"wait"


def test_a_failed_lookup_is_reported_and_tried_again(serve, connect, monkeypatch):
    monkeypatch.setattr(sockets, "_QUIET_SECONDS", 0.3)
    monkeypatch.setattr(socket, "getaddrinfo", resolving())
    port = free_port()
    link = connect(f"tcp://top.localhost:{port}")
    assert "'top.localhost': no such name" in eventually(lambda: link.lookup_failure)
    monkeypatch.setattr(socket, "getaddrinfo", resolving("127.0.0.1"))
    assert exchange(serve(f"tcp://127.0.0.1:{port}"), link) == b"wait"
    assert link.lookup_failure is None


def test_a_port_in_use_is_an_error(serve):
    address = f"tcp://127.0.0.1:{free_port()}"
    serve(address)
    with pytest.raises(CommonwattError, match=f"cannot listen on {address}"):
        serve(address)


def test_admitting_a_key_needs_no_event_loop(serve, connect, monkeypatch):
    monkeypatch.delattr(asyncio, "new_event_loop")
    address = f"tcp://127.0.0.1:{free_port()}"
    assert exchange(serve(address), connect(address)) == b"wait"


def relay(listener, port, cut, cleanup):
    """Carries one connection until the line is `cut`, and then leaves both ends open."""
    near, _ = listener.accept()
    far = socket.create_connection(("127.0.0.1", port))
    other_end = {cleanup.enter_context(near): far, cleanup.enter_context(far): near}
    while not cut.is_set():
        readable, _, _ = select.select(other_end, [], [], 0.01)
        for end in readable:
            other_end[end].sendall(end.recv(65536))


def test_a_dead_link_is_closed_and_an_idle_one_is_not(serve, connect, cleanup, monkeypatch):
    monkeypatch.setattr(sockets, "_PING_SECONDS", 0.05)
    monkeypatch.setattr(sockets, "_DEAD_SECONDS", 0.7)
    closed = threading.Event()
    cut = threading.Event()
    port = free_port()
    server = serve(f"tcp://127.0.0.1:{port}", closed.set)
    listener = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    _, relay_port = listener.getsockname()
    threading.Thread(target=relay, args=(listener, port, cut, cleanup), daemon=True).start()

    def is_closed():
        server.receive(0)
        return closed.is_set()

    exchange(server, connect(f"tcp://127.0.0.1:{relay_port}"))
    time.sleep(1.2)
    closed_while_idle = is_closed()
    cut.set()
    assert not closed_while_idle
    assert eventually(is_closed, seconds=10)
