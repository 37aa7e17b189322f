"""What every coordinator process does with its children: gather them, lead them, tell them."""

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.community.schema import Group
from commonwatt.coordinator.hierarchy.feeder import cluster_of
from commonwatt.coordinator.hierarchy.tree import Branch, Shape, build_tree
from commonwatt.deployment.coordinator.peers import InterruptedRoundError, Peer, Peers
from commonwatt.deployment.events import EventLog
from commonwatt.deployment.roster import ROSTER_FILE, Roster
from commonwatt.deployment.settings import Site
from commonwatt.errors import InputError
from commonwatt.inputs.documents.schema import checked
from commonwatt.protocols.lifecycle import Begin, Final, Ready
from commonwatt.protocols.messages import Request
from commonwatt.protocols.node import Node, Pending


class _Remote:
    rows = 1

    def __init__(self, peers: Peers, peer: Peer) -> None:
        self._peers, self._peer, self.members = peers, peer, len(peer.members)

    def ask(self, request: Request) -> Pending:
        self._peers.ask(self._peer, request)
        return lambda: self._peers.reply(self._peer)


class Participants:
    def __init__(self, site: Site, log: EventLog) -> None:
        self._site, self._log = site, log
        self._by_key: dict[str, Peer] = {}
        self._read_at: object = None
        self._reread()
        self.peers = Peers(site, log, self._by_key)
        self.peers.while_waiting = self.refresh
        self.alone_kw: dict[str, Floats] = {}
        """What members have said they would draw alone on the day at hand."""
        self._gathered = False
        self._present: list[Peer] = []

    def close(self) -> None:
        self.peers.close()

    def refresh(self) -> None:
        """An enrolment or a revocation takes effect at once."""
        try:
            self._reread()
        except InputError as error:
            self._log.throttled_warning("roster_unreadable", reason=str(error))

    def new_day(self, alone_kw: Mapping[str, Sequence[float]]) -> None:
        """`alone_kw` is what a checkpoint remembers of that day."""
        self._present = []
        self._gathered = False
        self.alone_kw = {member: np.array(profile) for member, profile in alone_kw.items()}
        for peer in self._by_key.values():
            peer.faults = 0

    @property
    def changed(self) -> bool:
        """Whether somebody has come who is not in the attempt under way."""
        return any(p.available and p not in self._present for p in self._by_key.values())

    @property
    def anyone(self) -> bool:
        return any(peer.available for peer in self._by_key.values())

    def gather(self) -> None:
        """Once a day, wait for a first child and then for the others."""
        peers, settings = self._by_key.values(), self._site.settings
        self.peers.listen()
        for seconds, enough in ((settings.patience_seconds, any), (settings.join_seconds, all)):
            until = time.monotonic() + seconds * (not self._gathered)
            while time.monotonic() < until and not enough(peer.available for peer in peers):
                self.peers.listen()
        self._gathered = True

    def begin(self, begin: Begin) -> Ready:
        """Start an attempt with all who are there."""
        self.peers.steps, self._present, asked = len(begin.buy), [], []
        for peer in [peer for peer in self._by_key.values() if peer.available]:
            peer.members = ()
            if own := tuple(member for member in self._below(peer) if member in begin.members):
                self.peers.ask(peer, replace(begin, members=own))
                asked.append(peer)
            else:
                peer.faults, peer.reason = peer.faults + 1, "it is not enrolled further up"
        for peer in asked:
            with suppress(InterruptedRoundError):
                ready = self.peers.reply(peer)
                self.alone_kw |= ready.alone_kw
                if ready.members:
                    peer.members = ready.members
                    self._present.append(peer)
                else:
                    peer.faults, peer.greeted = peer.faults + 1, None
        known = {member: kw for member, kw in self.alone_kw.items() if member in begin.members}
        return Ready(tuple(member for peer in self._present for member in peer.members), known)

    def missing(self) -> dict[str, str]:
        """The members outside this attempt, each with the reason."""
        return {
            member: peer.reason
            if not peer.groups
            else f"group '{peer.name}' does not have it"
            if peer in self._present
            else f"the coordinator of group '{peer.name}' is missing: {peer.reason}"
            for peer in self._by_key.values()
            for member in self._below(peer)
            if peer not in self._present or member not in peer.members
        }

    def assumed_kw(self, member: str) -> Floats:
        flat = np.full(self.peers.steps, self.roster.members[member].assumed_kw)
        return self.alone_kw.get(member, flat)

    def taken_kw(self) -> dict[str, Floats]:
        """What the missing members are assumed to draw through each group."""
        taken: dict[str, Floats] = {}
        for member in self.missing():
            for group in self._lineage(self.roster.members[member].group):
                taken[group] = taken.get(group, 0.0) + self.assumed_kw(member)
        return taken

    def nodes(self, hours: float) -> list[Node]:
        """The top of the tree over those present. Groups without a process are coordinated here."""
        remote = {group for peer in self._by_key.values() for group in peer.groups}
        groups = [(g.id, g.parent, g.net_range_kw) for g in self._groups.values()]
        places = [
            self._groups[p.name].parent if p.groups else self.roster.members[p.name].group
            for p in self._present
        ]
        local = [group for group in groups if group[0] not in remote]
        tree, taken = build_tree(local, places, Shape(team_size=1, depth=1)), self.taken_kw()

        def grow(branch: Branch) -> Node:
            if not branch.children:
                return _Remote(self.peers, self._present[branch.members[0]])
            return cluster_of(branch, [grow(child) for child in branch.children], hours, taken)

        return [grow(branch) for branch in tree.children]

    def deliver(self, final: Final, awaited: Iterable[str]) -> tuple[str, ...]:
        """Tell everyone the decision. Returns those of the `awaited` that did not confirm it."""
        asked, unconfirmed = {}, set(awaited)
        self.peers.listen()
        for peer in list(self._by_key.values()):
            own = {m: final.bills[m] for m in self._below(peer) if m in final.bills}
            if own.keys() & unconfirmed or peer.available:
                self.peers.ask(peer, replace(final, bills=own))
                asked[peer] = own
        for peer, own in asked.items():
            with suppress(InterruptedRoundError):
                unconfirmed -= own.keys() - set(self.peers.reply(peer).unconfirmed)
        self._present = []
        return tuple(sorted(unconfirmed))

    def _below(self, peer: Peer) -> list[str]:
        if not peer.groups:
            return [peer.name]
        return [name for name, entry in self.roster.enrolled.items() if entry.group in peer.groups]

    def _lineage(self, group: str | None) -> list[str]:
        line: list[str] = []
        while group is not None:
            if group not in self._groups or group in line:
                raise InputError(f"{self._site.file}: group '{group}' is missing or in a cycle")
            line.append(group)
            group = self._groups[group].parent
        return line

    def _reread(self) -> None:
        site = self._site
        try:
            stamps = [p.stat().st_mtime_ns for p in (site.folder / ROSTER_FILE, site.file)]
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
        if stamps == self._read_at:
            return
        groups = [checked(Group, g, str(site.file)) for g in site.document(None).get("groups", [])]
        self.roster, self._groups = Roster.read(site.folder), {group.id: group for group in groups}
        processes, wanted = self.roster.groups, {}
        for name, entry in self.roster.enrolled.items():
            above = [group for group in self._lineage(entry.group) if group in processes]
            if not above:
                wanted[entry.key] = Peer(name, str(entry.key), ())
            elif key := processes[above[-1]]:
                own = tuple(group for group in self._groups if above[-1] in self._lineage(group))
                wanted[key] = Peer(above[-1], key, own)
        for gone in self._by_key.keys() - wanted.keys():
            self._log.info("revoked", peer=self._by_key.pop(gone).name)
        for peer in wanted.values():
            self._by_key.setdefault(peer.key, peer).groups = peer.groups
        self._read_at = stamps
