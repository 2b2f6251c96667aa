"""Calibrating a telecentric camera from images of a dot grid, and writing the result as an instrument table.

The dots are found in each image, and the camera of `imaging.camera` is fitted so that their centres lie on a
square grid of the given pitch. `camera_fit` has that fit, and `camera_uncertainty` the parameters' draws,
each of which is a refit.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.calibration.camera_fit import (
    VIEWS_APART,
    CameraFit,
    Sightings,
    fit_camera,
    separable_terms,
    with_centre,
)
from probecast.calibration.camera_uncertainty import (
    draw_parameters,
    inseparable_parameters,
    unmodelled_distortion,
)
from probecast.errors import InputError, in_file, located
from probecast.imaging.camera import PARAMETERS, UNITS, Camera
from probecast.imaging.dots import Dots, circle_centres, find_dots
from probecast.imaging.image import Image
from probecast.instruments.optical.camera_table import pack_draws
from probecast.instruments.optical.instrument import Edge
from probecast.messages import Message, Warned, note, warning
from probecast.results.camera import CameraParameter
from probecast.statistics.bounds import shortest_interval
from probecast.statistics.marginals import describes, fit_named

DRAWS = 10_000
_FEWEST_CONVERGED = 0.9  # the share of the refits below which the rest no longer stand for all
_NEGLIGIBLY_FEW = 0.001  # the share of the refits whose loss is worth no warning
_PASSES = 3  # of undistorting the dots' outlines with the camera so far, and fitting again
_SAME_PITCH = 0.02  # the share by which the dots' spacing may differ between the images
# Two images are one view if more than this share of the dots lie within this share of a pitch of each other.
_SAME_VIEW, _SAME_DOT = 0.7, 0.1
# A dot is an outlier if its residual differs from its neighbours' by this many times the median of such
# differences, and by this many pixels.
_OUTLIER, _LEAST_OUTLIER = 5.0, 0.02
_NEIGHBOURS = 8
# The RMS residual, in pitches, beyond which the grid is not what the model takes it for: at the end, and on the way.
_WORST_FIT, _WORST_EARLY_FIT = 0.05, 0.2
# The limits for warnings: the share of the image with dots, the pixels' departure from square, and the share of
# the pixels that are overexposed.
_LEAST_COVERED, _MOST_OBLONG, _MOST_CLIPPED = 0.6, 0.02, 0.02


@dataclass(frozen=True)
class CameraCalibration(Warned):
    """The fitted camera, the draws that give its uncertainty, and the dots that it rests on."""

    camera: Camera
    draws: Floats  # (draws, 13)
    pixels: Floats  # (dots, 2): the centres of the dots that were used
    residuals: Floats  # (dots, 2), in mm
    left_out: Floats  # (m, 2): the centres of those that were not
    views: int
    pitch: float
    u_pitch: float | None
    dot_diameter: float
    unmodelled: tuple[float, float] | None  # the standard deviation and range of what the model leaves
    inseparable: tuple[str, ...]  # in sentences, the parameters that the data cannot tell apart
    messages: tuple[Message, ...]

    @property
    def covariance(self) -> Floats:
        return np.cov((self.draws - self.camera.values).T)

    @cached_property
    def parameters(self) -> dict[str, CameraParameter]:
        """The paper's table: each parameter's value, u, shortest 95 % interval and named marginal."""
        rows = zip(PARAMETERS, UNITS, self.camera.values, self.draws.T, strict=True)
        return {name: _parameter(float(value), unit, draws) for name, unit, value, draws in rows}

    @property
    def rms_residual(self) -> float:
        """The rms distance between a dot and its place in the grid, in mm."""
        return float(np.sqrt((self.residuals**2).sum(axis=1).mean()))


def _parameter(value: float, unit: str, draws: Floats) -> CameraParameter:
    marginal = fit_named(draws)
    if marginal.u == 0:
        return CameraParameter(value=value, u=0.0, unit=unit)
    return CameraParameter(
        value=value,
        u=marginal.u,
        unit=unit,
        interval=shortest_interval(draws),
        marginal=marginal.family,
        dof=marginal.dof,
        marginal_fits=describes(marginal, draws),
    )


def calibrate_camera(
    images: Iterable[Image], pitch: float, u_pitch: float | None, rng: np.random.Generator, draws: int = DRAWS
) -> CameraCalibration:
    """The camera that sees the dots of `images` as a square grid.

    `pitch` is the grid's, and `u_pitch` the standard uncertainty of its mean, both in mm.
    """
    grids, size = _find_grids(images)
    camera = Camera.ideal(pitch / grids[0].pitch, size)
    dots, _, _ = _sightings(grids, camera, pitch)
    fit = fit_camera(camera, separable_terms(camera, dots), dots)
    keep = np.ones(len(dots.view), dtype=bool)
    for _ in range(_PASSES):
        # The centre of a distorted dot's outline is not the image of its centre: undistort the outline first.
        _check(fit, pitch, _WORST_EARLY_FIT)
        dots, radii, noise = _sightings(grids, fit.camera, pitch)
        keep[keep] = ~_outliers(dots[keep], fit)
        fit = fit_camera(fit.camera, separable_terms(fit.camera, dots[keep]), dots[keep])
    fit = with_centre(fit, dots[keep])
    _check(fit, pitch, _WORST_FIT)
    unmodelled = unmodelled_distortion(fit, dots[keep], pitch)
    left_out = np.concatenate([dots.pixels[~keep], *(grid.left_out for grid in grids)])
    refits = draw_parameters(fit, dots[keep], noise[keep], (u_pitch or 0.0) / pitch, rng, draws)
    messages = (*_warnings(fit, dots[keep], grids, u_pitch, unmodelled), *_lost_refits(len(refits), draws))
    return CameraCalibration(
        camera=fit.camera,
        draws=refits,
        pixels=dots.pixels[keep],
        residuals=fit.residuals,
        left_out=left_out,
        views=len(np.unique(dots.view)),
        pitch=pitch,
        u_pitch=u_pitch,
        dot_diameter=2 * float(np.median(radii)),
        unmodelled=unmodelled,
        inseparable=inseparable_parameters(fit, len(np.unique(dots.view))),
        messages=messages,
    )


def _find_grids(images: Iterable[Image]) -> tuple[list[Dots], tuple[int, int]]:
    """The dots of each image, and the images' common size."""
    grids: list[Dots] = []
    size = (0, 0)
    for image in images:
        with located(in_file(image.name)):
            if grids and image.size != size:
                raise InputError("{} x {} pixels, but the first image has {} x {}".format(*image.size, *size))
            size = image.size
            grids.append(find_dots(image))
            if abs(grids[-1].pitch / grids[0].pitch - 1) > _SAME_PITCH:
                raise InputError(
                    f"the dots are {grids[-1].pitch:.1f} px apart, but {grids[0].pitch:.1f} px in the first "
                    "image; use one grid at one magnification"
                )
    if not grids:
        raise InputError("give at least one image of the dot grid")
    return grids, size


def _sightings(grids: list[Dots], camera: Camera, pitch: float) -> tuple[Sightings, Floats, Floats]:
    """The dots' centres, their radii, and the variance that the noise of its edge gives each centre.

    Images between which the grid did not move are averaged into one view: they repeat the target's own
    errors, so counting their dots as new ones would make the uncertainty too small.
    """
    from scipy.spatial import KDTree

    views: list[tuple[Floats, Integers, Floats]] = []  # sums of (u, v, radius, variance), indices, counts
    for grid in grids:
        centres, radii, rms = circle_centres(camera.to_world(grid.edges))
        pixels = camera.to_pixels(centres, grid.edges.mean(axis=1))
        # A circle through n points with the variance s² has 2 s² / n in each coordinate of its centre.
        found = np.column_stack([pixels, radii, 2 * rms**2 / grid.edges.shape[1]])
        for sums, _, counts in views:
            distance, twin = map(np.asarray, KDTree(pixels).query(sums[:, :2] / counts[:, None]))
            same = distance < _SAME_DOT * grid.pitch
            if same.mean() > _SAME_VIEW:
                # Only the differences within the image count, so that a drift does not tear the view.
                found[:, :2] -= np.mean(pixels[twin[same]] - sums[same, :2] / counts[same, None], axis=0)
                sums[same] += found[twin[same]]
                counts[same] += 1
                break
        else:
            views.append((found, grid.indices, np.ones(len(found))))
    sums, indices, counts = (np.concatenate(part) for part in zip(*views, strict=True))
    view = np.repeat(np.arange(len(views)), [len(part[0]) for part in views])
    means = sums / counts[:, None]
    dots = Sightings(pixels=means[:, :2], nominal=indices * pitch, view=view)
    return dots, means[:, 2], means[:, 3] / counts


def _outliers(dots: Sightings, fit: CameraFit) -> Mask:
    """The dots whose residuals are unlike those of all their neighbours.

    In a region where the model fits badly, neighbours agree. Those dots stay, so that the misfit is seen.
    """
    from scipy.spatial import KDTree

    places = np.column_stack([dots.pixels, dots.view * VIEWS_APART])
    nearest = np.asarray(KDTree(places).query(places, k=min(1 + _NEIGHBOURS, len(places)))[1])
    neighbours = nearest[:, 1:]  # the first is the dot itself
    apart = np.linalg.norm(fit.residuals - np.median(fit.residuals[neighbours], axis=1), axis=1)
    limit = max(_OUTLIER * np.median(apart), _LEAST_OUTLIER * fit.camera.pixel_size)
    alike = np.linalg.norm(fit.residuals[:, None] - fit.residuals[neighbours], axis=2) < limit / 2
    return np.asarray((apart > limit) & ~alike.any(axis=1))


def _check(fit: CameraFit, pitch: float, worst: float) -> None:
    """Refuse a fit that failed, or whose rms residual is not below `worst` pitches."""
    rms = np.sqrt((fit.residuals**2).sum(axis=1).mean()) / pitch
    if not fit.converged or not rms < worst:
        raise InputError(
            f"the dots do not fit a square grid seen through this lens model "
            f"(they are off by {rms:.0%} of the pitch)"
        )
    if fit.camera.folds():
        raise InputError("the fitted distortion folds the image over; the grid must cover more of the field")


def _lost_refits(converged: int, tried: int) -> Iterable[Message]:
    lost = f"{tried - converged} of {tried} refits did not converge"
    if converged < _FEWEST_CONVERGED * tried:
        raise InputError(f"{lost}, so the dots barely determine the camera; use a finer grid, or more views")
    if tried - converged > _NEGLIGIBLY_FEW * tried:
        yield warning("refits-failed", f"{lost}. They are left out, so the camera's u may be too small.")
    elif converged < tried:
        yield note("refits-left-out", f"{lost}, and are left out. So few do not move a 95 % interval.")


def _warnings(
    fit: CameraFit,
    dots: Sightings,
    grids: list[Dots],
    u_pitch: float | None,
    unmodelled: tuple[float, float] | None,
) -> Iterable[Message]:
    camera = fit.camera
    if u_pitch is None:
        yield warning(
            "camera-scale-exact",
            "`u_pitch` is not given, so the target's pitch counts as exact. It is often the largest part of "
            "a length's uncertainty: take it from the target's certificate.",
        )
    if held := [name for name in ("k1", "k2", "p1", "p2", "s1", "s2") if name not in fit.free]:
        yield warning(
            "distortion-terms-held",
            f"The dots are too few or too close together to fit {', '.join(held)}. Distortion of that kind "
            "is missing from the uncertainty: use a finer grid, or more views.",
        )
    covered = float(np.prod((np.ptp(dots.pixels, axis=0) + grids[0].pitch) / camera.size))
    if covered < _LEAST_COVERED:
        yield warning(
            "dots-cover-little",
            f"The dots cover {covered:.0%} of the image. Elsewhere the distortion is extrapolated.",
        )
    if abs(aspect := abs(camera.matrix[0, 0] / camera.matrix[1, 1]) - 1) > _MOST_OBLONG:
        yield warning(
            "pixels-not-square",
            f"The pixels come out {abs(aspect):.1%} out of square. Is the grid tilted, or not square?",
        )
    if unmodelled:
        yield warning(
            "distortion-pattern",
            f"The residuals have a pattern of {unmodelled[0] / camera.pixel_size:.2g} px that the model does "
            "not describe. It is kept as the source camera.residual.",
        )
    if (clipped := max(grid.clipped for grid in grids)) > _MOST_CLIPPED:
        yield warning(
            "overexposed",
            f"{clipped:.0%} of the pixels beside the dots are at full scale; lower the exposure.",
        )


def camera_instrument(calibration: CameraCalibration) -> dict[str, Any]:
    """The table of an optical CMM with this camera, as an instrument file holds it."""
    camera, pixels = calibration.camera, calibration.pixels
    margin = calibration.pitch / camera.pixel_size
    ends = np.stack([pixels.min(axis=0) - margin, pixels.max(axis=0) + margin], axis=1)
    target = {"pitch": calibration.pitch, "u_pitch": calibration.u_pitch}
    table: dict[str, Any] = {
        "size": list(camera.size),
        "covered": np.rint(ends).astype(int).tolist(),
        "target": {key: value for key, value in target.items() if value is not None},
        "parameters": {name: _parameter_entry(own) for name, own in calibration.parameters.items()},
        "covariance": calibration.covariance.tolist(),
        "draws": pack_draws(calibration.draws, camera.values),
        "refitted": True,
    }
    if calibration.unmodelled:
        table["residual"] = dict(zip(("u", "range"), calibration.unmodelled, strict=True))
    return {"kind": "optical-cmm", "hypothesis": "refits", "edge": Edge().model_dump(), "camera": table}


def _parameter_entry(parameter: CameraParameter) -> dict[str, Any]:
    entry = {
        "value": parameter.value,
        "u": parameter.u,
        "distribution": parameter.marginal,
        "dof": parameter.dof,
    }
    return {key: value for key, value in entry.items() if value is not None}
