"""The height residuals of a scan about its form, or of repeated scans about their mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

import numpy as np
from scipy import fft

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.residuals import surface_normals
from probecast.messages import Message, warning
from probecast.topography.grids import Raster
from probecast.topography.regions import (
    ScanPoints,
    deviations_from,
    inliers,
    least_squares_form,
    rounding_level,
)

Form = Literal["plane", "cylinder", "sphere"]

FEWEST_POINTS = 64
MAX_REPEATS = 64
# Degrees. On steeper flanks a deviation along the normal does not convert to one height error.
_STEEPEST = 75.0


@dataclass(frozen=True)
class ScanResiduals:
    places: Floats  # (n, 2)
    raster: Raster | None
    layers: tuple[Floats, ...]  # each (n,), with the variance of one scan's errors
    outliers: int
    description: str
    messages: tuple[Message, ...] = ()

    @property
    def sigma(self) -> float:
        return math.sqrt(np.mean([layer.var() for layer in self.layers]))


def single_residuals(scan: ScanPoints, form: Form, outliers: float | None) -> ScanResiduals:
    """Residuals along z, in which the errors are simulated. The form is fitted again without the outliers."""
    _require_enough(len(scan.points))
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
    warnings = _left_curvature(kept.points) if form == "plane" else ()
    places, raster = kept.points[:, :2], kept.place.raster
    return ScanResiduals(places, raster, (heights / upward,), dropped, description, warnings)


def _left_curvature(points: Floats) -> tuple[Message, ...]:
    """A wire's or a ball's shape would pass for a huge error with a long range."""
    x, y, z = (points[:: len(points) // 20_000 + 1] - points[0]).T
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
    """Each scan less the mean of all, less the plane that drift has put between them."""
    if len(scans) > MAX_REPEATS:
        raise InputError(f"{len(scans)} scans are over the limit of {MAX_REPEATS}")
    rasters = [_raster_like(scan, scans[0]) for scan in scans]
    shared = reduce(np.logical_and, (np.bincount(r.cells, minlength=math.prod(r.size)) > 0 for r in rasters))
    first = scans[0].only(shared[rasters[0].cells])
    _require_enough(len(first.points))
    heights = np.array([scan.points[shared[r.cells], 2] for scan, r in zip(scans, rasters, strict=True)])
    places, raster = first.points[:, :2], replace(rasters[0], cells=np.flatnonzero(shared))
    warnings = _misalignments(scans, _levelled(heights, places), raster.cropped())

    # Deviations from the mean of k scans have (k - 1)/k of the variance.
    layers = _levelled((heights - heights.mean(axis=0)) * math.sqrt(len(scans) / (len(scans) - 1)), places)
    if layers.std() <= _resolution(first.points):
        raise InputError(
            "the scans are the same but for a plane, so they show no noise; repeat the measurement"
        )
    kept = np.all(np.abs(layers) <= (outliers or np.inf) * layers.std(), axis=0)
    _require_enough(int(kept.sum()))
    dropped = int(np.sum(~kept))
    layers = _levelled(layers[:, kept], places[kept])[: 1 if len(scans) == 2 else None]
    description = f"differences between {len(scans)} repeated scans, {_removed(dropped, outliers)}"
    raster = replace(raster, cells=raster.cells[kept])
    return ScanResiduals(places[kept], raster, tuple(layers), dropped, description, warnings)


def _raster_like(scan: ScanPoints, first: ScanPoints) -> Raster:
    own, wanted = scan.place.raster, first.place.raster
    if own is None or wanted is None:
        raise InputError(f"{scan.place.name} is a cloud, but repeated scans must lie on one grid")
    if own.size != wanted.size or not np.allclose(own.steps, wanted.steps, rtol=1e-4, atol=0):
        raise InputError(
            f"{scan.place.name} and {first.place.name} differ in size or pitch, so they are not repeats"
        )
    return own


def _levelled(layers: Floats, places: Floats) -> Floats:
    centred, level = places - places.mean(axis=0), layers - layers.mean(axis=1, keepdims=True)
    slopes = np.linalg.lstsq(centred.T @ centred, centred.T @ level.T, rcond=1e-12)[0]
    return level - slopes.T @ centred.T


def _misalignments(scans: Sequence[ScanPoints], layers: Floats, raster: Raster) -> tuple[Message, ...]:
    """A shift between repeats lets the roughness into their difference."""
    torus = [fft.next_fast_len(n + 1, real=True) for n in raster.size]

    def slopes(layer: Floats) -> list[Floats]:
        image = np.full(math.prod(raster.size), np.nan)
        image[raster.cells] = layer
        return [np.nan_to_num(np.diff(image.reshape(raster.size), axis=axis)) for axis in (0, 1)]

    warnings, reference = [], slopes(layers[0])
    for scan, layer in zip(scans[1:], layers[1:], strict=True):
        own = slopes(layer)
        spectrum = sum(
            fft.rfft2(a, torus) * fft.rfft2(b, torus).conj() for a, b in zip(own, reference, strict=True)
        )
        match = fft.irfft2(spectrum, torus)
        peak = np.unravel_index(np.argmax(match), match.shape)
        if match[peak] - match[0, 0] > 10 * match.std():
            y, x = ((int(at) + n // 2) % n - n // 2 for at, n in zip(peak, torus, strict=True))
            warnings.append(
                warning(
                    "scans-misaligned",
                    f"{scan.place.name} is shifted against {scans[0].place.name} by ({x}, {y}) pixels, "
                    "so roughness enters their difference and the noise is overstated",
                )
            )
    return tuple(warnings)


def _resolution(points: Floats) -> float:
    """Many files hold single precision, in which a perfect tilted plane has residuals."""
    return max(rounding_level(points), 1e-7 * float(np.ptp(points[:, 2])))


def _require_enough(count: int) -> None:
    if count < FEWEST_POINTS:
        raise InputError(f"there are {count} usable points, and a variogram needs at least {FEWEST_POINTS}")


def _removed(count: int, sigmas: float | None) -> str:
    return "outliers kept" if sigmas is None else f"{count:,} points beyond {sigmas:g} sigma removed"
