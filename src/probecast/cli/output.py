"""Where a command's result goes."""

import sys
from collections.abc import Iterable
from pathlib import Path

from probecast.api import outputs
from probecast.api.results import AnyResult, json_of, print_result, write_json
from probecast.cli.flags import FlagConsole
from probecast.report.text.console import console, print_warnings

STANDARD_OUTPUT = "-"
NOT_CONFORMING = 1


def json_path(json: str | None) -> Path | None:
    return None if json is None or json == STANDARD_OUTPUT else Path(json)


def check_outputs(
    json: str | None, *others: Path | None, plot: Path | None = None, inputs: Iterable[Path] = ()
) -> None:
    """Refuse, before the work, an output that cannot be written or that would replace an input."""
    outputs.check_outputs(json_path(json), *others, plot=plot, inputs=inputs)


def deliver(result: AnyResult, json: str | None) -> None:
    """Write the JSON if asked, and show the result unless the JSON takes standard output."""
    if (path := json_path(json)) is not None:
        write_json(result, path)
    if json == STANDARD_OUTPUT:
        sys.stdout.write(json_of(result))
    else:
        print_result(console(kind=FlagConsole), result)
    print_warnings(console(stderr=True, kind=FlagConsole), result.warnings)
