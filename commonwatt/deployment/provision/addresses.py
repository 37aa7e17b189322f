"""Where each coordinator of a deployment listens."""

from collections.abc import Mapping

from commonwatt.community.schema import Community
from commonwatt.deployment.settings import tcp_address
from commonwatt.errors import InputError, suggestion
from commonwatt.protocols.addresses import Endpoint

TOP = ""
"""Stands for the community's own coordinator where coordinators are listed by group."""


def coordinator_addresses(
    community: Community, address: str, given: Mapping[str, str], *, all_groups: bool
) -> dict[str, str]:
    """By group. A group without a `given` address gets one of the ports that follow the top's."""
    under = community.members_under
    for group in given:
        if group not in under:
            raise InputError(f"there is no group '{group}'; {suggestion(group, under)}")
    try:
        host, _, port = tcp_address(address).rpartition(":")
        chosen = [group for group in under if group in given or (all_groups and under[group])]
        found = {TOP: address} | {
            group: tcp_address(given.get(group, f"{host}:{int(port) + number}"))
            for number, group in enumerate(chosen, start=1)
        }
        if any(Endpoint.parse(where).is_wildcard for where in found.values()):
            raise ValueError("should name the host as the members will reach it")
        if len(set(found.values())) < len(found):
            raise ValueError("each coordinator needs its own")
    except ValueError as error:
        raise InputError(f"address: {error}") from None
    return found
