"""The library's messages name arguments. On the command line, those are flags."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from rich.text import Text

from probecast.api.options import InputError
from probecast.report.text.console import SpellingConsole

# These are keys of a task file too, so a message about one may mean either.
_ALSO_KEYS = ("units", "columns", "sheet", "probe_radius", "normal")

_FLAGS: ContextVar[Callable[[], Collection[str]]] = ContextVar("flags", default=tuple)


@contextmanager
def flags_of_command(flags: Callable[[], Collection[str]]) -> Iterator[None]:
    """`flags` is called only if a message names an argument, since listing them takes a while."""
    token = _FLAGS.set(cache(flags))
    try:
        yield
    finally:
        _FLAGS.reset(token)


def _flag(argument: str) -> str | None:
    flag = f"--{argument.replace('_', '-')}"
    return flag if flag in _FLAGS.get()() else None


def with_flags(text: str) -> str:
    """`text` with the running command's flags for the arguments that it names in backticks."""

    def spelled(found: re.Match[str]) -> str:
        if (flag := _flag(found[1])) is None:
            return found[0]
        return f"{found[0]} ({flag})" if found[1] in _ALSO_KEYS else flag

    return re.sub(r"`(\w+)`", spelled, text)


def error_text(error: InputError) -> str:
    places = (
        (_flag(place.name) or place.name) if place.kind == "argument" else str(place)
        for place in error.places
    )
    return ": ".join([*places, with_flags(error.cause)])


class FlagConsole(SpellingConsole):
    """A console whose lines of text name flags."""

    def print(self, *objects: Any, **options: Any) -> None:
        super().print(
            *(_line_with_flags(each) if isinstance(each, Text) else each for each in objects), **options
        )


def _line_with_flags(line: Text) -> Text:
    spelled = line.copy()
    spelled.plain = with_flags(line.plain)
    return spelled
