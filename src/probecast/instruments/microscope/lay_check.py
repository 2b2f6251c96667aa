"""Whether a part has the lay of the sample whose roughness its variogram holds."""

import math
from collections.abc import Iterator

import numpy as np

from probecast.fields.nested import NestedVariogram
from probecast.messages import Message, warning
from probecast.tolerancing.surface import Surface
from probecast.topography.grids import Raster
from probecast.topography.regions import deviations_from, rounding_level

_OFFSETS = ((0, 4), (3, 3), (4, 0), (3, -3))  # rows and columns: four directions, at about one distance
_FEWEST_PAIRS, _MOST_PAIRS = 2000, 20_000
_DIFFERENT = 3.0  # the ratio between two directions, of the semivariance over the model's, that is warned of


def check_lay(name: str, surface: Surface, variogram: NestedVariogram) -> Iterator[Message]:
    """A warning if the feature is much rougher in one direction than in another, against what the model says."""
    place = surface.feature.scan
    if place is None or place.raster is None or surface.feature.shape != "plane" or not variogram.variance:
        return
    ratios = {}
    for rows, columns in _OFFSETS:
        x, y = columns * place.raster.steps[1], rows * place.raster.steps[0]
        expected = float(variogram.semivariance(np.array(x), np.array(y)))
        if expected > 0 and (found := _typical_square(surface, place.raster, rows, columns)):
            ratios[round(math.degrees(math.atan2(y, x)))] = found / expected
    if not ratios or max(ratios.values()) <= _DIFFERENT * min(ratios.values()):
        return
    roughest, smoothest = (pick(ratios, key=ratios.__getitem__) for pick in (max, min))
    yield warning(
        "lay-differs",
        f"its lay is not the variogram's: against the model, it is {ratios[roughest] / ratios[smoothest]:.2g} times "
        f"as rough at {roughest}° from x as at {smoothest}°. The U of a step or a size may be too small; "
        "calibrate the variogram on a scan that lies as this one does",
        feature=name,
    )


def _typical_square(surface: Surface, raster: Raster, rows: int, columns: int) -> float | None:
    """The median squared difference of the residuals at this offset; None if too few pairs show one."""
    cells = raster.cells
    first = np.arange(0, len(cells), len(cells) // _MOST_PAIRS + 1)
    column = cells[first] % raster.size[1] + columns
    wanted = cells[first] + rows * raster.size[1] + columns
    second = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
    paired = (cells[second] == wanted) & (column >= 0) & (column < raster.size[1])
    if paired.sum() < _FEWEST_PAIRS:
        return None
    one, other = (surface.points[None, each[paired]] for each in (first, second))
    typical = np.median(
        np.abs(deviations_from(surface.element, one) - deviations_from(surface.element, other))
    )
    return float(typical**2) if typical > rounding_level(one) else None
