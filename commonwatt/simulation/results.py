"""The tables of a simulation."""

from collections import defaultdict
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.inputs.time.horizon import Horizon
from commonwatt.output.tables import Labels, Table
from commonwatt.results.run_log import finite
from commonwatt.simulation.accounts import FIGURES, STEP_FIGURES, Accounts, combined


def tables(accounts: Accounts, horizon: Horizon) -> dict[str, Table]:
    days = accounts.days
    each = [(day, name, row) for day, rows in days.items() for name, row in rows.items() if name]
    by_member = defaultdict(list)
    for _, name, row in each:
        by_member[name].append(row)
    steps = np.array(accounts.steps).reshape(-1, len(STEP_FIGURES))
    names = {"day": Labels.each([e[0] for e in each]), "member": Labels.each([e[1] for e in each])}
    return {
        "days": {"day": Labels.each(list(days)), **_figures([rows[""] for rows in days.values()])},
        "members": {
            "member": Labels.each(list(by_member)),
            **_figures([combined(rows) for rows in by_member.values()]),
        },
        "member_days": {**names, **_figures([row for *_, row in each])},
        "steps": {
            "time": Labels(horizon.times, np.arange(len(steps))),
            **dict(zip(STEP_FIGURES, steps.T, strict=True)),
        },
    }


def totals(accounts: Accounts) -> dict[str, float | None]:
    """Of the community, over all days so far."""
    rows = [day[""] for day in accounts.days.values()] or [[0.0] * len(FIGURES)]
    return {key: finite(values[0]) for key, values in _figures([combined(rows)]).items()}


def _figures(rows: Any) -> dict[str, Floats]:
    table = dict(zip(FIGURES, np.array(rows).reshape(-1, len(FIGURES)).T, strict=True))

    def kept(lost: str, of: str) -> Floats:
        return np.asarray(1 - table[lost] / np.where(table[of] > 0, table[of], np.nan)).clip(0, 1)

    return {
        "cost": table["cost"],
        "alone": table["alone"],
        "saving": table["alone"] - table["cost"],
        "self_consumption": kept("export_kwh", "generated_kwh"),
        "self_sufficiency": kept("import_kwh", "consumed_kwh"),
    } | table
