"""`fit`, `inspect` and `init`: a first look at some data."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from probecast.api.options import Criterion, InputError, Shape, Standard
from probecast.api.results import Contents
from probecast.cli.options import (
    Columns,
    FeatureName,
    JsonFile,
    MeasuredModelOptions,
    MpeText,
    PointOptions,
    Sheet,
    Units,
    keywords,
)
from probecast.cli.output import Outputs


def fit(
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
    from probecast.api import fitting as api

    Outputs(json).deliver(lambda: api.fit(file, shape, criterion=criterion, **keywords(points)))


def inspect(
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
        Points, a scan, an image, a CAD model, CALYPSO's tables, or a QIF, task, instrument or result file.
    plot
        Draw the scan or the points, on axes in mm, in this PNG, SVG or PDF file.
    """
    from probecast.api import inspection as api

    def work() -> Contents:
        contents = api.inspect(file, units=units, columns=columns, sheet=sheet, feature=feature)
        if plot is not None:
            from probecast.report.plots.overview import check_has_overview  # it loads matplotlib

            check_has_overview(contents)
        return contents

    Outputs(json, plot=plot).deliver(work)


def init(
    *files: Path,
    out: Path = Path("task.toml"),
    mpe: MpeText = None,
    shape: Shape | None = None,
    units: Units = None,
    json: JsonFile = None,
    probe_radius: Annotated[
        str | None, Parameter(help="With --points: they are ball centres of this radius.")
    ] = None,
    standard: Annotated[Standard | None, Parameter(help="With a model: in place of its own.")] = None,
    model: MeasuredModelOptions | None = None,
) -> None:
    """Write a commented task file for your point files, or from a CAD model.

    Parameters
    ----------
    files
        Point files, each with one feature, or with several that a column names. Or one model.
    out
        The task file to write. It must not exist.
    shape
        The shape of every feature. By default each is guessed.
    """
    from probecast.api import tasks as api

    if not files:
        raise InputError("name at least one point file, as in `probecast init bore.csv`")
    of_model = {"probe_radius": probe_radius, "standard": standard, **keywords(model)}
    Outputs(json, own=(out,)).deliver(
        lambda: api.init(*files, out=out, mpe=mpe, shape=shape, units=units, **of_model)
    )
