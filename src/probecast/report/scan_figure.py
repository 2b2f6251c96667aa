"""Height maps of a task's scanned features."""

from matplotlib.figure import Figure

from probecast.geometry.fitting import fit
from probecast.methods.task import Task
from probecast.report.figure import new_figure
from probecast.report.height_image import draw_heights
from probecast.tolerancing.feature import Feature
from probecast.topography.grids import find_raster
from probecast.topography.regions import deviations_from

MOST_MAPS = 12
_AREAL = ("plane", "cylinder", "sphere", "cone")
_FEWEST_POINTS = 100


def scan_figures(task: Task) -> list[tuple[str, Figure]]:
    """A caption and a figure for each of the first features that are cut from a scan."""
    figures: list[tuple[str, Figure]] = []
    for name, feature in task.features.items():
        if not isinstance(feature, Feature) or "scan" not in feature.extras or feature.shape not in _AREAL:
            continue
        if (
            len(feature.points) >= _FEWEST_POINTS
            and len(figures) < MOST_MAPS
            and (figure := _figure(feature))
        ):
            caption = f"{name}: deviations from the least-squares {feature.shape}; grey has no points"
            figures.append((caption, figure))
    return figures


def _figure(feature: Feature) -> Figure | None:
    element, places = fit(feature.shape, feature.points[None]), feature.points[:, :2]
    if element.failed[0]:
        return None
    if feature.shape == "plane" and element.direction[0, 2] < 0:
        element = element.flipped()
    width, height = places.max(axis=0) - places.min(axis=0)
    figure = new_figure(7.0, 1.0 + 5.2 * min(max(height / (width or 1.0), 0.25), 1.0))
    raster = feature.extras["scan"].raster or find_raster(places)
    draw_heights(
        figure.subplots(), places, deviations_from(element, feature.points[None])[0], raster, "deviation"
    )
    return figure
