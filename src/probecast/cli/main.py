"""Find the command, run it, and turn bad input into one message."""

import inspect
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter

from probecast.api.options import InputError
from probecast.cli.commands import (
    calibrate,
    calibrate_camera,
    calibrate_threshold,
    data,
    demo,
    evaluation,
    studies,
    validate,
)
from probecast.cli.flags import error_text, flags_of_command
from probecast.cli.progress import compile_notice
from probecast.report.text.console import console, say

BAD_INPUT, INTERRUPTED = 2, 130

Command = Callable[..., int | None]

_GROUPS = {
    "calibrate": "Make an instrument file from calibration data.",
    "validate": "Test a stated uncertainty.",
}


def commands() -> dict[str, Command]:
    return {
        "batch": evaluation.batch,
        "calibrate camera": calibrate_camera.camera,
        "calibrate contributors": calibrate.contributors,
        "calibrate kinematics": calibrate.kinematics,
        "calibrate length-test": calibrate.length_test,
        "calibrate threshold": calibrate_threshold.threshold,
        "calibrate variogram": calibrate.variogram,
        "demo": demo.command(run),
        "evaluate": evaluation.evaluate,
        "fit": data.fit,
        "init": data.init,
        "inspect": data.inspect,
        "plan": studies.plan,
        "predict": studies.predict,
        "substitute": validate.substitute,
        "validate readings": validate.readings,
        "validate simulation": validate.simulation,
    }


def build_app() -> App:
    app = App(
        name="probecast",
        help="Task-specific measurement uncertainty for coordinate metrology.",
        version=lambda: version("probecast"),
        default_parameter=Parameter(negative=()),
        help_format="plaintext",
    )
    for name, help_text in _GROUPS.items():
        app.command(App(name=name, help=help_text))
    for words, command in commands().items():
        group, _, name = words.rpartition(" ")
        (app[group] if group else app).command(command, name=name)
    return app


def run(arguments: Sequence[str]) -> int:
    """The exit status of one command line."""
    try:
        app = build_app()
        command, bound, _ = app.parse_args(list(arguments), print_error=False, exit_on_error=False)
        with flags_of_command(_flags(app, arguments)), compile_notice():
            try:
                return command(*bound.args, **bound.kwargs) or 0
            except InputError as error:
                _fail(error_text(error))
    except CycloptsError as error:
        _fail(str(error))
    except MemoryError:
        _fail("out of memory; use fewer points or fewer --workers")
    except KeyboardInterrupt:
        say(console(stderr=True), "interrupted")
        return INTERRUPTED
    return BAD_INPUT


def _flags(app: App, arguments: Sequence[str]) -> set[str]:
    """The flags of the command that the arguments name."""
    parser = app.parse_commands(list(arguments))[1][-1]
    if parser.default_command is None or inspect.ismethod(
        parser.default_command
    ):  # as --help and --version are
        return set()
    return {name for each in parser.assemble_argument_collection() for name in each.names}


def _fail(message: str) -> None:
    say(console(stderr=True), f"error: {message}", "red")


def run_and_exit() -> None:
    """Run the process's own command line, and end with its status."""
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
