"""Find the command, run it, and turn bad input into one message."""

import inspect
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter

from probecast.api.options import InputError
from probecast.api.outputs import NotWritten
from probecast.cli.commands import (
    calibrate,
    calibrate_camera,
    calibrate_threshold,
    capability,
    data,
    demo,
    evaluation,
    report,
    studies,
    validate,
)
from probecast.cli.ending import BAD_INPUT, CLOSED_PIPE, INTERRUPTED, NOT_CONFORMING, Interruption
from probecast.cli.flags import error_text, flags_of_command
from probecast.cli.progress import compile_notice
from probecast.cli.streams import guard_standard_streams
from probecast.report.text.console import console, say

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
        "capability": capability.capability,
        "demo": demo.command(run),
        "evaluate": evaluation.evaluate,
        "fit": data.fit,
        "init": data.init,
        "inspect": data.inspect,
        "plan": studies.plan,
        "predict": studies.predict,
        "report": report.report,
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
        with flags_of_command(lambda: _flags(app, arguments)), compile_notice():
            try:
                return command(*bound.args, **bound.kwargs) or 0
            except InputError as error:
                for fault in error.faults if isinstance(error, NotWritten) else [error]:
                    _fail(error_text(fault))
                _say_notes(error)
    except CycloptsError as error:
        _fail(str(error))
    except MemoryError as error:
        _fail("out of memory; use fewer points or fewer --workers")
        _say_notes(error)
    except KeyboardInterrupt as error:
        say(console(stderr=True), "interrupted")
        _say_notes(error)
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


def _say_notes(error: BaseException) -> None:
    """Print what the work has added to the error that stopped it, such as how a batch can go on."""
    for text in getattr(error, "__notes__", ()):
        say(console(stderr=True), text)


def run_process(interruption: Interruption) -> int:
    """The exit status of the process's own command line, whatever becomes of its streams."""
    stdout, stderr = guard_standard_streams()
    try:
        interruption.is_working = True
        status = run(sys.argv[1:])
    except BaseException as error:
        # A library that is interrupted, as while it is imported, may turn that into an error of its own.
        if interruption.status is not None:
            say(console(stderr=True), "interrupted")
        elif isinstance(error, OSError):  # the system's fault, such as a full disk for temporary files
            _fail(": ".join(str(each) for each in (error.filename, error.strerror or error) if each))
        else:
            raise
        _say_notes(error)
        status = BAD_INPUT
    finally:
        interruption.is_working = False
    stdout.flush()
    if stdout.failure is not None and not stdout.is_closed_pipe:
        _fail(f"standard output: cannot be written ({stdout.failure.strerror})")
    stderr.flush()
    if interruption.status is not None:
        return interruption.status
    failed = [stream for stream in (stdout, stderr) if stream.failure is not None]
    if status in (0, NOT_CONFORMING) and not all(stream.is_closed_pipe for stream in failed):
        return BAD_INPUT
    return CLOSED_PIPE if failed and status == 0 else status
