"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from commonwatt.coordinator.algorithms.registry import (
    ALGORITHMS,
)

CommunityFile = Annotated[Path, Argument(metavar="FILE", help="A community file, YAML or JSON.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Method = Annotated[str, Option(metavar="NAME", help="dual, admm, central, separated or two-stage.")]
ALGORITHM = Option(metavar="NAME", help=" or ".join(ALGORITHMS) + ".")
Solver = Annotated[str, Option(metavar="NAME", help="highs or gurobi.")]
Workers = Annotated[
    int | None,
    Option(metavar="N", help="Worker processes; 0 uses none. By default, what suits the size."),
]
Gap = Annotated[float, Option(help="Stop at this proved distance from the optimum.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Then return the best plan so far.")
]
Homes = Annotated[int, Option(metavar="N", help="How many homes.")]
Seed = Annotated[int, Option(help="The same seed gives the same homes.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Spread the work over this Dask cluster.")
]
Settlement = Annotated[
    str | None,
    Option(
        metavar="RULE",
        help=(
            "prices, mid_market, supply_demand, equal_saving, static_keys, dynamic_keys or shapley."
        ),
    ),
]
