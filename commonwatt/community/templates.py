"""Members made from templates, whose placeholders are filled from a row of a table."""

import re
from typing import Any

from commonwatt.errors import suggestion
from commonwatt.inputs.readers.records import key_of

_PLACEHOLDER = re.compile(r"\$(?:\{(?P<braced>[^}]+)\}|(?P<bare>[^\W\d]\w*))")
_EMPTY_OR_ZERO = {"", "0", "0.0", "-"}


def member_from(
    templates: dict[str, Any], cells: dict[str, str], own: dict[str, Any], used: set[str]
) -> dict[str, Any]:
    """The templates that the cell `template` names, in order, and then the member's `own` keys.

    Their devices add up. Each column that a placeholder refers to is added to `used`.
    """
    if not cells["template"]:
        raise ValueError("needs a template, in a column or beside the table's file")
    member: dict[str, Any] = {}
    devices = []
    for name in cells["template"].split("+"):
        for key, value in _template(templates, name.strip()).items():
            is_device = key == "devices"
            for part in value if is_device and isinstance(value, list) else [value]:
                taken: dict[str, str] = {}
                filled = _filled(part, cells, taken)
                used.update(taken)
                if _is_left_out(taken, is_device):
                    continue
                if is_device:
                    devices.append(filled)
                else:
                    member[key] = filled
    return member | own | {"devices": [*devices, *(own.get("devices") or [])]}


def _template(templates: dict[str, Any], name: str) -> Any:
    """By its exact name, or else without regard to case and punctuation."""
    if name in templates:
        return templates[name]
    for key, template in templates.items():
        if key_of(key) == key_of(name):
            return template
    raise ValueError(f"there is no template '{name}'; {suggestion(name, map(str, templates))}")


def _is_left_out(taken: dict[str, str], is_device: bool) -> bool:
    """A key is if one of its cells is empty, and a device also if they are all zero."""
    values = {cell for column, cell in taken.items() if column != "id"}
    if "" not in values:
        return is_device and bool(values) and values <= _EMPTY_OR_ZERO
    if not values <= _EMPTY_OR_ZERO:
        empty = next(column for column, cell in taken.items() if not cell)
        raise ValueError(f"'{empty}' is empty, but other cells of the same device are not")
    return True


def _filled(node: Any, cells: dict[str, str], taken: dict[str, str]) -> Any:
    """With cells in place of its placeholders. Those cells are added to `taken`."""

    def cell(placeholder: re.Match[str]) -> str:
        column = key_of(placeholder["braced"] or placeholder["bare"])
        if column not in cells:
            hint = suggestion(column, cells)
            raise ValueError(f"its template uses ${column}, but there is no such column; {hint}")
        taken[column] = cells[column]
        return cells[column]

    if isinstance(node, dict):
        return {key: _filled(value, cells, taken) for key, value in node.items()}
    if isinstance(node, list):
        return [_filled(entry, cells, taken) for entry in node]
    return _PLACEHOLDER.sub(cell, node) if isinstance(node, str) and "$" in node else node
