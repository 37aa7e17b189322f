"""Which column, and which rows, of a table hold the series that is asked for."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.errors import suggestion
from commonwatt.inputs.readers.column_units import is_price, unit_of
from commonwatt.inputs.readers.layout import Table, words
from commonwatt.inputs.readers.names import matching, matching_cells
from commonwatt.inputs.readers.roles import Roles
from commonwatt.inputs.readers.timing import Timing
from commonwatt.inputs.readers.units import Quantity, quantity_of

_POSITION = re.compile(r"(?:#|column )(?P<number>\d+)", re.IGNORECASE)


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
            register = self._register_filters(name)
            if not register and not row_a_day:
                column = self._by_labels(name)
            if not register and column is None:
                raise self._unknown(name)
            filters += register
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

    def terms(self, name: str) -> list[str]:
        """The names in `A + B`, unless the file has a column or a register that is called so."""
        if "+" not in name:
            return [name]
        table = self._table
        known = {table.title(k) for k in self._roles.free}
        known.update(cell for k in self._roles.texts for cell in table.column(k))
        with_plus = [text for text in known if "+" in text]
        if any(_squeezed(name) in _squeezed(text) for text in with_plus):
            return [name]
        terms = re.split(r"\s\+\s" if with_plus or " + " in name else r"\+", name)
        return [term.strip() for term in terms] if all(map(str.strip, terms)) else [name]

    def _by_name(self, name: str) -> int | None:
        if name in self._by_unique_name:
            return self._by_unique_name[name]
        if position := _POSITION.fullmatch(name.strip()):
            return self._at(int(position["number"]))
        names = {k: self._table.names[k] or [self._table.title(k)] for k in self._roles.free}
        return self._single(name, matching(name, names, anywhere=False))

    def _at(self, number: int) -> int:
        count = len(self._table.names)
        if not 1 <= number <= count:
            raise ValueError(f"has no column #{number}; its columns are #1 to #{count}")
        if number - 1 not in self._roles.free:
            values = self._listed(self._roles.values)
            raise ValueError(f"column #{number} holds times; set column to one of: {values}")
        return number - 1

    def _by_labels(self, name: str) -> int | None:
        """By words from several rows of a tall header, such as a meter's id and a quantity."""
        table = self._table
        wanted = set(words(name).split())
        found = [
            k
            for k in self._roles.free
            if wanted & set(words(" ".join(table.labels[k])).split())
            and wanted <= set(words(table.full_title(k)).split())
        ]
        in_order = [k for k in found if _holds_in_parts(name, table.labels[k] + table.names[k])]
        return self._single(name, in_order or found)

    def _single(self, name: str, found: list[int]) -> int | None:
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

    def _register_filters(self, name: str) -> list[tuple[int, str]]:
        """The column that has this register, or two that have its parts: a meter and a channel."""
        if (k := self._column_with_register(name)) is not None:
            return [(k, name)]
        for space in re.finditer(" ", name):
            parts = (name[: space.start()], name[space.end() :])
            first, second = map(self._column_with_register, parts)
            if first is not None and second is not None and first != second:
                return list(zip((first, second), parts, strict=True))
        return []

    def _column_with_register(self, name: str) -> int | None:
        roles = self._roles
        ids = [k for k in roles.numeric if k not in roles.values]
        columns = dict.fromkeys(roles.texts + roles.registers + (ids if len(name) > 3 else []))
        return next((k for k in columns if matching_cells(name, self._table.column(k))), None)

    def _unknown(self, name: str) -> ValueError:
        table = self._table
        known = [table.title(k) for k in self._roles.numeric]
        for k in self._roles.texts:
            known += sorted(set(table.column(k)))[:9]
        return ValueError(f"has no column or register '{name}'; {suggestion(name, known)}")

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
        if quantity == "power":
            found = [k for k in found if not is_price(self._table, k)] or found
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
        """Twins, and the columns of a tall header, are given with their labels and positions."""
        titles = [self._table.title(k) for k in columns[:30]]
        tall = len({tuple(self._table.labels[k]) for k in columns[:30]}) > 1
        if tall or len(set(titles)) < len(titles):
            titles = [f'"#{k + 1}" ({self._table.full_title(k)})' for k in columns[:30]]
        return ", ".join(titles)


def _squeezed(text: str) -> str:
    return "".join(text.casefold().split())


def _holds_in_parts(name: str, parts: list[str]) -> bool:
    """Whether the name is made of the beginnings of these parts, in their order."""
    rest = words(name).split()
    for part in parts:
        for word in words(part).split():
            if rest[:1] != [word]:
                break
            del rest[0]
    return not rest


def _overlap_in_time(names: list[str], cells: list[str], stamps: Floats) -> bool:
    """Whether the rows of two names do. Those of a meter and its replacement do not."""
    column = np.array(cells, object)
    stamps_by_name = [stamps[column == name] for name in names]
    stamps_by_name.sort(key=np.min)
    return any(earlier.max() >= later.min() for earlier, later in pairwise(stamps_by_name))
