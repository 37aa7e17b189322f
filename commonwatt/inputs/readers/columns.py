"""Which column, and which rows, of a table hold the series, and in what unit."""

import re
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from commonwatt.arrays import Ints
from commonwatt.errors import suggestion
from commonwatt.inputs.readers.layout import Table, words
from commonwatt.inputs.readers.numbers import is_number, unit_in
from commonwatt.inputs.readers.timing import Timing
from commonwatt.inputs.readers.units import Quantity, quantity_of, unit_stated

_REGISTER = (
    r"(.* )?(entity|register|sensor|meter|area|zone|direction|richtung|channel|kanal|obis|pod"
    r"|ean|mpan|cups|variable|series)( id| code| name| number)?"
)
_NOT_VALUES = _REGISTER + (
    r"|(.* )?(id|no|nr|index|status|quality|flag|offset|sequence|version|serial( number)?|mprn"
    r"|year|week)|unnamed 0|index level 0"
)
_UNIT = "units?|einheit|unita|unite|unidad|eenheid|uom|unit of measurement"


def matching(wanted: str, names: Mapping[object, list[str]], anywhere: bool = True) -> list[object]:
    """Those named exactly so; else but for case and spacing; else that have its words in them,
    `anywhere` or at their start, where two or more may be cut short: DE-LU."""
    key = words(wanted)
    tests = (
        lambda name: name == wanted,
        lambda name: name.casefold() == wanted.strip().casefold(),
        lambda name: words(name).replace(" ", "") == key.replace(" ", "") != "",
        lambda name: words(re.sub(r"[\[(].*", "", name)) == key != "",
        lambda name: f"{words(name)} ".startswith(f"{key} ") and not key.isdigit(),
        lambda name: (
            " " in key
            and bool(re.match(re.sub(r"([a-z]) ", r"\1[a-z]* ", key) + r"(?<=[a-z])", words(name)))
        ),
        lambda name: anywhere and f" {key} " in f" {words(name)} " and not key.isdigit(),
    )
    for test in tests:
        if found := [k for k, parts in names.items() if any(map(test, [*parts, " ".join(parts)]))]:
            return found
    return []


def _is_serial(cells: list[str]) -> bool:
    """The same long whole number in every row: a meter's or a customer's."""
    return len(set(cells)) == 1 < len(cells) and cells[0].isdigit() and len(cells[0]) > 7


class Columns:
    """What is worked out once for a table, however many series are read from it."""

    def __init__(self, table: Table, timing: Timing | None, steps: set[int]) -> None:
        self._table, self._timing = table, timing
        self._step_names = table.names[min(steps)] if steps else []
        self._free = [
            k
            for k in range(len(table.names))
            if k not in steps | (timing.columns if timing else set())
        ]
        samples = {k: table.sample(k) for k in self._free}
        self._numeric = [
            k for k, cells in samples.items() if 2 * sum(map(is_number, cells[:9])) > len(cells[:9])
        ]
        labels = {*table.named(_NOT_VALUES), *(k for k in self._numeric if _is_serial(samples[k]))}
        if table.names[-1] and not table.names[0] and table.column(0)[:2] == ["0", "1"]:
            labels.add(0)  # the index that pandas writes
        self._values = [k for k in self._numeric if k not in labels] or self._numeric
        self._texts = [k for k in self._free if samples[k] and k not in self._numeric]
        self._exact = {name: k for k in self._free for name in table.names[k][-1:]}
        self._unique = len(self._exact) == sum(bool(table.names[k]) for k in self._free)
        self._units = table.named(_UNIT)
        self._registers = [
            k
            for k in table.named(_REGISTER)
            if k in self._texts
            or (
                k in self._numeric
                and len(set(samples[k])) < len(samples[k]) / 2
                and all(c.isdigit() and len(c) > 5 for c in samples[k])
            )
        ]

    def choose(
        self, column: str | None, where: Mapping[str, str], quantity: Quantity | None, wide: bool
    ) -> tuple[int | None, dict[str, Ints]]:
        """The column of the values, and the rows of each register that is to be added up."""
        table, rows = self._table, np.arange(len(self._table.rows))
        chosen = self._by_name(column) if column is not None and not wide else None
        filters = [(self._named(name), value) for name, value in where.items()]
        if column is not None and chosen is None:
            holders = [
                k for k in self._texts if matching(column, {c: [c] for c in set(table.column(k))})
            ]
            if not holders:
                names = [table.title(k) for k in self._numeric]
                names += [cell for k in self._texts for cell in sorted(set(table.column(k)))[:9]]
                raise ValueError(
                    f"has no column or register '{column}'; {suggestion(column, names)}"
                )
            filters.append((holders[0], column))
        parts = {"": rows}
        for k, value in filters:
            cells = np.array(table.column(k))
            found = matching(value, {cell: [cell] for cell in dict.fromkeys(table.column(k))})
            if not found:
                raise ValueError(
                    f"'{table.title(k)}' is never '{value}'; "
                    f"{suggestion(value, set(table.column(k)))}"
                )
            parts = {
                f"{name} {cell}".strip(): own[cells[own] == cell]
                for name, own in parts.items()
                for cell in found
            }
        parts = {name: own for name, own in parts.items() if len(own)}
        if not parts:
            raise ValueError("no row fits both where and column")
        for own in parts.values():
            self._refuse_mixed(own)
        return chosen if chosen is not None or wide else self._only(quantity), parts

    def unit(self, k: int | None, rows: Ints, quantity: Quantity | None) -> str | None:
        """From the header, a column of units, the cells, or a legend above or below the table."""
        table = self._table
        listed = {
            cell for j in self._units for cell in np.array(table.column(j))[rows].tolist() if cell
        }
        if len(listed) > 1:
            raise ValueError(f"its rows have different units: {', '.join(sorted(listed))}")
        texts, names = [*listed], table.names[k] if k is not None else []
        if k is not None:
            texts = [*reversed(names), *texts, f"({unit_in(table.sample(k)[:1])})"]
            texts += [
                note for note in table.notes if any(note.startswith(f"{name}:") for name in names)
            ]
            texts += ["(W)"] * (names == ["P"] and table.facts.pvgis)
        else:
            texts += self._step_names
        if k is None or self._values == [k]:
            texts += self._units_in_rows(rows, quantity)
            texts += [  # details above the table: a row of names, then a row of values
                f"({match[0]})"
                for upper, lower in pairwise(table.notes)
                if re.search(rf"\b({_UNIT})\b", words(upper))
                and (match := re.search(r"(?<!\S)[kM]?Wh?(?!\S)", lower))
            ]
            texts += [
                note
                for note in table.notes
                if re.search(rf"\b({_UNIT}|values|valori|werte)\b|[\[(]", note.lower())
                and not re.search(r"\d ?[km]?w", note.lower())
            ]
        if quantity != "power":  # a title such as "Prices in EUR/MWh" covers all columns
            texts += [
                note
                for note in table.notes
                if re.search(r"(?i)[a-z€$£]/[km]wh", note) and ":" not in note
            ]
        stated = next(filter(None, (unit_stated(text, quantity) for text in texts)), None)
        return stated or table.facts.unit

    def _units_in_rows(self, rows: Ints, quantity: Quantity | None) -> list[str]:
        """Of the columns of text that give one unit throughout, such as `Import (kWh)`."""
        found = []
        for k in self._texts:
            if unit_stated(self._table.sample(k)[0], quantity):
                cells = sorted(set(np.array(self._table.column(k))[rows].tolist()) - {""})
                if len({unit_stated(cell, quantity) for cell in cells}) == 1:
                    found.append(cells[0])
        return found

    def is_other(self, k: int) -> bool:
        """Whether it is plainly neither a power nor a price."""
        names = self._table.names[k]
        legend = [note for note in self._table.notes if note.partition(":")[0] in names]
        return bool(
            re.search(
                r"/m[2²]|°C|celsius|%|m/s|^temp|^[gd][hn]i$",
                " ".join([*names, *legend]),
                re.IGNORECASE,
            )
        )

    def _by_name(self, name: str) -> int | None:
        if self._unique and name in self._exact:
            return self._exact[name]
        names: dict[object, list[str]] = {
            k: self._table.names[k] or [self._table.title(k)] for k in self._free
        }
        found = [k for k in matching(name, names, False) if isinstance(k, int)]
        found = [k for k in found if k in self._numeric] or found
        if len(found) > 1:
            raise ValueError(f"column '{name}' fits several: {self._listed(found)}")
        return found[0] if found else None

    def _named(self, name: str) -> int:
        if (k := self._by_name(name)) is None:
            raise ValueError(
                f"where: has no column '{name}'; "
                f"{suggestion(name, map(self._table.title, self._free))}"
            )
        return k

    def _only(self, quantity: Quantity | None) -> int:
        table, everything = self._table, np.arange(len(self._table.rows))
        found = self._values
        if len(found) > 1 and not self._units:
            units = {k: self.unit(k, everything, None) for k in found}
            fitting = [
                k for k, unit in units.items() if unit and quantity in (None, quantity_of(unit))
            ]
            # Another column may be the same kind of value without saying so, unless a legend tells.
            told = all(
                units[k]
                or re.search(r"[\[(]", table.title(k))
                or any(n.startswith(f"{table.title(k)}:") for n in table.notes)
                for k in found
            )
            found = fitting if fitting and told else found
        if not found:
            raise ValueError("has no column of numbers")
        if len(found) > 1:
            raise ValueError(f"set column to one of: {self._listed(found)}")
        return found[0]

    def _refuse_mixed(self, rows: Ints) -> None:
        """Rows of several meters or directions must not be taken for one series."""
        if self._timing is None or not (self._texts or self._registers):
            return
        stamps = self._timing.wall[rows].tolist()
        doubled = len(set(stamps)) < 0.75 * len(stamps)
        for k in dict.fromkeys([*self._registers, *(self._texts if doubled else ())]):
            cells = np.array(self._table.column(k))[rows].tolist()
            if len(names := sorted(set(cells) - {""})) < 2:
                continue
            spans = sorted(
                (min(t), max(t))
                for t in (
                    [s for s, c in zip(stamps, cells, strict=True) if c == n] for n in names[:50]
                )
            )
            overlapping = any(a[1] >= b[0] for a, b in pairwise(spans))
            if overlapping and (
                k in self._registers
                or len(set(zip(stamps, cells, strict=True))) > 1.2 * len(set(stamps))
            ):
                title = self._table.title(k)
                raise ValueError(
                    f"has rows for several values of '{title}'; set column,"
                    f" or where: {{{title}: ...}}, "
                    f"to one of: {', '.join(names[:20])}"
                )

    def _listed(self, columns: list[int]) -> str:
        return ", ".join(self._table.title(k) for k in columns[:30])
