"""What is printed to a console, as plain text or as the HTML that a notebook shows."""

import io
import sys
from collections.abc import Callable
from html import escape
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from probecast.report.text.console import WIDE, SpellingConsole
from probecast.report.text.symbols import encodable

_STYLES = {
    "bold": "font-weight: bold",
    "dim": "opacity: 0.7",
    "green": "color: #1a7f37",
    "red": "color: #cf222e",
    "yellow": "color: #b07000",
}


def as_text(show: Callable[[Console], None]) -> str:
    """Text that `print` can write, whatever the encoding of standard output is."""
    text = _PrintableText()
    show(
        SpellingConsole(
            file=text, width=WIDE, color_system=None, force_jupyter=False, markup=False, emoji=False
        )
    )
    return "\n".join(line.rstrip() for line in encodable(text.getvalue(), text.encoding).splitlines())


class _PrintableText(io.StringIO):
    @property
    def encoding(self) -> str:  # type: ignore[override]  # StringIO declares it writable, though it is not
        return getattr(sys.stdout, "encoding", None) or "utf-8"


def as_html(show: Callable[[Console], None]) -> str:
    page = _Page()
    show(page)
    return f"<div>{''.join(page.elements)}</div>"


class _Page(Console):
    """A console that keeps each table as a table. Every text is escaped."""

    def __init__(self) -> None:
        super().__init__(file=io.StringIO(), width=WIDE, force_jupyter=False)
        self.elements: list[str] = []

    def print(self, *objects: Any, **options: Any) -> None:
        for shown in objects or (Text(" "),):
            if isinstance(shown, Table):
                self.elements.append(_table(shown))
            else:
                style = "white-space: pre-wrap; font-family: monospace"
                self.elements.append(f'<div style="{style}">{_text(shown)}</div>')


def _table(table: Table) -> str:
    def row(tag: str, cells: tuple[object, ...]) -> str:
        aligned = zip(cells, (column.justify for column in table.columns), strict=True)
        return "".join(
            f'<{tag} style="text-align: {side}; padding: 0.2em 0.6em">{_text(cell)}</{tag}>'
            for cell, side in aligned
        )

    head = row("th", tuple(column.header for column in table.columns))
    rows = zip(*(column.cells for column in table.columns), strict=True)
    body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _text(shown: object) -> str:
    words = str(shown.style).split() if isinstance(shown, Text) else []
    style = "; ".join(_STYLES[word] for word in words if word in _STYLES)
    # A notebook would take text between two dollar signs for mathematics, unless they are in different elements.
    text = escape(str(shown)).replace("$", "<span>$</span>")
    return f'<span style="{style}">{text}</span>' if style else text
