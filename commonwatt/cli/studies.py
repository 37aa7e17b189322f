"""Commands that run many plans."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from commonwatt.cli import flags
from commonwatt.errors import CommonwattError


def experiment(
    file: Annotated[Path, Argument(metavar="FILE", help="An experiment file.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For the results. By default out/ and its name.")
    ] = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Run a grid of trials, or go on with one that was interrupted."""
    import commonwatt

    out = out or Path("out", file.stem)
    results = commonwatt.experiment(
        file, out, scheduler=scheduler, progress=lambda line: print(line, file=sys.stderr)
    )
    counts = results.status.value_counts()
    print("Trials: " + ", ".join(f"{count} {status}" for status, count in counts.items()))
    print(f"The table and the plots are in {out}; open {out / 'report.html'}")
    if "error" in counts:
        raise CommonwattError("some trials failed; see the column 'message' in results.csv")
