"""`demo`: a bundled example, run as a user would run it."""

import contextlib
import io
import json as json_module
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from probecast.api.outputs import check_outputs, plain_json, write_plain_json
from probecast.cli.options import JsonFile, Scheduler, Workers
from probecast.cli.output import STANDARD_OUTPUT, json_path
from probecast.examples import DEFAULT_DEMO
from probecast.report.text.console import console, say, table

Runner = Callable[[Sequence[str]], int]  # takes a command line to its exit status

_SIMULATING = ("batch", "evaluate", "predict", "plan")
_OUTPUT_FLAGS = (
    "--json",
    "--csv",
    "--report",
    "--plot",
    "--out",
    "--dmis",
    "--first-article",
    "--qdas",
    "--dcc",
)
_REPORT = "report.html"


def command(run: Runner) -> Callable[..., int]:
    """The command. It is given the function that runs command lines, since that function also runs it."""

    def demo(
        name: str = DEFAULT_DEMO,
        /,
        *,
        out: Path | None = None,
        show_list: Annotated[bool, Parameter(name="--list")] = False,
        json: JsonFile = None,
        workers: Workers = None,
        scheduler: Scheduler = None,
    ) -> int:
        """Copy a bundled example to a folder, run it, and write its report.

        Parameters
        ----------
        name
            The example.
        out
            The folder. By default probecast-demo/NAME.
        show_list
            Name the examples.
        """
        from probecast.examples import registry

        check_outputs(json_path(json))
        if show_list:
            summaries = {name: each.summary for name, each in registry.DEMOS.items()}
            _write({"format": 1, "demos": summaries}, json)
            if json != STANDARD_OUTPUT:
                console().print(table(["Demo", "Shows"], summaries.items(), left=(0, 1)))
            return 0

        folder, example = registry.folder_of(name, out), registry.DEMOS[name]
        commands, lacking = example.runnable()
        lines = _command_lines(commands, {"--workers": workers, "--scheduler": scheduler})
        written = [*example.pictures, *_outputs_of(words for words, _ in lines)]
        registry.copy(example, folder, written, json_path(json))
        data: dict[str, Any] = {}
        shown = io.StringIO() if json == STANDARD_OUTPUT else sys.stdout
        with contextlib.chdir(folder), contextlib.redirect_stdout(shown):
            for words, flags in lines:
                # With double quotes, which every shell takes. cmd takes no others.
                say(console(), f"$ probecast {subprocess.list2cmdline(words)}\n", "cyan")
                if status := run(words + flags):
                    return status
                if "--json" in words:
                    data = json_module.loads(Path(words[words.index("--json") + 1]).read_bytes()) | data
                console().print()
            if lacking:
                say(console(), f"{lacking}\n", "yellow")
            if example.conclude is not None:
                data |= example.conclude(Path(), console())
            has_report = any(_REPORT in words for words, _ in lines)
            say(
                console(),
                f"The files are in {folder}" + (f"; the report is {folder / _REPORT}" if has_report else ""),
            )
        _write(data, json)
        return 0

    return demo


def _command_lines(commands: Sequence[str], options: dict[str, object]) -> list[tuple[list[str], list[str]]]:
    """Each command's words, and the flags that are passed on to it. The first `evaluate` also writes a report."""
    flags = [word for flag, value in options.items() if value is not None for word in (flag, str(value))]
    lines = [shlex.split(line) for line in commands]
    if first := next((words for words in lines if words[0] == "evaluate"), None):
        first += ["--report", _REPORT]
    return [(words, flags if words[0] in _SIMULATING else []) for words in lines]


def _outputs_of(lines: Iterable[list[str]]) -> list[str]:
    """The names of the files that these command lines write."""
    return [name for words in lines for flag, name in pairwise(words) if flag in _OUTPUT_FLAGS]


def _write(data: dict[str, Any], json: str | None) -> None:
    if json == STANDARD_OUTPUT:
        sys.stdout.write(plain_json(data))
    elif (path := json_path(json)) is not None:
        write_plain_json(data, path)
