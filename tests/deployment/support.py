"""What the tests of a deployment share."""

from datetime import timedelta

from tests.support import battery, document, load, pv, washer

STREET = document(
    {
        "roof": [pv([0, 5, 3, 0]), battery(capacity_kwh=2, wear_cost_per_kwh=0.01)],
        "flat": {"group": "lane", "devices": [load(1), washer(2)]},
        "shop": {"group": "lane", "devices": [load([1, 1, 1, 2]), washer(1.5)]},
    },
    steps=4,
    buy=[0.2, 0.3, 0.35, 0.4],
    sell=0.05,
    groups=[{"id": "lane", "import_limit_kw": 4}],
)


def meters(folder, first, days=3):
    """A community whose flat and shop read their loads from one file, written to `folder`."""
    hours = (first + timedelta(hours=k) for k in range(24 * days))
    (folder / "meters.csv").write_text(
        "time,flat,shop\n" + "".join(f"{t:%Y-%m-%dT%H:%M},1.25,0.777\n" for t in hours)
    )
    members = {name: [load({"file": "meters.csv", "column": name})] for name in ("flat", "shop")}
    return document(members | {"../roof": [pv(1)]}, steps=24, start=f"{first:%Y-%m-%dT%H:%M}")
