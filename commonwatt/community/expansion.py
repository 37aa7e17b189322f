"""Writes out what a community file leaves to other files: its members, lines and weather."""

import re
from typing import Any

from commonwatt.errors import suggestion
from commonwatt.inputs import limits
from commonwatt.inputs.documents.faults import Fault
from commonwatt.inputs.readers.library import Library
from commonwatt.inputs.readers.records import Placed, key_of
from commonwatt.inputs.readers.source import SeriesFile

_PLACEHOLDER = re.compile(r"\$(?:\{([^}]+)\}|([^\W\d]\w*))")
_MEMBER_COLUMNS = ("id", "group", "import_limit_kw", "export_limit_kw", "merge_circuits")
_TABLE_KEYS = ("file", "template", "sheet", "encoding", "decimal")
_WEATHER_COLUMNS = {
    "temperature_c": "t2m|temp air|temperature( c)?",
    "ghi": "g h|ghi",
    "dni": "gb n|dni",
    "dhi": "gd h|dhi",
}


def expanded(data: dict[str, Any], library: Library) -> tuple[dict[str, Any], list[Fault]]:
    """A part that cannot be written out is left empty, so that the rest can still be checked."""
    data, faults = dict(data), []
    data.pop("$schema", None)
    if data.get("name", "") is None:
        del data["name"]
    templates = data.pop("templates", None) or {}
    if not isinstance(templates, dict) or not all(isinstance(t, dict) for t in templates.values()):
        faults.append(Fault(("templates",), "should map each name to the keys of a member"))
        templates = {}
    members = data.get("members")
    if isinstance(members, dict) and "file" in members:
        members = [members]
    if isinstance(members, list) and any(
        isinstance(m, dict) and ("file" in m or "template" in m) for m in members
    ):
        data["members"] = []
        for entry in members:
            try:
                data["members"] += _members(entry, templates, library, faults)
            except ValueError as error:
                faults.append(Fault(("members",), str(error)))
    try:
        if isinstance(grid := data.get("grid"), dict) and isinstance(
            lines := grid.get("lines"), dict
        ):
            data["grid"] = None
            rows = library.records(_table_keys(lines), "from", ("from", "to"))
            known = ("from", "to", "rating_kw")
            if rows and "rating_kw" not in rows[0]:
                raise ValueError(f"{lines['file']}: needs the column rating_kw")
            data["grid"] = grid | {
                "lines": [Placed({k: r[k] for k in known if r.get(k)}, r.origin) for r in rows]
            }
    except ValueError as error:
        faults.append(Fault(("grid", "lines"), str(error)))
    try:
        if isinstance(weather := data.get("weather"), dict) and "file" in weather:
            data["weather"] = None
            data["weather"] = _weather(weather, library)
    except ValueError as error:
        faults.append(Fault(("weather", "file"), str(error)))
    return data, faults


def _table_keys(keys: dict[str, Any]) -> dict[str, Any]:
    for key in keys.keys() - set(_TABLE_KEYS):
        raise ValueError(f"unknown key '{key}'; {suggestion(str(key), _TABLE_KEYS)}")
    if "file" not in keys or keys.get("decimal", ".") not in (".", ","):
        raise ValueError("a table needs a file, and its decimal is '.' or ','")
    return keys


def _members(
    entry: Any, templates: dict[str, Any], library: Library, faults: list[Fault]
) -> list[Any]:
    if not isinstance(entry, dict) or not entry.keys() & {"file", "template"}:
        return [entry]
    if "file" not in entry:
        own = {
            key: value
            for key, value in entry.items()
            if key in (*_MEMBER_COLUMNS, "tariff", "devices")
        }
        cells = {
            key_of(str(key)): str(value)
            for key, value in entry.items()
            if key not in ("tariff", "devices")
        }
        return [_member(cells, own, templates, set())]
    rows = library.records(_table_keys(entry), "id", ("id", "group", "template"))
    if len(rows) > limits.MEMBERS:
        raise ValueError(f"{entry['file']}: has more than the limit of {limits.MEMBERS:,} members")
    members, used = [], {*_MEMBER_COLUMNS, "template"}
    for row in rows:
        cells = row | {"template": row.get("template") or str(entry.get("template") or "")}
        try:
            own = {key: row[key] for key in _MEMBER_COLUMNS if row.get(key)}
            members.append(Placed(_member(cells, own, templates, used), row.origin))
        except ValueError as error:
            faults.append(Fault((), str(error), row.origin))
    if unused := sorted(rows[0].keys() - used - {""}) if rows else None:
        library.warn(f"{entry['file']}: nothing uses the columns {', '.join(unused)}")
    return members


def _member(
    cells: dict[str, str], own: dict[str, Any], templates: dict[str, Any], used: set[str]
) -> dict[str, Any]:
    """Its templates in order, then its own keys. Their devices add up."""
    member: dict[str, Any] = {}
    devices = []
    if not cells["template"]:
        raise ValueError("needs a template, in a column or beside the table's file")
    for name in map(str.strip, cells["template"].split("+")):
        name = next(
            (key for key in (name, *templates) if key in templates and key_of(key) == key_of(name)),
            name,
        )
        if name not in templates:
            raise ValueError(
                f"there is no template '{name}'; {suggestion(name, map(str, templates))}"
            )
        for key, value in templates[name].items():
            for part in value if key == "devices" and isinstance(value, list) else [value]:
                taken: list[tuple[str, str]] = []
                filled = _filled(part, cells, taken)
                used.update(column for column, _ in taken)
                sizes = [cell for column, cell in taken if column != "id"]
                if "" in sizes or (key == "devices" and sizes and set(sizes) <= {"0", "0.0", "-"}):
                    if set(sizes) - {"", "0", "0.0", "-"}:
                        empty = next(column for column, cell in taken if not cell)
                        raise ValueError(
                            f"'{empty}' is empty, but other cells of the same device are not"
                        )
                elif key == "devices":
                    devices.append(filled)
                else:
                    member[key] = filled
    return member | own | {"devices": [*devices, *(own.get("devices") or [])]}


def _filled(node: Any, cells: dict[str, str], taken: list[tuple[str, str]]) -> Any:
    def cell(match: re.Match[str]) -> str:
        if (column := key_of(match[1] or match[2])) not in cells:
            raise ValueError(
                f"its template uses ${column}, but there is no such column; "
                f"{suggestion(column, cells)}"
            )
        taken.append((column, cells[column]))
        return cells[column]

    if isinstance(node, dict):
        return {key: _filled(value, cells, taken) for key, value in node.items()}
    if isinstance(node, list):
        return [_filled(entry, cells, taken) for entry in node]
    return _PLACEHOLDER.sub(cell, node) if isinstance(node, str) and "$" in node else node


def _weather(keys: dict[str, Any], library: Library) -> dict[str, Any]:
    """The place and the columns of a PVGIS or EPW file, unless the user names others."""
    reading = {key: value for key, value in keys.items() if key in SeriesFile.model_fields}
    table = library.table(SeriesFile.model_validate(reading), None).table
    found: dict[str, Any] = {}
    for key in ("latitude", "longitude"):
        stated = (
            re.match(rf"{key}[^:]*:\s*(-?[\d.]+)", note, re.IGNORECASE) for note in table.notes
        )
        found[key] = getattr(table.facts, key)
        if found[key] is None:
            found[key] = next((match[1] for match in stated if match), None)
    for key, names in _WEATHER_COLUMNS.items():
        for column in table.named(names)[:1]:
            found[key] = reading | {"column": table.names[column][-1]}
    return found | {key: value for key, value in keys.items() if key not in reading}
