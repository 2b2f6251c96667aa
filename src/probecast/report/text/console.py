"""Printing to a terminal. Names from users' files stay text: no markup and no control characters."""

import sys
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from probecast.report.text.symbols import encodable

WIDE = 200  # the columns of output that is no terminal


class Cells(NamedTuple):
    """A table in words."""

    headings: tuple[str, ...]
    rows: list[list[str]]
    left: tuple[int, ...] = (0,)  # the columns that hold no numbers


def plain(text: object, style: str = "") -> Text:
    """The text with its control characters escaped, except for line breaks."""
    return Text("".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text)), style=style)


class SpellingConsole(Console):
    """A console that spells out the symbols which its encoding lacks, before the columns of a table are set."""

    def print(self, *objects: Any, **options: Any) -> None:
        for shown in (each for each in objects if isinstance(each, Table)):
            for cell in (cell for column in shown.columns for cell in (column.header, *column.cells)):
                if isinstance(cell, Text):
                    cell.plain = encodable(cell.plain, self.encoding)
        super().print(*objects, **options)


def console(*, stderr: bool = False, kind: Callable[..., Console] = SpellingConsole) -> Console:
    """A console without markup. Output that is not a terminal is never squeezed to a width."""
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else WIDE
    return kind(stderr=stderr, markup=False, highlight=False, emoji=False, width=width, force_jupyter=False)


def table(headings: Iterable[str], rows: Iterable[Iterable[object]], *, left: Iterable[int] = (0,)) -> Table:
    """A table whose columns are set right, except those in `left`. Cells wrap rather than lose digits."""
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    left = set(left)
    for index, heading in enumerate(headings):
        result.add_column(plain(heading), justify="left" if index in left else "right", overflow="fold")
    for row in rows:
        result.add_row(*(cell if isinstance(cell, Text) else plain(cell) for cell in row))
    return result


def say(out: Console, text: object, style: str = "") -> None:
    out.print(plain(text, style), soft_wrap=True)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def print_notes(out: Console, notes: Iterable[str]) -> None:
    for text in notes:
        say(out, f"- {text}", "dim")


def print_warnings(out: Console, warnings: Iterable[str]) -> None:
    for warning in warnings:
        out.print(plain("warning: ", "yellow") + plain(warning), soft_wrap=True)
