"""Commands that simulate a community over many days."""

import os
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from commonwatt.cli import flags
from commonwatt.coordinator.algorithms.registry import (
    DEFAULT_ALGORITHM,
)
from commonwatt.errors import InputError

Days = Annotated[
    int | None, Option(metavar="N", help="From the file's start; by default its own days.")
]
_FORECASTERS = "ridge, persistence, mlp, elm, rbf, boosting or perfect"


def simulate(
    file: flags.CommunityFile,
    out: flags.Out,
    days: Days = None,
    policy: Annotated[
        str,
        Option(
            metavar="NAME",
            help="realtime, day_ahead, mpc, renegotiate, self_consumption, "
            "community_self_consumption or uncontrolled.",
        ),
    ] = "day_ahead",
    forecaster: Annotated[str, Option(metavar="NAME", help=f"{_FORECASTERS}.")] = "ridge",
    price_forecaster: Annotated[
        str | None, Option(metavar="NAME", help="If it differs for prices.")
    ] = None,
    every: Annotated[
        int | None,
        Option(
            metavar="K",
            help="Steps between plans. By default 1 for mpc and renegotiate; "
            "realtime plans twice a day.",
        ),
    ] = None,
    look_ahead_hours: Annotated[float, Option(help="How far a plan sees past its day.")] = 12,
    method: Annotated[str, flags.ALGORITHM] = DEFAULT_ALGORITHM,
    gap: flags.Gap = 0.002,
    seed: Annotated[int, Option(help="For the forecasters that draw on chance.")] = 1,
    settlement: flags.Settlement = None,
    heat_forecaster: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="For heat demand and weather. By default realtime uses --forecaster, "
            "and the other policies know them.",
        ),
    ] = None,
) -> None:
    """Forecast, negotiate and run day after day. Run it again to resume."""
    from commonwatt.cli.display import ProgressLine, show_simulation
    from commonwatt.simulation import runner

    settings = {
        "days": days,
        "policy": policy,
        "forecaster": forecaster,
        "price_forecaster": price_forecaster,
        "heat_forecaster": heat_forecaster,
        "every": every,
        "look_ahead_hours": look_ahead_hours,
        "method": method,
        "gap": gap,
        "seed": seed,
        "settlement": settlement,
    }
    with closing(ProgressLine()) as line:
        summary = runner.simulate(
            file,
            out,
            settings,
            lambda done, steps, text: line.show(f"{done / steps:4.0%}  {text}", time.time()),
        )
    show_simulation(summary, out)


def forecast(
    file: flags.CommunityFile,
    days: Days = None,
    forecaster: Annotated[
        list[str] | None, Option(metavar="NAME", help=f"{_FORECASTERS}. Repeat it; by default all.")
    ] = None,
) -> None:
    """Backtest day-ahead forecasts of loads, generation, prices and heat, and print CSV."""
    from commonwatt.cli.display import ProgressLine, show_warnings
    from commonwatt.forecasting import FORECASTERS, weather_warnings
    from commonwatt.forecasting.backtest import backtest
    from commonwatt.output.tables import csv_chunks
    from commonwatt.simulation.world import World

    world = World(file, days, 0)
    if not (recordings := list(world.recordings())):
        raise InputError(f"{file}: has no load, generation or price that needs a forecast")
    names = forecaster or [name for name in FORECASTERS if name != "perfect"]
    if world.weather_forecast:
        show_warnings(weather_warnings(names))
    tested = range(world.steps_before, world.calendar.steps)
    with closing(ProgressLine()) as line:
        table = backtest(
            [(each.kind, each.values) for each in recordings],
            world.calendar,
            tested,
            names,
            lambda text: line.show(text, time.time()),
            weather=world.weather_forecast,
            labels=[each.label for each in recordings],
        )
    sys.stdout.writelines(csv_chunks(table, decimals=4))


def dashboard(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="By default, generated homes.")
    ] = None,
    days: Annotated[int, Option(metavar="N")] = 7,
    port: Annotated[int, Option(min=1, max=65535)] = 8765,
) -> None:
    """Watch a simulation in the browser. It listens on 127.0.0.1 only."""
    from commonwatt.extras import require
    from commonwatt.simulation import CommunityModel
    from commonwatt.simulation.compile_notice import compile_notice

    require("solara", "viz", "the dashboard")
    CommunityModel(file, days)  # a mistake in the file is better shown here than in the browser
    rehearsal = CommunityModel(days=1, policy="realtime", homes=6, gap=0.05, seed=1)
    with compile_notice():  # here, where that can be said; the page then loads it from disk
        rehearsal.step()
    print(
        f"Open http://127.0.0.1:{port} and press Play. Ctrl-C ends it.", file=sys.stderr, flush=True
    )
    os.environ.update(
        COMMONWATT_FILE=str(file.absolute()) if file else "",
        COMMONWATT_DAYS=str(days),
        SOLARA_TELEMETRY_MIXPANEL_ENABLE="false",
        PYTHONWARNINGS="ignore:Cookies with samesite,ignore:Failed to validate hooks",
        SOLARA_CHECK_HOOKS="off",
        SOLARA_THEME_SHOW_BANNER="false",
    )
    serve = ["-m", "solara", "run", "commonwatt.simulation.dashboard", "--production", "--no-open"]
    serve.append("--no-check-version")  # which would ask a package index
    os.execv(sys.executable, [sys.executable, *serve, "--host", "127.0.0.1", "--port", str(port)])
