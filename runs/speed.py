"""Time this version against another:  python runs/speed.py OTHER [--cases A,B] [--work DIR]

OTHER is the `commonwatt` command of the version to compare with, in an environment of its own. Each
case is planned by both in turn, and timed as a whole process. Run it with nothing else running.

The communities are generated into DIR, unless a file with the case's name is already there. So
you may put in your own, such as DIR/10000-homes.json. The run folders stay in DIR too.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import commonwatt

OURS = [sys.executable, "-m", "commonwatt"]


class Case(NamedTuple):
    """A community, and the flags with which each version plans it."""

    request: dict[str, Any]
    sharing: dict[str, Any] | None = None
    flags: str = "--plan-only"
    other_flags: str | None = None
    """If they differ."""


CASES = {
    "100-homes": Case({"homes": 100}),
    "300-homes": Case({"homes": 300}),
    "1000-homes": Case({"homes": 1000}),
    "10000-homes": Case({"homes": 10_000}),
    "10000-with-bills": Case({"homes": 10_000}, flags=""),
    "quarter-hours": Case({"homes": 1000, "step_minutes": 15}),
    "fee": Case({"homes": 3000}, sharing={"fee_per_kwh": 0.05}),
    "incentive": Case({"homes": 3000}, sharing={"rule": "incentive", "incentive_per_kwh": 0.11}),
    "admm": Case({"homes": 1000}, flags="--plan-only --method admm"),
    "week": Case({"homes": 100, "days": 7}, other_flags="--plan-only --method central"),
}


class Timing(NamedTuple):
    """Of one run."""

    seconds: float
    gap: float
    memory_mb: float
    """Of its largest process."""


def timed(command: list[str], file: Path, flags: str, out: Path) -> Timing:
    """Plan once. Raises `RuntimeError` if that fails."""
    began = time.perf_counter()
    arguments = [*command, "plan", str(file), "--out", str(out), *flags.split()]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if status:
        raise RuntimeError(f"{' '.join(arguments)} failed")
    gap = json.loads((out / "summary.json").read_text())["gap"]
    return Timing(seconds, gap, usage.ru_maxrss / 1024)


def community_file(name: str, work: Path) -> Path:
    """Generated, if it is not there yet."""
    path = work / f"{name}.json"
    if not path.exists():
        case = CASES[name]
        sharing = {"sharing": case.sharing} if case.sharing else {}
        path.write_text(json.dumps(commonwatt.generate(**case.request) | sharing))
    return path


def main(other: str, cases: list[str], work: Path, repeats: int) -> None:
    """Print a Markdown table with the fastest of each version's runs."""
    work.mkdir(parents=True, exist_ok=True)
    print("| Case | The other (s) | This one (s) | Times faster | Gap | Memory (MB) |")
    print("|---|---|---|---|---|---|")
    for name in cases:
        case = CASES[name]
        file = community_file(name, work)
        theirs = []
        ours = []
        for _ in range(repeats):
            flags = case.other_flags or case.flags
            theirs.append(timed([other], file, flags, work / f"{name}-other"))
            ours.append(timed(OURS, file, case.flags, work / name))
        before = min(theirs)
        now = min(ours)
        print(
            f"| {name} | {before.seconds:.1f} | {now.seconds:.1f} | "
            f"{before.seconds / now.seconds:.1f} | {now.gap:.3%} | {now.memory_mb:.0f} |",
            flush=True,
        )


def _case_names(text: str) -> list[str]:
    names = text.split(",")
    if not set(names) <= set(CASES):
        raise argparse.ArgumentTypeError(f"choose from {', '.join(CASES)}")
    return names


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other")
    parser.add_argument("--cases", type=_case_names, default=list(CASES))
    parser.add_argument("--work", type=Path, default=Path("out/speed"))
    parser.add_argument("--repeats", type=int, default=2, help="a first run may have to compile")
    main(**vars(parser.parse_args()))
