"""The height residuals of a scan about its form, or of repeated scans about their mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from probecast.arrays import Floats
from probecast.calibration.repeat_checks import misalignments, unrelated
from probecast.calibration.slope_noise import SlopeNoise, form_slopes, slope_noise
from probecast.errors import InputError
from probecast.geometry.element import Element
from probecast.geometry.residuals import surface_normals
from probecast.messages import Message, warning
from probecast.results.calibration import SampleShape, StudiedShape
from probecast.topography.grids import Raster
from probecast.topography.regions import (
    ScanPoints,
    deviations_from,
    inliers,
    least_squares_form,
    rounding_level,
)

FEWEST_POINTS = 64
MAX_REPEATS = 64
# Degrees. On steeper flanks a deviation along the normal does not convert to one height error.
_STEEPEST = 75.0
_BOW_SAMPLE = 20_000  # points, enough to fit a quadratic surface
_GROWS = 1.2  # the factor from which one scan is taken to show a growth with the slope
_SINGLE_PRECISION = 1e-7


@dataclass(frozen=True)
class ScanResiduals:
    """Height errors at some places: one layer from a single scan or a pair, and otherwise one for each scan."""

    places: Floats  # (n, 2)
    raster: Raster | None
    layers: tuple[Floats, ...]  # each (n,), with the variance of one scan's errors
    outliers: int  # the number of points that were removed
    description: str
    messages: tuple[Message, ...] = ()
    slope: SlopeNoise | None = None  # if given, the layers are divided by its factors
    is_noise_alone: bool = False

    @property
    def sigma(self) -> float:
        return math.sqrt(np.mean([layer.var() for layer in self.layers]))


def single_residuals(
    scan: ScanPoints, form: SampleShape, outliers: float | None, *, by_slope: bool = True
) -> ScanResiduals:
    """The residuals of one scan about its least-squares form, which is fitted again without the outliers.

    They are converted from the normal to z, along which a microscope's errors are simulated. On a flank, roughness
    and noise are both larger along z, so `by_slope` divides them by their growth.
    """
    _require_enough(len(scan.points))
    _require_an_area(scan)
    kept = scan if outliers is None else scan.only(inliers(form, scan.points, outliers))
    dropped = len(scan.points) - len(kept.points)
    _require_enough(len(kept.points))
    element = least_squares_form(form, kept.points)
    heights = deviations_from(element, kept.points[None])[0]
    if heights.std() <= _resolution(kept.points):
        raise InputError(f"the surface is constant once its {form} is removed, so it has no variogram")
    upward = (
        element.direction[0, 2:] if form == "plane" else surface_normals(element, kept.points[None])[0, :, 2]
    )
    usable = np.broadcast_to(np.abs(upward) >= math.cos(math.radians(_STEEPEST)), heights.shape)
    description = f"residuals of the least-squares {form}, {_removed(dropped, outliers)}"
    if not usable.all():
        description += f", and {np.sum(~usable):,} on flanks steeper than {_STEEPEST:g}° left out"
        if usable.sum() < FEWEST_POINTS:
            raise InputError(f"the {form} is steeper than {_STEEPEST:g}°; a microscope looks along z")
        kept, heights, upward = kept.only(usable), heights[usable], upward[usable]
    heights, slope = heights / upward, None
    if by_slope and form != "plane":
        slopes = np.arccos(np.minimum(np.abs(upward), 1.0))
        if (found := slope_noise(heights[None], slopes)) is not None and found.factors[-1] > _GROWS:
            heights, slope = heights / found.table.at(slopes), found
    return ScanResiduals(
        places=kept.points[:, :2],
        raster=kept.place.raster,
        layers=(heights,),
        slope=slope,
        outliers=dropped,
        description=description,
        messages=_left_curvature(kept.points) if form == "plane" else (),
    )


def sigma_and_element(scan: ScanPoints, form: StudiedShape, outliers: float | None) -> tuple[float, Element]:
    """The residual sigma of one scan, and the element that it is about.

    About an edge line it is the root mean square of the points' distances from that line, in space.
    """
    _require_enough(len(scan.points))
    points = scan.points if outliers is None else scan.points[inliers(form, scan.points, outliers)]
    element = least_squares_form(form, points)
    if form == "line":
        return math.sqrt(np.mean(deviations_from(element, points[None]) ** 2)), element
    return single_residuals(scan, form, outliers, by_slope=False).sigma, element


def _left_curvature(points: Floats) -> tuple[Message, ...]:
    """A warning if a quadratic surface explains more than half of the variance about the plane.

    The shape of a wire or a ball would otherwise pass for a huge error with a long range.
    """
    x, y, z = (points[:: len(points) // _BOW_SAMPLE + 1] - points[0]).T
    x, y = x / (np.ptp(x) or 1.0), y / (np.ptp(y) or 1.0)
    terms = np.column_stack([x**0, x, y, x * x, x * y, y * y])
    flat, curved = (np.var(z - part @ np.linalg.lstsq(part, z)[0]) for part in (terms[:, :3], terms))
    if curved >= flat / 2:
        return ()
    return (
        warning(
            "sample-curved",
            f"the sample is curved: a bow makes up {1 - curved / flat:.0%} of the variance about the plane, and "
            "inflates sill and range. If it is the sample's shape, set `shape` to cylinder or sphere",
        ),
    )


def repeat_residuals(scans: Sequence[ScanPoints], outliers: float | None) -> ScanResiduals:
    """The residuals of repeated scans: each less the mean of all, and less the plane that drift has added."""
    if len(scans) > MAX_REPEATS:
        raise InputError(f"{len(scans)} scans are over the limit of {MAX_REPEATS}")
    rasters = [_raster_like(scan, scans[0]) for scan in scans]
    shared = reduce(np.logical_and, (np.bincount(r.cells, minlength=math.prod(r.size)) > 0 for r in rasters))
    first = scans[0].only(shared[rasters[0].cells])
    _require_enough(len(first.points))
    _require_an_area(first)
    heights = np.array([scan.points[shared[r.cells], 2] for scan, r in zip(scans, rasters, strict=True)])
    places = first.points[:, :2]
    raster = replace(rasters[0], cells=np.flatnonzero(shared))
    compared = [scan.place.name for scan in scans], _levelled(heights, places), raster.cropped()
    shifted = misalignments(*compared)

    # Deviations from the mean of k scans have (k - 1)/k of the variance.
    layers = _levelled((heights - heights.mean(axis=0)) * math.sqrt(len(scans) / (len(scans) - 1)), places)
    if layers.std() <= _resolution(first.points):
        raise InputError(
            "the scans are the same but for a plane, so they show no noise; repeat the measurement"
        )
    slopes, slope = form_slopes(np.column_stack([places, heights.mean(axis=0)])), None
    if slopes is not None and (slope := slope_noise(layers, slopes)) is not None:
        layers /= slope.table.at(slopes)
    kept = np.all(np.abs(layers) <= (outliers or np.inf) * layers.std(), axis=0)
    _require_enough(int(kept.sum()))
    dropped = int(np.sum(~kept))
    layers = _levelled(layers[:, kept], places[kept])
    if len(scans) == 2:
        layers = layers[:1]  # the second is minus the first
    return ScanResiduals(
        places=places[kept],
        raster=replace(raster, cells=raster.cells[kept]),
        layers=tuple(layers),
        outliers=dropped,
        description=f"differences between {len(scans)} repeated scans, {_removed(dropped, outliers)}",
        messages=tuple(shifted or unrelated(*compared)),
        is_noise_alone=not shifted,
        slope=slope,
    )


def _raster_like(scan: ScanPoints, first: ScanPoints) -> Raster:
    """The scan's grid, which must be that of the `first` scan."""
    own, wanted = scan.place.raster, first.place.raster
    if own is None or wanted is None:
        raise InputError(f"{scan.place.name} is a cloud, but repeated scans must lie on one grid")
    if own.size != wanted.size or not np.allclose(own.steps, wanted.steps, rtol=1e-4, atol=0):
        raise InputError(
            f"{scan.place.name} and {first.place.name} differ in size or pitch, so they are not repeats"
        )
    return own


def _levelled(layers: Floats, places: Floats) -> Floats:
    """The heights `layers` (k, n), each less its least-squares plane over `places` (n, 2)."""
    centred = places - places.mean(axis=0)
    level = layers - layers.mean(axis=1, keepdims=True)
    slopes = np.linalg.lstsq(centred.T @ centred, centred.T @ level.T, rcond=1e-12)[0]
    levelled: Floats = level - slopes.T @ centred.T
    return levelled


def _resolution(points: Floats) -> float:
    """The size of residuals that rounding alone gives. Many files hold their heights in single precision."""
    return max(rounding_level(points), _SINGLE_PRECISION * float(np.ptp(points[:, 2])))


def _require_an_area(scan: ScanPoints) -> None:
    if not np.ptp(scan.points[:, :2], axis=0).all():
        raise InputError("the points lie in one row or column, and a variogram needs an area")


def _require_enough(count: int) -> None:
    if count < FEWEST_POINTS:
        raise InputError(f"there are {count} usable points, and a variogram needs at least {FEWEST_POINTS}")


def _removed(count: int, sigmas: float | None) -> str:
    return "outliers kept" if sigmas is None else f"{count:,} points beyond {sigmas:g} sigma removed"
