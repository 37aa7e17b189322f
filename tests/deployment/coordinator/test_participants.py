"""A coordinator's side of the line, against a member whose answers the test chooses."""

import json
import math
from contextlib import closing

import numpy as np
import pytest

from commonwatt.deployment.coordinator.participants import Participants
from commonwatt.deployment.events import EventLog
from commonwatt.deployment.provision.split import deploy
from commonwatt.deployment.site import Site
from commonwatt.deployment.upstream import Upstream
from commonwatt.protocols.lifecycle import Begin, Ready, Unable
from tests.support import document, eventually, free_port, load

PRICES = np.zeros(2)
BEGIN = Begin(
    plan="first",
    start=0,
    step_minutes=60,
    timezone="UTC",
    buy=PRICES,
    sell=PRICES,
    sharing_value=PRICES,
    carbon_cost=PRICES,
    gap=0.0,
    deadline=math.inf,
    members=("flat",),
)
ABLE = Ready(members=("flat",), alone_kw={"flat": np.ones(2)})
ABSURD = Ready(members=("flat",), alone_kw={"flat": np.full(2, 1e9)})


class Line:
    def __init__(self, folder):
        (folder / "c.json").write_text(json.dumps(document({"flat": [load(1)]}, steps=2)))
        deploy(folder / "c.json", folder / "site", f"tcp://127.0.0.1:{free_port()}", {})
        self._log = EventLog(folder, "coordinator", None)
        self._home = Site(folder / "site/members/flat", member=True, changes={})
        top = Site(folder / "site/coordinator", member=False, changes={"round_seconds": 1})
        self.participants = Participants(top, self._log)
        self.participants.peers.while_waiting = lambda: self._agent.serve(0.01)
        self._agent = None

    def start_agent(self, answer):
        def carry_out(request):
            self.asked = True
            return answer

        if self._agent:
            self._agent.close()
        self.asked = False
        self._agent = Upstream(self._home, self._log, carry_out)

    def until(self, condition):
        eventually(lambda: self.participants.peers.listen() or condition(), seconds=20)

    def until_greeted(self):
        for _ in range(2):  # the first may only be a late repeat of a request
            heard_at = self._agent.heard_at
            self.until(lambda heard_at=heard_at: self._agent.heard_at > heard_at)

    def close(self):
        self._agent.close()
        self.participants.close()


@pytest.mark.parametrize("answer", [Unable("its input is wrong"), ABSURD], ids=["unable", "absurd"])
def test_a_member_with_bad_input_restarts_nothing_until_it_is_mended(tmp_path, answer):
    with closing(Line(tmp_path)) as line:
        participants = line.participants
        line.start_agent(answer)
        participants.gather()
        assert participants.begin(BEGIN).members == ()
        line.until_greeted()
        assert not participants.changed

        line.start_agent(answer)
        line.until(lambda: line.asked)
        line.until_greeted()
        assert not participants.changed

        line.start_agent(ABLE)
        line.until(lambda: participants.changed)
        assert participants.begin(BEGIN).members == ("flat",)
