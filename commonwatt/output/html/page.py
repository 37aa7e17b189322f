"""Builds a report from sections. Every text is escaped here, and the script only sets text."""

import base64
import json
import math
import zlib
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from commonwatt.arrays import Floats
from commonwatt.output.tables import Labels, Table
from commonwatt.version import __version__

BLUE, ORANGE, GREY, GREEN = "#1f6fb2", "#d97c00", "#8a8f98", "#2e8b57"
_MOST_WARNINGS, _MOST_ROWS = 20, 20_000


def money(amount: float) -> str:
    return f"{round(amount, 2) + 0.0:,.2f}"


def at_least(amount: float) -> str:
    """A bound is rounded so that it stays one."""
    return money(math.floor(100 * amount + 1e-6) / 100)


def at_most(share: float) -> str:
    return f"{math.ceil(1e4 * share - 1e-6) / 100:.2f}%"


def line(
    name: str, values: Floats, colour: str | None = None, dash: str | None = None
) -> dict[str, Any]:
    return {"name": name, "y": _plain(values), "colour": colour, "dash": dash}


def _plain(values: Any) -> list[float | None]:
    return [None if value != value else value for value in np.round(values, 4).tolist()]


def packed(raw: bytes) -> str:
    return base64.b64encode(zlib.compress(raw, 1)).decode()


class Page:
    def __init__(self, title: str, subtitle: str, lead: str) -> None:
        self._title = title
        self._body = [
            f"<h1>{escape(title)}</h1><p class=sub>{escape(subtitle)}</p><p "
            f"class=lead>{escape(lead)}</p>"
        ]
        self._parts: list[dict[str, Any]] = []

    def figures(self, figures: Sequence[tuple[str, str | None]]) -> None:
        cells = (
            f"<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd></div>"
            for label, value in figures
            if value
        )
        self._body.append(f"<dl>{''.join(cells)}</dl>")

    def warnings(self, texts: Sequence[str]) -> None:
        more = [f"... and {len(texts) - _MOST_WARNINGS} more"] * (len(texts) > _MOST_WARNINGS)
        if items := "".join(
            f"<li>{escape(text)}</li>" for text in [*texts[:_MOST_WARNINGS], *more]
        ):
            self._body.append(f"<ul class=warnings>{items}</ul>")

    def section(self, title: str, note: str, kind: str, **data: Any) -> None:
        """`kind` names the function of report.js that draws `data`."""
        self._body.append(
            f"<h2>{escape(title)}</h2><p>{escape(note)}</p><div id=part{len(self._parts)}></div>"
        )
        self._parts.append({"kind": kind, **data})

    def table(self, title: str, note: str, table: Table, digits: int | None = 2) -> None:
        columns = [
            [str(c.values[k]) for k in c.codes[:_MOST_ROWS].tolist()]
            if isinstance(c, Labels)
            else _plain(c[:_MOST_ROWS])
            for c in table.values()
        ]
        if len(next(iter(table.values()))) > _MOST_ROWS:
            note += f" These are the first {_MOST_ROWS:,} rows; the CSV file has all."
        names = [name.replace("_", " ") for name in table]
        self.section(
            title,
            note,
            "table",
            names=names,
            columns=packed(json.dumps(columns).encode()),
            digits=digits,
        )

    def image(self, title: str, png: bytes) -> None:
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        self._body.append(f'<h2>{escape(title)}</h2><img alt="{escape(title)}" src="{source}">')

    def chunks(self) -> Iterator[str]:
        own, plotly = files("commonwatt.output.html"), find_spec("plotly")
        assert plotly is not None and plotly.origin is not None
        library = ""
        if any(part["kind"] != "table" for part in self._parts):  # read, since importing it is slow
            library = (
                Path(plotly.origin)
                .with_name("package_data")
                .joinpath("plotly.min.js")
                .read_text("utf-8")
            )
        yield Template(own.joinpath("page.html").read_text("utf-8")).substitute(
            title=escape(self._title),
            body="\n".join(self._body),
            version=__version__,
            data=json.dumps(self._parts, separators=(",", ":")).replace("<", "\\u003c"),
            library=library,
            script=own.joinpath("report.js").read_text("utf-8"),
        )
