"""Giordano, Mastroianni and Scarcello (2020): Separated against Unified against negotiated."""

from common import HERE, Keys, show

import commonwatt

PAPER = {"separated": 5.281, "central": 3.584}


def results() -> list[Keys]:
    """For each method, the bills, the cost and the import, beside the paper's cost."""
    users = commonwatt.load(HERE / "three-users.yaml")
    rows = []
    for method in ("separated", "two-stage", "central", "dual", "admm"):
        plan = commonwatt.plan(users, method, gap=1e-4)
        alone = method == "separated"  # the paper's Separated users share nothing, even by chance
        bills = plan.bills.set_index("member")["alone" if alone else "bill"]
        imported = plan.summary["import_kwh"] + alone * plan.summary["shared_kwh"]
        figures = {"cost": bills.sum(), "paper": PAPER.get(method), "import_kwh": imported}
        rows.append({"method": method, **bills.to_dict(), **figures})
    return rows


if __name__ == "__main__":
    show(results())
