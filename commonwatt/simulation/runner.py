"""Runs a simulation to its end, with checkpoints, and writes its folder."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from commonwatt.errors import InputError
from commonwatt.inputs.documents.stored import read_stored
from commonwatt.output.folder import check_writable, write_file, write_folder
from commonwatt.output.tables import csv_chunks, json_chunks
from commonwatt.simulation import results
from commonwatt.simulation.model import CommunityModel
from commonwatt.simulation.report import simulation_report
from commonwatt.version import __version__

CHECKPOINT_FILE, SIMULATION_FORMAT = "checkpoint.json", 1
CHECKPOINT_SECONDS = 5.0


def simulate(
    file: Path, out: Path, settings: dict[str, Any], progress: Callable[[int, int, str], None]
) -> dict[str, Any]:
    """Goes on from a checkpoint in `out` if there is one. Returns the summary."""
    check_writable(out)
    began, path = time.time(), out / CHECKPOINT_FILE
    model = CommunityModel(file, collect=False, **settings)
    head = {"format": SIMULATION_FORMAT, "settings": settings, "data": model.world.fingerprint()}
    if stored := read_stored(path, SIMULATION_FORMAT):
        if any(stored[key] != value for key, value in head.items()):
            raise InputError(
                f"{path}: is of an unfinished simulation with other data or flags; "
                "use another --out, or remove it"
            )
        _restore(model, stored)
    saved = time.time()
    while model.now < model.world.steps:
        model.step()
        if model.now == model.day_end:
            if time.time() >= saved + CHECKPOINT_SECONDS:
                write_file(path, [json.dumps(head | _snapshot(model))])
                saved = time.time()
            progress(
                model.now, model.world.steps, f"cost {model.cost:,.2f}, saving {model.saving:,.2f}"
            )
    tables = results.tables(model.accounts, model.world.horizon)
    summary = {
        "format": SIMULATION_FORMAT,
        "name": model.world.community.name,
        **settings,
        "days": len(model.accounts.days),
        **results.totals(model.accounts),
        "seconds": round(time.time() - began, 3),
        "version": __version__,
        "warnings": model.warnings,
    }
    files = {f"{name}.csv": csv_chunks(table) for name, table in tables.items()}
    write_folder(
        out,
        {
            **files,
            "report.html": simulation_report(summary, tables, model.world.horizon),
            "summary.json": json_chunks(summary),
        },
    )
    path.unlink(missing_ok=True)
    return summary


def _snapshot(model: CommunityModel) -> dict[str, Any]:
    """At midnight no plan is in force, and forecasters follow from the past, so this is all."""
    prices = model.coordinator.prices
    return {
        "now": model.now,
        "totals": [model.cost, model.alone],
        "members": {
            agent.name: [agent.state, agent.bill, agent.alone] for agent in model.prosumers
        },
        "prices": None if prices is None else prices.tolist(),
        "planned_at": model.coordinator.planned_at,
        "steps": model.accounts.steps,
        "days": model.accounts.days,
        "warnings": [[topic, text] for topic, text in model._warnings.items()],
    }


def _restore(model: CommunityModel, stored: dict[str, Any]) -> None:
    model.now = model.day_end = stored["now"]
    model.cost, model.alone = stored["totals"]
    model.prosumers.do("remove")
    for name, (state, bill, alone) in stored["members"].items():
        agent = model.join(name)
        agent.state, agent.bill, agent.alone = state, bill, alone
    model.coordinator.prices = None if stored["prices"] is None else np.array(stored["prices"])
    model.coordinator.planned_at = stored["planned_at"]
    model.accounts.steps, model.accounts.days = stored["steps"], stored["days"]
    for topic, text in stored["warnings"]:
        model.warn(text, topic)
