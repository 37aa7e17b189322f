"""Write docs/reference.md and the JSON Schema:  python scripts/device_reference.py"""

import ast
import inspect
import json
import textwrap
from itertools import pairwise
from pathlib import Path

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from commonwatt.agents.devices import DEVICE_TYPES, appliance, electric_vehicle, fuel
from commonwatt.agents.goals import CapacityCharge, Imbalance, Objective
from commonwatt.community.schema import Community, Settlement
from commonwatt.inputs.clock import EVERY_DAY, format_clock
from commonwatt.inputs.derived import FORMS
from commonwatt.inputs.files.source import SeriesFile
from commonwatt.inputs.series import ClockSeries
from commonwatt.inputs.tariff import Carbon, Sharing
from commonwatt.inputs.weather import Weather

TARGET = Path(__file__).parent.parent / "docs/reference.md"
SCHEMA = Path(__file__).parent.parent / "commonwatt/community/data/community.schema.json"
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
    "Series from a file": {"file": SeriesFile},
    "Series that follow from the weather": {"weather": Weather, **FORMS},
    "Sharing, charges and objectives": {
        "sharing": Sharing,
        "settlement": Settlement,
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
    if (
        field.default_factory
        or value in (None, ())
        or (value == 0 and any(getattr(m, "gt", 1) == 0 for m in field.metadata))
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


def _ref(name: str) -> dict[str, str]:
    return {"$ref": f"#/$defs/{name}"}


class _Schema(GenerateJsonSchema):
    """Says what the file holds where the models parse it by a function of their own."""

    def function_plain_schema(self, schema):
        function = schema["function"]["function"]
        name = getattr(function, "func", function).__name__
        return {"_resolve": {"x-ref": "Series"}, "_by_type": {"x-ref": "Device"}}.get(
            name, {"type": "string"}
        )

    def default_schema(self, schema):
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema):
        return False

    def str_schema(self, schema):
        return {"type": ["string", "number"]}

    def model_schema(self, schema):
        result = super().model_schema(schema)
        for name, (_, text) in described(schema["cls"]).items():
            if field := schema["cls"].model_fields.get(name):
                result["properties"][field.alias or name]["description"] = text
        return result


def schema() -> str:
    kinds = [Community, ClockSeries, SeriesFile, *FORMS.values(), *DEVICE_TYPES.values()]
    _, found = models_json_schema(
        [(kind, "validation") for kind in kinds], schema_generator=_Schema
    )
    parts = json.loads(json.dumps(found["$defs"]).replace('"x-ref": "', '"$ref": "#/$defs/'))
    for name, kind in DEVICE_TYPES.items():
        own = parts[kind.__name__]
        own["properties"]["type"] = {"const": name}
        own["required"] = [key for key in own["required"] if key not in ("id", "outdoor_c")]
    forms = [_ref(kind.__name__) for kind in (ClockSeries, SeriesFile, *FORMS.values())]
    parts["Series"] = {
        "anyOf": [{"type": "number"}, {"type": "array", "items": {"type": "number"}}, *forms]
    }
    parts["Device"] = {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"anyOf": [{"enum": list(DEVICE_TYPES)}, {"pattern": ":"}]}},
        "allOf": [
            {"if": {"properties": {"type": {"const": name}}}, "then": _ref(kind.__name__)}
            for name, kind in DEVICE_TYPES.items()
        ],
    }
    top, table = parts.pop("Community"), {"type": "object", "required": ["file"]}
    entry = {"anyOf": [_ref("Member"), table, {"type": "object", "required": ["template"]}]}
    top["properties"] |= {
        "members": {"anyOf": [{"type": "array", "items": entry}, table]},
        "$schema": {"type": "string"},
        "templates": {"type": "object", "additionalProperties": {"type": "object"}},
        "weather": {"anyOf": [_ref("Weather"), table]},
    }
    parts["Grid"]["properties"]["lines"] = {"anyOf": [parts["Grid"]["properties"]["lines"], table]}
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "description": "Format 1"}
    return json.dumps(top | head | {"$defs": parts}, indent=1) + "\n"


if __name__ == "__main__":
    SCHEMA.write_text(schema())
    TARGET.write_text(page(), encoding="utf-8")
