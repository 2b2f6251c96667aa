"""Whether a part has the lay of the sample whose roughness its variogram holds."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from probecast.arrays import Floats
from probecast.fields.nested import NestedVariogram
from probecast.messages import Message, warning
from probecast.tolerancing.surface import Surface
from probecast.topography.grids import Raster
from probecast.topography.regions import rounding_level

_DIRECTIONS = ((0, 1), (1, 1), (1, 0), (1, -1))  # in rows and columns
_LAGS = (4, 2, 1)  # pixels: the first that the regions hold in every direction is used
_FEWEST_PAIRS, _MOST_PAIRS = 400, 20_000
# The ratio between two directions, of the semivariance over the model's, that is warned of. Strips of real flats
# reach about 5 against their own variogram.
_DIFFERENT = 6.0


def check_lay(surfaces: Mapping[str, Surface], variogram: NestedVariogram) -> Iterator[Message]:
    """A warning for each scan whose planes are much rougher in one direction than the model says, against another."""
    by_scan: dict[str, dict[str, tuple[Surface, Raster]]] = {}
    for name, surface in surfaces.items():
        place = surface.feature.scan
        if place is not None and place.raster is not None and surface.feature.shape == "plane":
            by_scan.setdefault(place.name, {})[name] = surface, place.raster
    for planes in by_scan.values():
        ratios = next(filter(None, (_ratios(list(planes.values()), variogram, lag) for lag in _LAGS)), None)
        if ratios is None or max(ratios.values()) <= _DIFFERENT * min(ratios.values()):
            continue
        roughest, smoothest = (pick(ratios, key=ratios.__getitem__) for pick in (max, min))
        yield warning(
            "lay-differs",
            f"the lay of {', '.join(map(repr, planes))} is not the variogram's: against the model, the scan is "
            f"{ratios[roughest] / ratios[smoothest]:.0f} times as rough at {roughest}° from x as at {smoothest}°. "
            "The U of a step or a size may be far too small; calibrate the variogram on a scan that lies as this "
            "one does",
            subject=f"features.{next(iter(planes))}",
        )


def _ratios(
    planes: list[tuple[Surface, Raster]], variogram: NestedVariogram, lag: int
) -> dict[int, float] | None:
    """By the angle from x: the median squared difference of the residuals over the model's semivariance."""
    step_y, step_x = planes[0][1].steps
    ratios = {}
    for rows, columns in lag * np.array(_DIRECTIONS):
        x, y = np.array(columns * step_x), np.array(rows * step_y)
        differences = np.concatenate([_differences(*plane, rows, columns) for plane in planes])
        if len(differences) < _FEWEST_PAIRS:
            return None
        typical, expected = float(np.median(np.abs(differences))), float(variogram.semivariance(x, y))
        if not (expected > 0 and typical > rounding_level(planes[0][0].points[:1])):
            return None
        ratios[round(math.degrees(math.atan2(y, x)))] = typical**2 / expected
    return ratios


def _differences(surface: Surface, raster: Raster, rows: int, columns: int) -> Floats:
    """The differences of the residuals in some pairs of points at this offset."""
    cells = raster.cells
    first = np.arange(0, len(cells), len(cells) // _MOST_PAIRS + 1)
    column = cells[first] % raster.size[1] + columns
    wanted = cells[first] + rows * raster.size[1] + columns
    second = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
    paired = (cells[second] == wanted) & (column >= 0) & (column < raster.size[1])
    differences: Floats = (
        surface.points[first[paired]] - surface.points[second[paired]]
    ) @ surface.element.direction[0]
    return differences
