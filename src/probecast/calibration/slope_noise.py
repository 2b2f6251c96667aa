"""How a microscope's noise grows with the slope of the surface, from scans of a ball or a wire."""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.fitting import fit
from probecast.geometry.residuals import residuals, surface_normals
from probecast.instruments.microscope.tables import SlopeTable, slopes_of

_CLASS_WIDTH = math.radians(5)
_FEWEST_IN_CLASS = 200  # points; a smaller class joins its neighbour
_LEAST_SPAN = math.radians(10)  # between the flattest and the steepest class
_MOST_FITTED = 5000  # points, which are plenty to find the sample's shape
_CURVED = (
    0.3  # a sphere or a cylinder is that shape if it leaves less than this share of the plane's residuals
)
_MEDIAN_OF_NORMAL = 0.6745  # of its absolute values, in standard deviations
_SPIKE = 4.0  # standard deviations; a larger error does not count towards a class's noise


@dataclass(frozen=True)
class SlopeNoise:
    """The standard deviation of the noise in each class of slope."""

    angles: Floats
    sigmas: Floats
    counts: Floats
    factors: Floats  # the sigmas, made to rise steadily, over that of the first class

    @property
    def table(self) -> SlopeTable:
        """The factors as the instrument gets them."""
        factors = [float(f"{factor:.4g}") for factor in self.factors]
        return SlopeTable(angles=np.degrees(self.angles).round(2).tolist(), factors=factors)


def form_slopes(points: Floats) -> Floats | None:
    """The slope at each of the points (n, 3) of a ball or a wire; None if the sample is neither.

    It is the slope of the least-squares shape, as in an evaluation, and so holds neither roughness nor noise.
    """
    some = points[None, :: len(points) // _MOST_FITTED + 1]
    plane, *curved = (fit(shape, some) for shape in ("plane", "sphere", "cylinder"))
    sizes = [np.inf if each.failed[0] else float(np.std(residuals(each, some))) for each in curved]
    if plane.failed[0] or not min(sizes) < _CURVED * np.std(residuals(plane, some)):
        return None
    return slopes_of(surface_normals(curved[int(np.argmin(sizes))], points[None])[0])


def slope_noise(layers: Floats, slopes: Floats) -> SlopeNoise | None:
    """The noise of `layers` (k, n) by the `slopes` (n,) of their points; None if those hardly differ."""
    from scipy.optimize import isotonic_regression

    classes = (slopes / _CLASS_WIDTH).astype(int)
    # Classes are joined from the flattest up until each has enough points. What is left joins the last.
    joined, number, held = np.zeros(classes.max() + 1, int), 0, 0
    for index, count in enumerate(np.bincount(classes)):
        joined[index], held = number, held + count
        if held >= _FEWEST_IN_CLASS:
            number, held = number + 1, 0
    if number < 2:
        return None
    classes = np.minimum(joined, number - 1)[classes]
    counts = np.bincount(classes).astype(float)
    angles = np.bincount(classes, slopes) / counts
    if angles[-1] - angles[0] < _LEAST_SPAN:
        return None
    variances = np.array([_variance(layers[:, classes == index]) for index in range(number)])
    if not variances.min() > 0:
        return None
    rising = isotonic_regression(variances, weights=counts).x
    return SlopeNoise(angles, np.sqrt(variances), counts, np.sqrt(rising / rising[0]))


def _variance(errors: Floats) -> float:
    """The mean square without the spikes."""
    sizes = np.abs(errors)
    limit = _SPIKE * np.median(sizes) / _MEDIAN_OF_NORMAL
    return float(np.mean(sizes[sizes <= limit] ** 2))
