"""What the user sees on standard error while waiting."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from numba.core import event
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from probecast.api import options
from probecast.report.text.console import console, say

R = TypeVar("R")


def with_progress_bar(work: Callable[[options.Progress], R]) -> Callable[[], R]:
    """`work`, given a callback that draws a bar on a terminal, and nothing elsewhere."""

    def with_bar() -> R:
        out = console(stderr=True)
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
        )
        with Progress(*columns, console=out, transient=True, disable=not out.is_terminal) as bar:
            task = bar.add_task("Fitting", total=None)
            return work(
                lambda label, done, total: bar.update(task, description=label, completed=done, total=total)
            )

    return with_bar


class _CompileNotice(event.Listener):  # type: ignore[misc]  # Numba ships no types
    said = False

    def on_start(self, event: Any) -> None:
        if not _CompileNotice.said:
            _CompileNotice.said = True  # once a process, though a demo runs commands within a command
            say(
                console(stderr=True),
                "Compiling for this machine. That is done once, and can take a minute.",
                "dim",
            )

    def on_end(self, event: Any) -> None:
        pass


def compile_notice() -> AbstractContextManager[Any]:
    """Say so when a kernel is not in the cache."""
    listening: AbstractContextManager[Any] = event.install_listener("numba:compile", _CompileNotice())
    return listening
