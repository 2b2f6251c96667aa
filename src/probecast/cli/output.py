"""Where a command's result goes."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from rich.console import Console

from probecast.errors import InputError
from probecast.files import check_writable, write_whole
from probecast.report.plots.figure import plot_format
from probecast.report.text.console import console, warn
from probecast.results.evaluation import Result

NOT_CONFORMING = 1


def check_outputs(*targets: str | Path | None, plot: Path | None = None, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before the work, an output that cannot be written or that would replace an input."""
    if plot is not None:
        plot_format(plot)
    taken = {path.resolve() for path in inputs}
    for target in (*targets, plot):
        if target is not None and target != "-":
            check_writable(Path(target))
            if Path(target).resolve() in taken and not Path(target).is_char_device():
                raise InputError("this file is an input or another output; give another name", file=target)
            taken.add(Path(target).resolve())


def deliver(
    data: BaseModel | Mapping[str, Any],
    json_file: str | None,
    show: Callable[[Console], object],
    warnings: Iterable[str] = (),
) -> None:
    """Write the JSON if asked, and show the result unless the JSON takes standard output."""
    if json_file is not None:
        plain = data.model_dump(mode="json") if isinstance(data, BaseModel) else data
        text = json.dumps(plain, indent=2, allow_nan=False, default=lambda array: array.tolist()) + "\n"
        if json_file == "-":
            sys.stdout.write(text)
        else:
            write_whole(Path(json_file), text)
    if json_file != "-":
        show(console())
    warn(warnings)


def conformity_status(results: Iterable[Result], *, complete: bool = True) -> int:
    """Zero only where conformity was shown: a task without limits shows none."""
    for result in results:
        decisions = {item.conformity.decision for item in result.characteristics.values() if item.conformity}
        complete &= decisions == {"conforms"} and not result.skipped and not result.only
    return 0 if complete else NOT_CONFORMING
