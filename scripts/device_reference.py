"""Write docs/reference.md from the schema:  python scripts/device_reference.py"""

import ast
import inspect
import textwrap
from itertools import pairwise
from pathlib import Path

from pydantic import BaseModel

from commonwatt.agents.devices import DEVICE_TYPES, appliance, electric_vehicle, fuel
from commonwatt.agents.goals import CapacityCharge, Imbalance, Objective
from commonwatt.inputs.clock import EVERY_DAY, format_clock
from commonwatt.inputs.derived import FORMS
from commonwatt.inputs.tariff import Carbon
from commonwatt.inputs.weather import Weather

TARGET = Path(__file__).parent.parent / "docs/reference.md"
HEAD = """# Reference of devices and keys

`scripts/device_reference.py` makes this page from the schema. A key marked * is a
[series](community-file.md#series). Every device also has a `type`, and an `id` that is by default
its type. Power is in kW, energy in kWh, and temperature in °C."""
CHAPTERS = {
    "Devices": DEVICE_TYPES,
    "Parts of devices": {
        "stages": appliance.Stage,
        "plugged_in": electric_vehicle.Stay,
        "fuel": fuel.Fuel,
    },
    "Series that follow from the weather": {"weather": Weather, **FORMS},
    "Charges and objectives": {
        "objective": Objective,
        "capacity_charge": CapacityCharge,
        "imbalance": Imbalance,
        "carbon": Carbon,
    },
}
SERIES = {"Power", "SignedPower", "Price", "Charge", "Ratio", "Plain"}


def described(kind: type[BaseModel]) -> dict[str, tuple[bool, str]]:
    """For each key: whether it is a series, and the text under it in the source."""
    found = {}
    for parent in reversed(kind.__mro__):
        if parent.__module__.startswith("commonwatt"):
            [definition] = ast.parse(textwrap.dedent(inspect.getsource(parent))).body
            for line, after in pairwise(definition.body):
                if isinstance(line, ast.AnnAssign) and isinstance(after, ast.Expr):
                    series = ast.unparse(line.annotation).split(" |")[0] in SERIES
                    found[line.target.id] = series, " ".join(after.value.value.split())
    return found


def default(name: str, field) -> str:
    value = field.default
    if field.is_required():
        return "required"
    if name == "window":
        return "-".join(map(format_clock, value))
    if value in (None, ()) or (
        value == 0 and any(getattr(m, "gt", 1) == 0 for m in field.metadata)
    ):
        return ""
    return (
        "all"
        if value == EVERY_DAY
        else f"{value:g}"
        if type(value) is float
        else str(value).lower()
    )


def page() -> str:
    parts = [HEAD]
    for chapter, kinds in CHAPTERS.items():
        parts.append(f"## {chapter}")
        for title, kind in kinds.items():
            texts, rows = described(kind), ["| Key | Default | Meaning |", "|---|---|---|"]
            for name, field in kind.model_fields.items():
                if name not in ("type", "id"):
                    series, text = texts[name]
                    if choices := [
                        f"`{c}`"
                        for c in getattr(field.annotation, "__args__", ())
                        if type(c) is str
                    ]:
                        text += f" One of {', '.join(choices)}."
                    key = f"`{field.alias or name}`{'*' * series}"
                    rows.append(f"| {key} | {default(name, field)} | {text} |")
            parts += [f"### `{title}`", inspect.getdoc(kind).replace("*", r"\*"), "\n".join(rows)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    TARGET.write_text(page(), encoding="utf-8")
