"""`probecast inspect`"""

from pathlib import Path

from probecast.cli.options import JsonFile, PointOptions
from probecast.cli.output import check_outputs, deliver
from probecast.errors import InputError
from probecast.formats.contents import read_contents
from probecast.report.facts import print_contents


def command(
    file: Path,
    /,
    *,
    plot: Path | None = None,
    json: JsonFile = None,
    units: str | None = None,
    columns: str | None = None,
    sheet: str | None = None,
    feature: str | None = None,
) -> None:
    """Say what a data file holds, and how it is read.

    Parameters
    ----------
    file
        Points, a scan, an image, or a QIF, task, instrument or result file.
    plot
        Draw the scan or the points in this PNG, SVG or PDF file, with axes in mm.
    units
        The file's length unit, if it states none. Default mm.
    columns
        The columns x,y[,z[,i,j,k]], by name or number from 1.
    sheet
        The sheet of a workbook.
    feature
        One feature of a file that holds many.
    """
    check_outputs(json, plot, inputs=[file])
    if plot is not None and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{plot}: --plot takes a name that ends in .png, .svg or .pdf")
    options = PointOptions(units=units, columns=columns, sheet=sheet, feature=feature)
    contents = read_contents(file, **options.keys())
    if plot is not None:
        from probecast.report.overview import save_overview

        save_overview(plot, contents, file)
    facts = {"format": 1, **contents.facts, "notes": contents.notes, "warnings": contents.warnings}
    deliver(facts, json, lambda out: print_contents(out, file, contents), contents.warnings)
