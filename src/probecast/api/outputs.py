"""The files that a command writes beside a result's own, and the checks that are made before the work."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from probecast.errors import InputError
from probecast.files import File, FileName, check_writable, write_whole
from probecast.formats.json_file import json_text
from probecast.report.plots.figure import plot_format


def check_outputs(
    *targets: FileName | None, plot: FileName | None = None, inputs: Iterable[File] = ()
) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output."""
    if plot is not None:
        plot_format(Path(plot))
    taken = {file.resolve() for file in inputs if isinstance(file, Path)}
    for path in (Path(target) for target in (*targets, plot) if target is not None):
        check_writable(path)
        if path.resolve() in taken and not path.is_char_device():
            raise InputError("this file is an input or another output; give another name", file=path)
        taken.add(path.resolve())


def plain_json(data: Mapping[str, Any]) -> str:
    """The JSON of data that are no result, such as what a demo concludes."""
    return json_text(data) + "\n"


def write_plain_json(data: Mapping[str, Any], path: Path) -> None:
    write_whole(path, plain_json(data))
