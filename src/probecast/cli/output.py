"""Where a command's result goes."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

from probecast.api.options import InputError
from probecast.api.outputs import NotWritten, Writer, check_outputs, never_reading, write_all
from probecast.api.results import (
    AnyResult,
    json_of,
    print_result,
    write_form,
    write_json,
    write_plot,
    write_table,
)
from probecast.cli.flags import FlagConsole
from probecast.cli.options import DocumentOptions
from probecast.report.text.console import console, print_warnings

STANDARD_OUTPUT = "-"

R = TypeVar("R", bound=AnyResult)


def json_path(json: str | None) -> Path | None:
    return None if json is None or json == STANDARD_OUTPUT else Path(json)


@dataclass(frozen=True)
class Outputs:
    """The files that a command is asked for."""

    json: str | None
    csv: Path | None = None
    documents: DocumentOptions = field(default_factory=DocumentOptions)
    plot: Path | None = None
    own: tuple[Path | None, ...] = ()  # those that the command's function writes itself

    @property
    def paths(self) -> list[Path]:
        named = (json_path(self.json), *self.own, self.csv, *self.documents.paths.values(), self.plot)
        return [path for path in named if path is not None]

    def deliver(self, work: Callable[[], R]) -> R:
        """Check the files, do the work, write the files, and show the result.

        Once there is a result, it is shown and every file is tried, whatever fails. The failures are raised last.
        """
        check_outputs(
            json_path(self.json), *self.own, self.csv, *self.documents.paths.values(), plot=self.plot
        )
        if self.documents.statement_only and self.documents.report is None:
            raise InputError("this goes with `report`", argument="statement_only")
        faults = []
        try:
            with never_reading(self.paths):
                result = work()
        except NotWritten as failure:
            result, faults = cast(R, failure.result), list(failure.faults)
        files: list[tuple[Path | None, Writer]] = [
            (json_path(self.json), partial(write_json, result)),
            (self.csv, partial(write_table, result)),
            *(
                (path, partial(write_form, result, form, statement_only=self.documents.statement_only))
                for form, path in self.documents.paths.items()
            ),
            (self.plot, partial(write_plot, result)),
        ]
        try:
            write_all(result, files, faults)
        finally:
            self._show(result)
        return result

    def _show(self, result: AnyResult) -> None:
        if self.json == STANDARD_OUTPUT:
            sys.stdout.write(json_of(result))
        else:
            print_result(console(kind=FlagConsole), result)
        print_warnings(console(stderr=True, kind=FlagConsole), result.warnings)
