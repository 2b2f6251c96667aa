"""`probecast fit`"""

from pathlib import Path

from probecast.api.fitting import fit_file
from probecast.cli.options import JsonFile
from probecast.cli.output import check_outputs, deliver
from probecast.cli.point_options import PointOptions
from probecast.geometry.element import Criterion, Shape
from probecast.report.text.facts import print_fit


def command(
    file: Path,
    /,
    *,
    shape: Shape,
    criterion: Criterion = "least-squares",
    json: JsonFile = None,
    points: PointOptions | None = None,
) -> None:
    """Fit one element to a file's points, with no uncertainty.

    Parameters
    ----------
    file
        A point file or a scan.
    shape
        The element to fit.
    criterion
        What the fit minimises. The form is the range of that fit's residuals.
    """
    check_outputs(json, inputs=[file])
    result = fit_file(file, shape, criterion, (points or PointOptions()).keys())
    deliver(result, json, lambda out: print_fit(out, result), result["warnings"])
