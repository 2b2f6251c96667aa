"""`probecast inspect`"""

from pathlib import Path

from probecast.api.inspection import read_contents
from probecast.cli.options import JsonFile, Units
from probecast.cli.output import check_outputs, deliver
from probecast.cli.point_options import Columns, FeatureName, PointOptions, Sheet
from probecast.report.text.facts import print_contents


def command(
    file: Path,
    /,
    *,
    plot: Path | None = None,
    json: JsonFile = None,
    units: Units = None,
    columns: Columns = None,
    sheet: Sheet = None,
    feature: FeatureName = None,
) -> None:
    """Say what a data file holds, and how it is read.

    Parameters
    ----------
    file
        Points, a scan, an image, or a QIF, task, instrument or result file.
    plot
        Draw the scan or the points, on axes in mm, in this PNG, SVG or PDF file.
    """
    check_outputs(json, plot=plot, inputs=[file])
    options = PointOptions(units=units, columns=columns, sheet=sheet, feature=feature)
    contents = read_contents(file, **options.keys())
    if plot is not None:
        from probecast.report.plots.overview import save_overview

        save_overview(plot, contents, file)
    facts = {"format": 1, **contents.facts, "notes": contents.notes, "warnings": contents.warnings}
    deliver(facts, json, lambda out: print_contents(out, file, contents), contents.warnings)
