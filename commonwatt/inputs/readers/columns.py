"""Which column, and which rows, of a table hold the series that is asked for."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.errors import suggestion
from commonwatt.inputs.readers.column_units import unit_of
from commonwatt.inputs.readers.layout import Table
from commonwatt.inputs.readers.names import matching, matching_cells
from commonwatt.inputs.readers.roles import Roles
from commonwatt.inputs.readers.timing import Timing
from commonwatt.inputs.readers.units import Quantity, quantity_of


class Selection(NamedTuple):
    """The cells of one series."""

    column: int | None
    """None in a table with a row a day, whose values fill many columns."""
    registers: dict[str, Ints]
    """The rows of each register that is to be added up. If no rows were picked, its name is ''."""


class Columns:
    """Picks series out of one table, by the keys `column` and `where`."""

    def __init__(self, table: Table, timing: Timing | None, roles: Roles) -> None:
        self._table = table
        self._timing = timing
        self._roles = roles
        named = [k for k in roles.free if table.names[k]]
        by_name = {table.names[k][-1]: k for k in named}
        self._by_unique_name = by_name if len(by_name) == len(named) else {}

    def choose(
        self, name: str | None, where: Mapping[str, str], quantity: Quantity | None
    ) -> Selection:
        """`name` is a column's, or else a register's. Raises `ValueError` if a doubt is left."""
        row_a_day = bool(self._roles.steps)
        column = None if name is None or row_a_day else self._by_name(name)
        filters = [(self._where_column(key), value) for key, value in where.items()]
        if name is not None and column is None:
            filters.append((self._column_with_register(name), name))
        registers = {"": np.arange(len(self._table.rows))}
        for k, value in filters:
            registers = self._narrowed(registers, k, value)
        registers = {register: rows for register, rows in registers.items() if len(rows)}
        if not registers:
            raise ValueError("no row fits both where and column")
        for rows in registers.values():
            self._refuse_mixed(rows)
        if column is None and not row_a_day:
            column = self._only_column(quantity)
        return Selection(column, registers)

    def _by_name(self, name: str) -> int | None:
        if name in self._by_unique_name:
            return self._by_unique_name[name]
        names = {k: self._table.names[k] or [self._table.title(k)] for k in self._roles.free}
        found = matching(name, names, anywhere=False)
        found = [k for k in found if k in self._roles.numeric] or found
        if len(found) > 1:
            raise ValueError(f"column '{name}' fits several: {self._listed(found)}")
        return found[0] if found else None

    def _where_column(self, name: str) -> int:
        column = self._by_name(name)
        if column is None:
            hint = suggestion(name, map(self._table.title, self._roles.free))
            raise ValueError(f"where: has no column '{name}'; {hint}")
        return column

    def _column_with_register(self, name: str) -> int:
        table = self._table
        for k in self._roles.texts:
            if matching_cells(name, table.column(k)):
                return k
        known = [table.title(k) for k in self._roles.numeric]
        for k in self._roles.texts:
            known += sorted(set(table.column(k)))[:9]
        raise ValueError(f"has no column or register '{name}'; {suggestion(name, known)}")

    def _narrowed(self, registers: dict[str, Ints], column: int, value: str) -> dict[str, Ints]:
        """Each register's rows, split among the cells of this column that fit `value`."""
        texts = self._table.column(column)
        fitting = matching_cells(value, texts)
        if not fitting:
            title = self._table.title(column)
            raise ValueError(f"'{title}' is never '{value}'; {suggestion(value, set(texts))}")
        cells = np.array(texts)
        return {
            f"{register} {cell}".strip(): rows[cells[rows] == cell]
            for register, rows in registers.items()
            for cell in fitting
        }

    def _only_column(self, quantity: Quantity | None) -> int:
        found = self._roles.values
        if len(found) > 1 and not self._roles.units:
            found = self._with_fitting_unit(found, quantity) or found
        if not found:
            raise ValueError("has no column of numbers")
        if len(found) > 1:
            raise ValueError(f"set column to one of: {self._listed(found)}")
        return found[0]

    def _with_fitting_unit(self, columns: list[int], quantity: Quantity | None) -> list[int]:
        """Empty if any column is unexplained, since that one may hold the same kind of value."""
        table = self._table
        all_rows = np.arange(len(table.rows))
        fitting = []
        for k in columns:
            title = table.title(k)
            if unit := unit_of(table, self._roles, k, all_rows, quantity=None):
                if quantity in (None, quantity_of(unit)):
                    fitting.append(k)
            elif not re.search(r"[\[(]", title) and not table.legends([title]):
                return []
        return fitting

    def _refuse_mixed(self, rows: Ints) -> None:
        """Rows of several meters or directions must not be taken for one series."""
        roles = self._roles
        if self._timing is None or not (roles.texts or roles.registers):
            return
        stamps = self._timing.wall[rows]
        distinct_stamps = len(np.unique(stamps))
        often_repeated = distinct_stamps < 0.75 * len(stamps)
        suspects = roles.registers + (roles.texts if often_repeated else [])
        for k in dict.fromkeys(suspects):
            cells = self._table.cells(k, rows)
            names = sorted(set(cells) - {""})
            if len(names) < 2 or not _overlap_in_time(names[:50], cells, stamps):
                continue
            distinct_pairs = len(set(zip(stamps.tolist(), cells, strict=True)))
            if k in roles.registers or distinct_pairs > 1.2 * distinct_stamps:
                title = self._table.title(k)
                raise ValueError(
                    f"has rows for several values of '{title}'; set column, "
                    f"or where: {{{title}: ...}}, to one of: {', '.join(names[:20])}"
                )

    def _listed(self, columns: list[int]) -> str:
        return ", ".join(self._table.title(k) for k in columns[:30])


def _overlap_in_time(names: list[str], cells: list[str], stamps: Floats) -> bool:
    """Whether the rows of two names do. Those of a meter and its replacement do not."""
    column = np.array(cells, object)
    stamps_by_name = [stamps[column == name] for name in names]
    stamps_by_name.sort(key=np.min)
    return any(earlier.max() >= later.min() for earlier, later in pairwise(stamps_by_name))
