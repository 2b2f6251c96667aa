"""The least-squares fit of the camera, and of the grid's place in each view, to the dots' centres.

It minimises Σ |W(pixel) - T(nominal)|² over all dots, where W is the camera's map to millimetres and T the rigid
transform of the dot's view. For a given camera each T has a closed form, so only the camera is iterated.
"""

from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.geometry.transform import Transform, without_rigid_motion
from probecast.imaging.camera import PARAMETERS, Camera

CENTRE = ("ur", "vr")
_CENTRE = slice(PARAMETERS.index("ur"), PARAMETERS.index("vr") + 1)
# Decentring distortion mimics a translation of the centre of distortion so well that dots seldom fix the centre.
# Holding it would hide the part that is not mimicked. So it is fitted with a prior about the image's centre, which
# has this standard deviation as a share of the image's longer side.
CENTRE_PRIOR = 0.02
# The terms given up, in this order, when the dots are too few or too badly spread to tell them apart.
_EXPENDABLE = (("k2",), ("s1", "s2"), ("p1", "p2"), ("k1",))
_FEWEST_DOF = 6
_SEPARABLE = 1e-3  # the smallest singular value of the Jacobian, with columns of unit length
_MOST_STEPS = 100
# The fit has converged when a step moves no dot by more than this many pixels plus this many standard errors.
_SETTLED_PIXELS, _SETTLED_ERRORS = 1e-6, 1e-3
# The views' distance along a third coordinate, which keeps a search for neighbours within one view.
VIEWS_APART = 1e6


@dataclass(frozen=True)
class Sightings:
    """The dots of all views. A view is one placement of the grid."""

    pixels: Floats  # (n, 2): where each dot's centre is imaged
    nominal: Floats  # (n, 2): its place on the target, in mm
    view: Integers  # (n,)

    def __getitem__(self, keep: Mask) -> "Sightings":
        return Sightings(self.pixels[keep], self.nominal[keep], self.view[keep])


@dataclass(frozen=True)
class CameraFit:
    """A camera with its residuals, linearised in its `free` parameters."""

    camera: Camera
    free: tuple[str, ...]
    residuals: Floats  # (n, 2), in mm
    jacobian: Floats  # (2n, free), with what the views' poses can absorb taken out
    dof: int
    converged: bool
    prior_weight: float = 0.0  # mm of residual that a px of the centre's offset counts as

    @property
    def variance(self) -> float:
        """The variance of one coordinate of one dot, estimated from the residuals."""
        return float((self.residuals**2).sum() / self.dof)

    @property
    def estimator(self) -> Floats:
        """The matrix (free, 2n + 2) that takes the residuals, and the prior's two, to the Gauss-Newton step.

        It is minus the pseudo-inverse of the Jacobian. The columns are scaled to unit length for that, since the
        parameters differ in size by many orders.
        """
        prior = self.prior_weight * (np.array(self.free) == np.array(CENTRE)[:, None])
        design = np.vstack([self.jacobian, prior])
        lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        estimator: Floats = -np.linalg.pinv(design / lengths, rcond=1e-10) / lengths[:, None]
        return estimator


def separable_terms(camera: Camera, dots: Sightings) -> tuple[str, ...]:
    """The parameters that these dots determine, with the centre of distortion held."""
    free = tuple(name for name in PARAMETERS if name not in ("K13", "K23", *CENTRE))
    for terms in (*_EXPENDABLE, ()):
        trial = _linearise(camera, free, dots)
        columns = parameter_columns(free)
        lengths = np.linalg.norm(camera.sensitivities(dots.pixels)[..., columns], axis=(0, 1))
        smallest = np.linalg.svd(trial.jacobian / np.maximum(lengths, 1e-300), compute_uv=False)[-1]
        if trial.dof >= _FEWEST_DOF and smallest > _SEPARABLE:
            return free
        free = tuple(name for name in free if name not in terms)
    raise InputError("the dots do not determine the camera: they are too few, or lie in one row")


def fit_camera(
    camera: Camera, free: tuple[str, ...], dots: Sightings, prior_weight: float = 0.0
) -> CameraFit:
    """The fit of the parameters `free`, by Gauss-Newton steps from `camera`. It says whether it converged.

    The centre of distortion stays the origin of x and y.
    """
    columns = parameter_columns(free)
    for _ in range(_MOST_STEPS):
        fit = replace(_linearise(camera, free, dots), prior_weight=prior_weight)
        offset = camera.values[_CENTRE] - (np.array(camera.size) - 1) / 2
        step = fit.estimator @ np.append(fit.residuals, prior_weight * offset)
        if np.abs(fit.jacobian @ step).max() < settled_move(fit):
            return replace(fit, converged=True)
        values = camera.values.copy()
        values[columns] += step
        if not centre_in_image(values, camera.size):
            break
        camera = replace(camera, values=with_origin(values, values[_CENTRE]))
    return fit


def settled_move(fit: CameraFit) -> float:
    """The move of a dot, in mm, below which a step counts as the last."""
    return float(_SETTLED_PIXELS * fit.camera.pixel_size + _SETTLED_ERRORS * np.sqrt(fit.variance / fit.dof))


def centre_in_image(values: Floats, size: tuple[int, int]) -> Mask:
    """For the parameters `values` (..., 13), whether the centre of distortion lies within the image."""
    return np.asarray((np.abs(values[..., _CENTRE] / size - 0.5) < 0.5).all(axis=-1))


def parameter_columns(names: tuple[str, ...]) -> list[int]:
    return [PARAMETERS.index(name) for name in names]


def with_centre(fit: CameraFit, dots: Sightings) -> CameraFit:
    """The fit with the centre of distortion set free, or `fit` itself if that fails.

    Without k2 the other terms mimic the centre exactly, so it stays held.
    """
    if "k2" not in fit.free:
        return fit
    freed = fit
    for _ in range(2):  # the prior's weight depends on the scatter, which the first pass may lower
        weight = float(np.sqrt(freed.variance)) / (CENTRE_PRIOR * max(fit.camera.size))
        freed = fit_camera(freed.camera, (*fit.free, *CENTRE), dots, weight)
    return freed if freed.converged else fit


def with_origin(values: Floats, pixel: Floats) -> Floats:
    """The parameters `values` (..., 13), with K13 and K23 such that the undistorted `pixel` is at x = y = 0."""
    k11, k12, k13, k22, k23 = (PARAMETERS.index(name) for name in ("K11", "K12", "K13", "K22", "K23"))
    u, v = pixel
    values = values.copy()
    values[..., k13] = -values[..., k11] * u - values[..., k12] * v
    values[..., k23] = -values[..., k22] * v
    return values


def _linearise(camera: Camera, free: tuple[str, ...], dots: Sightings) -> CameraFit:
    """The residuals and their Jacobian at `camera`, with the grid in its best place in each view."""
    residuals = camera.to_world(dots.pixels)
    jacobian = camera.sensitivities(dots.pixels)[..., parameter_columns(free)]
    views = np.unique(dots.view)
    for view in views:
        own = dots.view == view
        placed = Transform.best_fit(dots.nominal[own], residuals[own]).to_outer(dots.nominal[own])
        residuals[own] -= placed
        jacobian[own] = without_rigid_motion(placed, jacobian[own])
    return CameraFit(
        camera=camera,
        free=free,
        residuals=residuals,
        jacobian=jacobian.reshape(-1, len(free)),
        dof=residuals.size - len(free) - 3 * len(views),  # each view has two translations and a rotation
        converged=False,
    )
