"""The entry point: find the command, run it, and turn bad input into one message."""

import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import version
from types import ModuleType

from cyclopts import App, CycloptsError, Parameter

from probecast.cli import commands
from probecast.cli.progress import compile_notice
from probecast.errors import InputError
from probecast.report.text.console import console, say

BAD_INPUT, INTERRUPTED = 2, 130


def build_app(arguments: Sequence[str]) -> App:
    app = App(
        name="probecast",
        help="Task-specific measurement uncertainty for coordinate metrology.",
        version=lambda: version("probecast"),
        default_parameter=Parameter(negative=()),
        help_format="plaintext",
    )
    _register(app, commands, arguments)
    return app


def _register(app: App, package: ModuleType, arguments: Sequence[str]) -> None:
    """Load only the command that is asked for; all of them if none is."""
    entries = {entry.name.replace("_", "-"): entry for entry in pkgutil.iter_modules(package.__path__)}
    for name in [arguments[0]] if arguments and arguments[0] in entries else entries:
        module = importlib.import_module(f"{package.__name__}.{entries[name].name}")
        if entries[name].ispkg:
            group = App(name=name, help=module.__doc__)
            _register(group, module, arguments[1:])
            app.command(group)
        else:
            app.command(module.command, name=name)


def run(arguments: Sequence[str]) -> int:
    """The exit status of one command line."""
    try:
        command, bound, _ = build_app(arguments).parse_args(
            list(arguments), print_error=False, exit_on_error=False
        )
        with compile_notice():
            return command(*bound.args, **bound.kwargs) or 0
    except (InputError, CycloptsError) as error:
        say(console(stderr=True), f"error: {error}", "red")
    except MemoryError:
        say(console(stderr=True), "error: out of memory; use fewer points or fewer --workers", "red")
    except KeyboardInterrupt:
        say(console(stderr=True), "interrupted")
        return INTERRUPTED
    return BAD_INPUT


def main() -> None:
    gc.set_threshold(100_000)  # imports make many objects and no garbage: this saves a fifth of the start-up
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console lacks some symbols
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    sys.exit(status)
