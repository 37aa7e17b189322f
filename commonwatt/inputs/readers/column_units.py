"""The places where a table may state the unit of a column."""

import re
from collections.abc import Iterator
from itertools import pairwise

from commonwatt.arrays import Ints
from commonwatt.inputs.readers.layout import Table, words
from commonwatt.inputs.readers.numbers import unit_in
from commonwatt.inputs.readers.roles import UNIT, Roles
from commonwatt.inputs.readers.units import Quantity, names_a_price, quantity_of, unit_stated

_POWER_WORD = re.compile(r"(?<!\S)[kM]?Wh?(?!\S)")
_LABEL_UNIT = re.compile(r"[km]?wh?|.*[\[(][km]?wh?[\])]", re.IGNORECASE)
_ABOUT_VALUES = re.compile(rf"\b({UNIT}|values|valori|werte)\b|[\[(]")
_RATED_POWER = re.compile(r"\d ?[km]?w")
_PRICE_UNIT = re.compile(r"[a-z€$£]/[km]wh", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(r"/m[2²]|°C|celsius|%|m/s|^temp|^[gd][hn]i$", re.IGNORECASE)
_AMOUNT = re.compile(r"\b(costs?|kosten|costo|co[uû]t|coste|betrag|bedrag)\b", re.IGNORECASE)
_MONEY = re.compile(  # CT1 is a current transformer
    r"[€$£]|[\[(]ct[\])]|(?<![a-z])(eur|euro|usd|gbp|chf|[dsn][eko]k|cents?)(?![a-z])",
    re.IGNORECASE,
)
_NO_ACTIVE_POWER = re.compile(r"[km]?var?h?|uom \d+", re.IGNORECASE)


def unit_of(
    table: Table, roles: Roles, column: int | None, rows: Ints, quantity: Quantity | None
) -> str | None:
    """The unit that is stated nearest to the values. `column` is None for a row a day."""
    for text in _places(table, roles, column, rows, quantity):
        if unit := unit_stated(text, quantity):
            return unit
    return None


def is_price(table: Table, column: int) -> bool:
    """Whether its name says so, or it is in money and is no amount."""
    title = table.title(column)
    if unit := unit_stated(title, quantity=None):
        return quantity_of(unit) == "price"
    in_money = _MONEY.search(" ".join([title, *table.sample(column)[:1]]))
    return names_a_price(title) or bool(in_money and not _AMOUNT.search(title))


def refuse_foreign_unit(table: Table, roles: Roles, rows: Ints) -> None:
    """Reactive power, or a volume, must not be taken for kW."""
    for unit in filter(_NO_ACTIVE_POWER.fullmatch, _in_unit_columns(table, roles, rows)):
        raise ValueError(f"its values are in {unit}, which is no active power or energy")


def is_other_quantity(table: Table, column: int) -> bool:
    """Whether it is plainly neither a power nor a price."""
    names = table.names[column]
    legend = [note for note in table.notes if note.partition(":")[0] in names]
    text = " ".join([*names, *legend])
    return bool(_OTHER_QUANTITY.search(text) or _AMOUNT.search(text))


def _places(
    table: Table, roles: Roles, column: int | None, rows: Ints, quantity: Quantity | None
) -> Iterator[str]:
    """The texts that may hold the unit, the nearest first."""
    listed = _in_unit_columns(table, roles, rows)
    if column is None:
        yield from listed
        yield from table.names[min(roles.steps)]
    else:
        names = table.names[column]
        yield from reversed(names)
        yield from listed
        yield f"({unit_in(table.sample(column)[:1])})"
        yield from table.legends(names)
        if names == ["P"] and table.facts.pvgis:
            yield "(W)"
        yield from (f"({text})" for text in table.labels[column] if _LABEL_UNIT.fullmatch(text))
    if column is None or roles.values == [column]:  # nothing else that a unit could belong to
        yield from _in_text_columns(table, roles, rows, quantity)
        yield from _in_notes(table.notes)
    if quantity != "power":  # a title such as "Prices in EUR/MWh" covers all columns
        yield from (note for note in table.notes if _PRICE_UNIT.search(note) and ":" not in note)
    if table.facts.unit:
        yield f"({table.facts.unit})"


def _in_unit_columns(table: Table, roles: Roles, rows: Ints) -> set[str]:
    listed = {cell for k in roles.units for cell in table.cells(k, rows) if cell}
    if len(listed) > 1:
        raise ValueError(f"its rows have different units: {', '.join(sorted(listed))}")
    return listed


def _in_text_columns(
    table: Table, roles: Roles, rows: Ints, quantity: Quantity | None
) -> Iterator[str]:
    """A cell of each column that gives one unit throughout, such as `Import (kWh)`."""
    for k in roles.texts:
        if unit_stated(table.sample(k)[0], quantity):
            cells = set(table.cells(k, rows)) - {""}
            if len({unit_stated(cell, quantity) for cell in cells}) == 1:
                yield min(cells)


def _in_notes(notes: list[str]) -> Iterator[str]:
    for names, values in pairwise(notes):  # details may be a row of names over a row of values
        if re.search(rf"\b({UNIT})\b", words(names)) and (match := _POWER_WORD.search(values)):
            yield f"({match.group()})"
    for note in notes:
        if _ABOUT_VALUES.search(note.lower()) and not _RATED_POWER.search(note.lower()):
            yield note
