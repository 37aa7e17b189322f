"""JSON that holds a series somewhere: as records, as pairs, or as lists side by side."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from commonwatt.inputs.readers.dates import starts_with_date
from commonwatt.inputs.readers.formats.sheet import Facts, Sheet
from commonwatt.inputs.readers.units import unit_stated

_UNIT_KEY = re.compile(r"unit|uom|einheit|eenheid|unidad|enhet|enhed", re.IGNORECASE)

_Record = dict[str, Any]


class _Found(NamedTuple):
    """A list of records, and where it stands."""

    path: tuple[str, ...]
    """The keys that lead to it. Lists of several meters share them."""
    records: list[_Record]
    around: list[_Record]
    """The objects that hold it, the nearest first."""


def recognises(text: str) -> bool:
    """Whether it begins like an object, or a list of objects."""
    return bool(re.match(r'\s*(\{|\[\s*\{)\s*"', text[:200]))


def read(text: str) -> Sheet:
    """A row for each record of the longest list, and of the lists that are its like."""
    by_path: dict[tuple[str, ...], list[_Found]] = {}
    try:
        for found in _lists(json.loads(text), path=(), around=[]):
            by_path.setdefault(found.path, []).append(found)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not valid JSON: {error}") from None
    if not by_path:
        raise ValueError("has no list of times and values")
    alike = max(by_path.values(), key=_worth)
    if len(alike) > 1:
        return Sheet.of_records([record for found in alike for record in _labelled(found)])
    [found] = alike
    sheet = Sheet.of_records(found.records)
    stated = list(_stated_units(found.around))
    for units in stated:
        if isinstance(units, dict) and sheet.rows:
            sheet.rows[0] = [_with_unit(name, units.get(name)) for name in sheet.rows[0]]
    sheet.facts = Facts(unit=next(filter(_is_unit, stated), None))
    return sheet


def _worth(alike: list[_Found]) -> tuple[bool, int]:
    """Records with a date come before others, such as a list of notes within each of them."""
    dated = any(starts_with_date(str(value)) for value in alike[0].records[0].values())
    count = sum(len(found.records) for found in alike)
    return count > 1 and (dated or len(alike) == 1), count


def _lists(node: Any, path: tuple[str, ...], around: list[_Record]) -> Iterator[_Found]:
    if isinstance(node, dict):
        around = [node, *around]
        columns = {key: value for key, value in node.items() if _is_column(value)}
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            rows = zip(*columns.values(), strict=True)
            yield _Found(path, [dict(zip(columns, row, strict=True)) for row in rows], around)
        for key, value in node.items():
            yield from _lists(value, (*path, key), around)
    elif isinstance(node, list) and node:
        if all(isinstance(entry, dict) for entry in node):
            yield _Found(path, node, around)
            for entry in node:
                yield from _lists(entry, (*path, "[]"), around)
        elif all(_is_column(entry) and len(entry) == 2 for entry in node):
            yield _Found(path, [{"time": time, "value": value} for time, value in node], around)


def _is_column(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], dict | list)


def _labelled(found: _Found) -> list[_Record]:
    """With the unit and the texts beside their list, which tell one meter from another."""
    labels = {
        key: value
        for key, value in found.around[0].items()
        if isinstance(value, str) and not starts_with_date(value) and not _UNIT_KEY.search(key)
    }
    if unit := next(filter(_is_unit, _stated_units(found.around)), None):
        labels["unit"] = unit
    return [labels | record for record in found.records]


def _stated_units(around: list[_Record]) -> Iterator[Any]:
    """What keys such as `unit` hold: beside the list, further out, or in an object like `meta`."""
    for holder in around:
        for place in (holder, *(value for value in holder.values() if isinstance(value, dict))):
            yield from (value for key, value in place.items() if _UNIT_KEY.search(key))


def _is_unit(value: Any) -> bool:
    return isinstance(value, str) and unit_stated(f"({value})", quantity=None) is not None


def _with_unit(name: str, unit: Any) -> str:
    return f"{name} ({unit})" if _is_unit(unit) else name
