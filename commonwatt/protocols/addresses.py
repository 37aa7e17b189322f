"""Addresses of the form tcp://HOST:PORT: reading them, looking names up, and where to listen."""

import ipaddress
import re
import socket
import threading
from collections.abc import Sequence
from typing import NamedTuple

EVERY_INTERFACE = "*"
_ADDRESS = re.compile(
    r"tcp://(?:(?P<host>\*|[A-Za-z0-9][A-Za-z0-9.\-]*)|\[(?P<ipv6>[^\]]*:[^\]]*)\]):(?P<port>\d{1,5})"
)
_MEANS_LOOPBACK = re.compile(
    r"[\d.]+|(.+\.)?localhost\.?|localhost[46]?(\.localdomain[46]?)?|ip6-(localhost|loopback)",
    re.IGNORECASE,
)


class Endpoint(NamedTuple):
    """A host, which is a name, an IP address without brackets or `*`, and a port."""

    host: str
    port: int

    @staticmethod
    def parse(text: str) -> "Endpoint":
        """Raises `ValueError` unless the text is an address with a host and a port."""
        match = _ADDRESS.fullmatch(text)
        if (
            match is None
            or not 0 < int(match["port"]) < 65536
            or (match["ipv6"] and not _is_ip(match["ipv6"]))
        ):
            raise ValueError(
                f"should look like tcp://127.0.0.1:5555 or tcp://[::1]:5555 (found '{text}')"
            )
        return Endpoint(host=match["host"] or match["ipv6"], port=int(match["port"]))

    @property
    def is_ipv6(self) -> bool:
        """Whether the host is an IPv6 address."""
        return ":" in self.host

    @property
    def is_wildcard(self) -> bool:
        """Whether it stands for every interface, so that nobody can connect to it."""
        if _is_ip(self.host):
            return ipaddress.ip_address(self.host).is_unspecified
        return self.host == EVERY_INTERFACE

    def __str__(self) -> str:
        host = f"[{self.host}]" if self.is_ipv6 else self.host
        return f"tcp://{host}:{self.port}"


def look_up(host: str) -> list[str]:
    """The host's IP addresses, IPv4 first. It may block for long, and raises `OSError`."""
    if host == EVERY_INTERFACE or _is_ip(host):
        return [host]
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except UnicodeError as error:
        raise OSError(f"'{host}' is no host name: {error}") from None
    addresses = dict.fromkeys(str(address) for *_, (address, *_) in found)
    return sorted(addresses, key=lambda address: ":" in address)


def hosts_to_bind(host: str, addresses: Sequence[str]) -> list[str]:
    """Where to listen in order to be reached as `host`, which has these `addresses` here.

    Debian maps a machine's own name to 127.0.1.1, where no other machine could reach it. Such a
    name says nothing of the interface that the others will use, so it stands for all of them.
    """
    if host == EVERY_INTERFACE or _is_ip(host) or _MEANS_LOOPBACK.fullmatch(host):
        return list(addresses)
    if any(ipaddress.ip_address(address).is_loopback for address in addresses):
        return [EVERY_INTERFACE]
    return list(addresses)


class Resolver:
    """Looks a host up in the background, so that a slow name server holds nothing up."""

    def __init__(self, host: str) -> None:
        self._host = host
        self._thread: threading.Thread | None = None
        self.addresses = [host] if _is_ip(host) else []
        """Those of the last lookup that succeeded."""
        self.failure: str | None = None
        """Why the last lookup failed, if it did."""

    def refresh(self) -> None:
        """Start a lookup, unless one is under way."""
        if not _is_ip(self._host) and not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._look_up, daemon=True)
            self._thread.start()

    def _look_up(self) -> None:
        try:
            self.addresses = look_up(self._host)
            self.failure = None
        except OSError as error:
            self.failure = f"cannot look up '{self._host}': {error}"


def _is_ip(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
