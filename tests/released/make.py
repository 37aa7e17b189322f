"""Makes the files in stored/. Run it with the release's Python; see README.md."""

import dataclasses
import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import commonwatt

# Only now, so that `commonwatt` is the installed release and not this checkout.
sys.path.insert(0, str(Path(__file__).parents[2]))

from tests.released import support
from tests.released.support import HOMES, MEMBERS, SIMULATION_FLAGS, STORED, Site
from tests.support import eventually

CALLED = {
    "commonwatt": "load build generate plan verify settle storage_size experiment Plan.write "
    "Community.warnings",
    "commonwatt.simulation": "CommunityModel CommunityModel.join CommunityModel.table SetPoint "
    "CommunityModel.step ProsumerAgent.takes_part ProsumerAgent.set_points",
    "commonwatt.devices": "Flows Device.build Model.variables Model.binaries Model.require "
    "Model.add_cost Model.shortfall Linear.sum Findings.between Findings.kwh Findings.fault",
    "commonwatt.settlement": "Rule.bills Period.bills_at",
    "commonwatt.forecasting": "Forecaster.forecast Past.days",
}
NAMED = {
    "commonwatt": "Plan Community Progress CommonwattError InputError InfeasibleError",
    "commonwatt.simulation": "CommunityModel ProsumerAgent CoordinatorAgent SetPoint",
    "commonwatt.devices": "Device Thermal Flows Model Linear Rows Findings Power Price Plain",
    "commonwatt.settlement": "Rule Period",
    "commonwatt.forecasting": "Forecaster Past",
}


def hooked(hook):
    """The release's command, with one of the hooks of `run_hooked`."""
    return [sys.executable, __file__, "--hook", hook]


def run_hooked(hook):
    """The hooks only stop the release, watch it or set its clock. It writes every file itself."""
    from commonwatt.cli import main
    from commonwatt.deployment import assembly, checkpoint, upstream
    from commonwatt.simulation import runner

    def die_after(function, condition):
        def wrapped(*arguments):
            function(*arguments)
            if condition(*arguments):
                os._exit(0)

        return wrapped

    match hook.split(":", 1):
        case ["second_midnight"]:
            runner.CHECKPOINT_SECONDS = 0
            runner.write_file = die_after(
                runner.write_file, lambda path, _: support.read_json(path)["now"] == 48
            )
        case ["third_round"]:
            checkpoint.Checkpoint.save = die_after(
                checkpoint.Checkpoint.save, lambda saved, *_: len(saved.rounds) == 3
            )
        case ["decided"]:
            assembly.Assembly.deliver = lambda *_: os._exit(0)
        case ["clock", ahead]:
            real = time.time
            time.time = lambda: real() + float(ahead)
        case ["record", file]:

            def note(direction, frame):
                if frame is not None:
                    with Path(file).open("a") as recording:
                        print(direction, frame.hex(), file=recording)
                return frame

            send, receive = upstream.Uplink.send, upstream.Uplink.receive
            upstream.Uplink.send = lambda link, frame: send(link, note("up", frame))
            upstream.Uplink.receive = lambda link, seconds: note("down", receive(link, seconds))
    main()


def release(*arguments, command=(sys.executable, "-m", "commonwatt")):
    subprocess.run([*command, *arguments], cwd=STORED, check=True)


def make_runs():
    release("plan", "street.yaml", "--gap", "0.05", "--out", "run")
    for policy, flags in SIMULATION_FLAGS.items():
        arguments = ["simulate", "village.yaml", *flags, "--out"]
        release(*arguments, f"simulations/{policy}", command=hooked("second_midnight"))
        with tempfile.TemporaryDirectory() as whole:
            shutil.copy(STORED / "simulations" / policy / "checkpoint.json", whole)
            release(*arguments, whole)
            for table in ("days", "member_days", "steps"):
                head, *rows = (Path(whole) / f"{table}.csv").read_text().splitlines(keepends=True)
                before = [row for row in rows if "2024-01-15" in row or "2024-01-16" in row]
                target = STORED / "simulations" / f"{policy}-{table}.csv"
                target.write_text("".join([head, *before]))

    def interrupt(line):
        if line.startswith("[2/3]"):
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        commonwatt.experiment(STORED / "study.yaml", STORED / "study", progress=interrupt)


def make_deployments(scratch):
    address = ["--address", "tcp://127.0.0.1:5555", "--group-coordinators"]
    release("deploy", "street.yaml", "--out", "site", *address)
    shutil.copytree(STORED / "site", scratch / "site")
    for moment in ("third_round", "decided"):
        with Site(scratch, STORED / moment) as site:
            site.start("top", command=hooked(moment))
            site.start("lane", *MEMBERS)
            site.finish("top")
    (STORED / "messages").mkdir()
    for method in ("dual", "admm"):
        with Site(scratch, scratch / method) as site:
            site.start("top", flags=["--method", method])
            for name in ("lane", *MEMBERS):
                site.start(name, command=hooked(f"record:{scratch / method}-{name}"))
            site.finish()
        for name in ("lane", "flat", "shop"):
            once = dict.fromkeys((scratch / f"{method}-{name}").read_text().splitlines(True))
            packed = gzip.compress("".join(once).encode(), mtime=0)
            (STORED / "messages" / f"{method}-{name}.txt.gz").write_bytes(packed)
    shutil.copytree(scratch / "dual" / "flat", STORED / "billed" / "flat")
    ahead = datetime(2024, 4, 16, 12, tzinfo=UTC).timestamp() - time.time()
    with Site(scratch, STORED / "service") as site:
        site.start(*HOMES, flags=["--daily"], command=hooked(f"clock:{ahead}"))
        eventually(lambda: site.events("top").count("waiting") == 2)
        for process in site.processes.values():
            process.terminate()
        site.finish()
    for repeated in ("top/2024-04-17", "lane", "roof", "shop"):
        shutil.rmtree(STORED / "service" / repeated)


def make_promises():
    from commonwatt.protocols.meeting import CODEC

    def names(table):
        return [f"{module}:{name}" for module, text in table.items() for name in text.split()]

    promises = {
        "names": names(NAMED),
        "calls": {name: support.parameters(support.resolve(name)) for name in names(CALLED)},
        "commands": support.commands(),
        "messages": {
            name: [field.name for field in dataclasses.fields(kind)]
            for name, kind in CODEC._kinds.items()
        },
    }
    (STORED / "promises.json").write_text(json.dumps(promises, indent=1) + "\n")
    source = Path(commonwatt.__file__).parents[1]
    (STORED / "manual").mkdir()
    for page in [source / "README.md", *source.glob("docs/*.md")]:
        fences = [
            f"```{kind} {name}".strip() + f"\n{text}```\n"
            for kind, name, text in support.examples(page)
        ]
        if fences:
            (STORED / "manual" / page.name).write_text("\n".join(fences))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--hook"]:
        hook = sys.argv[2]
        del sys.argv[1:3]
        run_hooked(hook)
    else:
        make_promises()
        make_runs()
        with tempfile.TemporaryDirectory() as folder:
            make_deployments(Path(folder))
        for report in STORED.rglob("report.html"):  # 5 MB each, nearly all of it Plotly
            report.write_text(report.read_text().partition("<script")[0])
