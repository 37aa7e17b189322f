"""Commands that make a plan or audit one."""

from __future__ import annotations

import gc
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from commonwatt.cli import flags
from commonwatt.errors import InfeasibleError, listing
from commonwatt.output.folder import check_writable
from commonwatt.planning.options import Options

_LOADED = time.time()
_BYTES_A_MEMBER_STEP = 40
"""In a file with its series written out, to guess the size before reading it."""


def plan(
    file: flags.CommunityFile,
    out: flags.Out,
    method: flags.Method = "dual",
    solver: flags.Solver = "highs",
    workers: flags.Workers = None,
    gap: flags.Gap = 0.001,
    time_limit: flags.TimeLimit = None,
    plan_only: Annotated[
        bool, Option("--plan-only", help="Skip the costs alone and the bills.")
    ] = False,
    cluster_size: Annotated[
        int | None, Option(metavar="N", help="The most children of a coordinator.")
    ] = None,
    depth: Annotated[
        int | None, Option(metavar="N", help="The most levels a group is split into; 1 is flat.")
    ] = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Plan a community and write the run folder."""
    _plan(
        file,
        out,
        Options(
            method, solver, workers, gap, time_limit, plan_only, cluster_size, depth, scheduler
        ),
    )


def demo(
    out: flags.Out = Path("out/demo"),
    homes: flags.Homes = 200,
    seed: flags.Seed = 1,
    method: flags.Method = "dual",
) -> None:
    """Generate a community, negotiate its day and audit the plan."""
    from commonwatt.cli.communities import generate

    file, options = out / "community.yaml", Options(method, workers=2)
    generate(homes, seed, file)
    _plan(file, out, options)
    verify(file, out)
    print(f"Next, edit {file} and run: commonwatt plan {file} --out {out}")


def verify(
    file: flags.CommunityFile,
    folder: Annotated[Path, Argument(metavar="DIR", help="The run folder of its plan.")],
) -> None:
    """Audit a written plan by plain arithmetic. Exits 1 if it finds a fault."""
    import commonwatt

    if faults := commonwatt.verify(commonwatt.load(file), folder):
        print(listing(faults))
        raise Exit(1)
    print("The audit found no fault in any device, balance, limit, cost or bill.")


def _plan(file: Path, out: Path, options: Options) -> None:
    from commonwatt.planning.workers import start_worker

    check_writable(out)
    size = 0
    with suppress(OSError):  # loading the file says what is wrong with it
        size = file.stat().st_size
    with ExitStack() as cleanup:
        # Workers take as long to start as a large file takes to read, so both happen at once.
        count = options.workers_for(size // _BYTES_A_MEMBER_STEP)
        early = [cleanup.enter_context(closing(start_worker())) for _ in range(count)]
        gc.disable()  # loading makes millions of objects and no garbage
        from commonwatt.cli.display import ProgressLine, show_plan
        from commonwatt.community.loading import load
        from commonwatt.planning.journal import Journal
        from commonwatt.planning.planner import run

        community = load(file)
        gc.freeze()
        gc.enable()
        journal = Journal(_LOADED, cleanup.enter_context(closing(ProgressLine())))
        journal.mark("read")
        try:
            result = run(community, options, journal, early)
        except InfeasibleError as error:
            raise InfeasibleError(f"{file} has no feasible plan:\n{error}") from None
    result.write(out)
    show_plan(result.summary, out)
