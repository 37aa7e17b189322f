import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
import yaml

import commonwatt
from commonwatt.deployment.provision.split import deploy
from tests.support import COMMAND, eventually, free_port


def free_address():
    return f"tcp://127.0.0.1:{free_port()}"


class Deployment:
    """Real processes on loopback. "top" is the coordinator; other names are members or groups."""

    def __init__(self, folder, cleanup, data, groups=(), own_keys=False, **settings):
        self.folder, self._cleanup, self.processes = folder, cleanup, {}
        (folder / "c.json").write_text(json.dumps(data))
        self.community = commonwatt.load(folder / "c.json")
        addresses = {group: free_address() for group in groups}
        deploy(folder / "c.json", folder / "site", free_address(), addresses, own_keys=own_keys)
        self.members, self.groups = [member.id for member in self.community.members], list(groups)
        for path in folder.glob("site/**/settings.yaml"):
            changed = yaml.safe_load(path.read_text()) | {"resend_seconds": 0.1} | settings
            path.write_text(yaml.safe_dump(changed))

    def home(self, name):
        kind = "groups" if name in self.groups else "members"
        return self.folder / "site" / ("coordinator" if name == "top" else f"{kind}/{name}")

    def out(self, name):
        return self.folder / "out" / name

    def start(self, *names, fault=None, flags=()):
        launch = [sys.executable, Path(__file__).with_name("launch.py"), fault]
        for name in names:
            role = "coordinator" if name in ("top", *self.groups) else "agent"
            command = [
                *(launch if fault else COMMAND),
                role,
                self.home(name),
                "--out",
                self.out(name),
            ]
            with (self.folder / f"{name}.log").open("a") as log:
                process = subprocess.Popen(
                    [*command, *flags], stdout=subprocess.DEVNULL, stderr=log
                )
            self.processes[name] = self._cleanup.enter_context(process)
            self._cleanup.callback(process.kill)

    def wait(self, *names):
        return [self.processes[name].wait(90) for name in names]

    def log(self, name, event):
        lines = (self.folder / f"{name}.log").read_text().split("\n")[:-1]
        return [e for e in (json.loads(x) for x in lines if x[:1] == "{") if e["event"] == event]

    def until(self, name, event, count=1):
        eventually(lambda: len(self.log(name, event)) >= count)

    def read(self, name, file):
        return json.loads((self.out(name) / file).read_text())

    def finished(self, *members):
        """The summary, once these members hold the final plan and it passes the audit."""
        members = members or self.members
        assert self.wait("top", *members) == [0] * (1 + len(members))
        summary, top = self.read("top", "summary.json"), self.out("top")
        bills = pd.read_csv(top / "bills.csv").set_index("member").bill
        for member in members:
            own = self.read(member, "bill.json")
            assert (own["plan"], own["bill"]) == (
                summary["plan"],
                pytest.approx(bills[member], abs=1e-6),
            )
        joined = pd.concat(pd.read_csv(self.out(member) / "schedule.csv") for member in members)
        joined.to_csv(top / "schedule.csv", index=False)
        data = json.loads((self.folder / "c.json").read_text())
        data["members"] = [member for member in data["members"] if member["id"] in members]
        assert commonwatt.verify(commonwatt.build(data, self.folder), top) == []
        return summary


@pytest.fixture
def deployed(tmp_path):
    with ExitStack() as cleanup:
        yield lambda data, **keys: Deployment(tmp_path, cleanup, data, **keys)
