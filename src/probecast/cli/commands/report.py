"""`report`."""

from pathlib import Path

from probecast.api.results import AnyResult, load_result
from probecast.cli.options import JsonFile
from probecast.cli.output import Outputs


def report(result: Path, /, *, report: Path, json: JsonFile = None) -> None:
    """Write the report of a saved evaluation, prediction or plan.

    Parameters
    ----------
    result
        The JSON file of the result.
    report
        Write the report to this HTML file.
    """
    Outputs(json, report=report).deliver(lambda: load_result(result, AnyResult))
