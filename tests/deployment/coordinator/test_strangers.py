"""An agent written from docs/protocol.md with pyzmq and msgpack alone, honest or not."""

import json
import math
import struct
import threading
from contextlib import contextmanager

import msgpack
import pytest
import yaml
import zmq
from pytest import approx

from tests.support import document, load, pv

PAIR = document({"roof": [pv([0, 3])], "flat": [load([1, 2])]}, steps=2, buy=0.3, sell=0.1)


def array(*values, rows=None):
    shape = (len(values),) if rows is None else (rows, len(values) // rows)
    packed = struct.pack(f"<B{len(shape)}I{len(values)}d", len(shape), *shape, *values)
    return msgpack.ExtType(1, packed)


def numbers(code, data):
    start = 1 + 4 * data[0]
    return list(struct.unpack(f"<{(len(data) - start) // 8}d", data[start:]))


class FixedLoad:
    """It has one schedule, so every offer is the same and every bound is exact."""

    name, net, bill = "flat", (1.0, 2.0), None

    def answer(self, request):
        kind, net = request["_type"], self.net

        def paid(price):
            return self.hours * sum(p * kw for p, kw in zip(price, net, strict=True))

        if kind == "Begin":
            self.hours = request["step_minutes"] / 60
            self.alone = paid(request["buy"])
            self.cost = self.alone - paid(request["sharing_value"])
            return {"_type": "Ready", "members": [self.name], "alone_kw": {self.name: array(*net)}}
        if kind == "Final":
            self.bill = request["bills"][self.name]["bill"]
            return {"_type": "Done", "unconfirmed": []}
        if kind == "Forget":
            return None
        figures = {"net_kw": array(*net, rows=1), "cost": array(self.cost)}
        if kind == "Settle":
            alone = {"alone": array(self.alone), "alone_bound": array(self.alone)}
            return {"_type": "Statements", "members": [self.name], **figures, **alone}
        bound = self.cost + paid(request["price"]) if kind in ("Quote", "Commit") else -math.inf
        return {"_type": "Offers", **figures, "bound": array(bound), "excess_kwh": array(0)}


@contextmanager
def connected(folder, keys=None):
    parent = yaml.safe_load((folder / "settings.yaml").read_text())["parent"]
    stored = json.loads((folder / "secret.key").read_text())
    with zmq.Context() as context, context.socket(zmq.DEALER) as link:
        link.linger = 1000 if keys is None else 0
        own = [bytes.fromhex(stored[part]) for part in ("public", "secret")]
        link.curve_publickey, link.curve_secretkey = keys or own
        link.curve_serverkey = bytes.fromhex(parent["key"])
        link.connect(parent["address"])
        yield link


def take_part(folder, agent, mischief=lambda ticket, reply: []):
    with connected(folder) as link:
        while agent.bill is None:
            if not link.poll(100):
                link.send(msgpack.packb([1, 0, {"_type": "Hello", "id": agent.name}]))
                continue
            _, ticket, request = msgpack.unpackb(link.recv(), ext_hook=numbers)
            if ticket:
                reply = agent.answer(request)
                for frame in mischief(ticket, reply):
                    link.send(frame)
                link.send(msgpack.packb([1, ticket, reply]))


def negotiated(pair, agent, *mischief):
    pair.start("roof")
    thread = threading.Thread(
        target=take_part, args=(pair.home("flat"), agent, *mischief), daemon=True
    )
    thread.start()
    assert pair.wait("top", "roof") == [0, 0]
    thread.join(10)
    return pair.read("top", "summary.json")


@pytest.mark.parametrize("method", ["dual", "admm"])
def test_an_agent_in_plain_pyzmq_and_msgpack_gets_its_bill(deployed, method):
    pair, agent = deployed(PAIR, method=method), FixedLoad()
    pair.start("top")
    assert negotiated(pair, agent)["cost"] == approx(0.3 - 0.1, abs=1e-3)
    assert agent.bill == approx(0.3 + 2 * 0.1, abs=0.02)


def test_bad_messages_are_refused_and_logged_and_the_negotiation_goes_on(deployed):
    pair = deployed(PAIR)
    pair.start("top")
    with connected(pair.home("flat"), zmq.curve_keypair()) as stranger:
        stranger.send(msgpack.packb([1, 0, {"_type": "Hello", "id": "flat"}]))
        pair.until("top", "refused")
        assert not stranger.poll(100)

    def mischief(ticket, reply):
        changes = {
            "Offers": [{"cost": array(math.nan)}, {"net_kw": array(1, 2, 3, rows=1)}],
            "Statements": [{"members": ["roof"]}],
        }.get(reply and reply["_type"], [])
        messages = [[1, ticket, reply | change] for change in changes]
        messages += [[2, ticket, reply], [1, 0, {"_type": "Hello", "id": "top"}]]
        return [*map(msgpack.packb, messages), b"\xc1junk", bytes(1_100_000 * (len(changes) == 1))]

    summary = negotiated(pair, FixedLoad(), mischief)
    assert (summary["cost"], summary["missing"]) == (approx(0.2), {})
    reasons = " ".join(entry["reason"] for entry in pair.log("top", "refused"))
    for words in ("unknown key", "for 'roof'", "for 'top'", "version 2", "malformed", "NaN"):
        assert words in reasons
    assert "wrong length" in reasons
    assert "oversized" in reasons
