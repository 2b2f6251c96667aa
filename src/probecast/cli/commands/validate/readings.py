"""`probecast validate readings`"""

from dataclasses import asdict
from pathlib import Path

from probecast.cli.options import JsonFile
from probecast.cli.output import check_outputs, deliver
from probecast.cli.reading_options import ReadingOptions
from probecast.errors import InputError, located
from probecast.messages import Messages
from probecast.report.readings import plot_verdict, print_verdict
from probecast.studies.validation.readings import Readings, judge

_SMALLEST = 1e-12


def command(
    file: Path,
    /,
    *,
    options: ReadingOptions | None = None,
    expanded: str | None = None,
    u_random: str | None = None,
    plot: Path | None = None,
    json: JsonFile = None,
) -> None:
    """Test a stated U against repeated measurements of calibrated parts.

    Parameters
    ----------
    file
        A table of readings. Columns named reference, reference_expanded and expanded give rows their own.
    expanded
        The U under test.
    u_random
        The random part of u, as `evaluate --only random` gives it. It makes the test sharper.
    plot
        Draw the errors and E_n in this PNG, SVG or PDF file.
    """
    options = options or ReadingOptions()
    check_outputs(json, plot=plot, inputs=[file])
    table, reference, reference_expanded = options.read(file, messages := Messages())
    stated = table.each("expanded", options.amount("expanded", expanded), messages)
    if stated.min() < _SMALLEST:
        raise InputError("--expanded: must be greater than zero")
    readings, random = (
        Readings(table.values, reference, reference_expanded, stated),
        options.amount("u-random", u_random),
    )
    with located("--u-random"):
        verdict = judge(readings, options.k, options.reference_k, random)
    if plot is not None:
        plot_verdict(readings, verdict, plot)
    warnings = [*messages.warnings, *verdict.warnings]
    data = {
        "format": 1,
        **asdict(verdict),
        "fraction": verdict.fraction,
        "passed": verdict.passed,
        "warnings": warnings,
    }
    deliver(data, json, lambda out: print_verdict(out, readings, verdict), warnings)
