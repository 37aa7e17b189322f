"""What the tests share with make.py, which runs this file under the release."""

import inspect
import json
import re
import subprocess
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import yaml

from tests.support import COMMAND, free_port

STORED = Path(__file__).with_name("stored")
HOMES = {
    "top": "coordinator",
    "lane": "groups/lane",
    "roof": "members/roof",
    "flat": "members/flat",
    "shop": "members/shop",
}
MEMBERS = ["roof", "flat", "shop"]
SIMULATION_FLAGS = {
    "self_consumption": ["--policy", "self_consumption"],
    "day_ahead": ["--forecaster", "persistence", "--gap", "0.02"],
}
FENCE = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def read_json(path):
    return json.loads(path.read_text())


def examples(page):
    """The fences of a page that are run or saved to a file, each as language, name and text."""
    fences = FENCE.findall(page.read_text())
    return [(kind, name, text) for kind, name, text in fences if name or kind in ("sh", "python")]


def resolve(name):
    """The object called `module:Name` or `module:Name.member`."""
    module, _, path = name.partition(":")
    found = import_module(module)
    for part in path.split("."):
        found = getattr(found, part)
    return found


def parameters(function):
    """Each named parameter, with its position and its default if it has them."""
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        found[parameter.name] = facts = {}
        if parameter.kind != parameter.KEYWORD_ONLY:
            facts["position"] = position
        if parameter.default is not parameter.empty:
            default = parameter.default
            facts["default"] = default.__name__ if inspect.isclass(default) else default
    return found


def commands():
    """Each command's flags, and its arguments by position, with their defaults."""
    from typer.main import get_command

    from commonwatt.cli.app import app

    top, found = get_command(app), {}
    for name, command in {"commonwatt": top, **top.commands}.items():
        found[name] = accepted = {}
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for parameter in command.params:
            facts = {"takes_value": not getattr(parameter, "is_flag", False)}
            if parameter.multiple or parameter.nargs == -1:
                facts["repeats"] = True
            if not parameter.required:
                default = parameter.default
                facts["default"] = str(default) if isinstance(default, Path) else default
            if parameter in arguments:
                accepted[f"argument {arguments.index(parameter) + 1}"] = facts
            else:
                accepted |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], facts)
    return found


class Site(ExitStack):
    """The processes of `folder/site`, on free ports of loopback. They end with the context."""

    def __init__(self, folder, out):
        super().__init__()
        self.folder, self.out, self.processes = folder, out, {}
        self.addresses = {name: f"tcp://127.0.0.1:{free_port()}" for name in ("top", "lane")}
        for name in HOMES:
            (self.home(name) / "secret.key").chmod(0o600)  # git does not keep the mode
            self.configure(name, resend_seconds=0.1, gap=0.05)
            if name in self.addresses:
                self.configure(name, listen=self.addresses[name])
            if name != "top":
                address = self.addresses["top" if name in ("lane", "roof") else "lane"]
                self.configure(name, parent=self.settings(name)["parent"] | {"address": address})

    def home(self, name):
        return self.folder / "site" / HOMES[name]

    def settings(self, name):
        return yaml.safe_load((self.home(name) / "settings.yaml").read_text())

    def configure(self, name, **changes):
        changed = self.settings(name) | changes
        (self.home(name) / "settings.yaml").write_text(yaml.safe_dump(changed))

    def start(self, *names, flags=(), command=COMMAND):
        for name in names:
            role = "agent" if name in MEMBERS else "coordinator"
            arguments = [*command, role, self.home(name), "--out", self.out / name, *flags]
            with (self.folder / f"{name}.log").open("w") as log:
                process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=log)
            self.processes[name] = self.enter_context(process)
            self.callback(process.kill)

    def finish(self, *names):
        """Wait for these processes, or for all, to end well."""
        for name in names or self.processes:
            status = self.processes[name].wait(60)
            assert status == 0, (self.folder / f"{name}.log").read_text()

    def events(self, name):
        lines = (self.folder / f"{name}.log").read_text().split("\n")[:-1]
        return [json.loads(line)["event"] for line in lines if line.startswith("{")]
