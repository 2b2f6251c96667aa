"""`probecast demo`"""

import contextlib
import io
import json as json_module
import shlex
import sys
import tempfile
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

from cyclopts import Parameter

from probecast import examples
from probecast.cli.main import run
from probecast.cli.options import JsonFile, Scheduler, Workers
from probecast.cli.output import check_outputs, deliver
from probecast.errors import InputError
from probecast.files import write_whole
from probecast.report.text.console import console, say, table

_SIMULATING = ("evaluate", "predict", "plan")


def command(
    name: str = examples.DEFAULT,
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
    check_outputs(json)
    if show_list:
        summaries = {name: (examples.load(name).__doc__ or "").splitlines()[0] for name in examples.names()}
        deliver(
            {"format": 1, "demos": summaries},
            json,
            lambda o: o.print(table(["Demo", "Shows"], summaries.items(), left=(0, 1))),
        )
        return 0
    demo, folder = examples.load(name), out or Path("probecast-demo", name)
    _copy(demo, folder)
    options = {"--workers": workers, "--scheduler": scheduler}
    flags = [str(word) for option in options.items() if option[1] is not None for word in option]
    data: dict[str, Any] = {}
    reports: list[Path] = []
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO() if json == "-" else sys.stdout):
        for line in demo.COMMANDS:
            words = shlex.split(line)
            if words[0] == "evaluate" and not reports:
                words += ["--report", "report.html"]
                reports.append(folder / "report.html")
            say(console(), f"$ probecast {shlex.join(words)}\n", "cyan")
            if status := run(words + (flags if words[0] in _SIMULATING else [])):
                return status
            if "--json" in words:
                data = json_module.loads(Path(words[words.index("--json") + 1]).read_bytes()) | data
            console().print()
        if hasattr(demo, "conclude"):
            data |= demo.conclude(Path(), console())
    deliver(
        data,
        json,
        lambda o: say(
            o, f"The files are in {folder}" + "".join(f"; the report is {path}" for path in reports)
        ),
    )
    return 0


def _copy(demo: ModuleType, folder: Path) -> None:
    """Never over a file that the user has changed."""
    with tempfile.TemporaryDirectory() as scratch:
        demo.write(Path(scratch))
        files = {
            folder / p.relative_to(scratch): p.read_bytes() for p in Path(scratch).rglob("*") if p.is_file()
        }
    for path, content in files.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError("exists and differs from the demo's; give another folder with --out", file=path)
    for path, content in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be made ({error.strerror})", file=path.parent) from None
        write_whole(path, content)
