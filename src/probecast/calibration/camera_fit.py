"""The least-squares fit of the camera, and of the grid's place in each view, to the dots' centres."""

from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.imaging.camera import PARAMETERS, Camera

CENTRE = ("ur", "vr")
# Decentring mimics a shift of the centre of distortion so well that dots seldom fix it. Holding it would hide
# the part that is not mimicked, so it is fitted with this standard deviation, as a share of the image's side.
CENTRE_PRIOR = 0.02
# The terms given up, in this order, when the dots are too few or too badly spread to tell them apart.
_EXPENDABLE = (("k2",), ("s1", "s2"), ("p1", "p2"), ("k1",))
_FEWEST_DOF = 6
_SEPARABLE = 1e-3  # the smallest singular value of the Jacobian, with columns of unit length


@dataclass(frozen=True)
class Sightings:
    pixels: Floats  # (n, 2): where each dot's centre is imaged
    nominal: Floats  # (n, 2): its place on the target, in mm
    view: Integers  # (n,)

    def __getitem__(self, keep: Mask) -> "Sightings":
        return Sightings(self.pixels[keep], self.nominal[keep], self.view[keep])


@dataclass(frozen=True)
class CameraFit:
    camera: Camera
    free: tuple[str, ...]
    residuals: Floats  # (n, 2), in mm
    jacobian: Floats  # (2n, free), with what the views' poses can absorb taken out
    dof: int
    converged: bool
    prior_weight: float = 0.0  # mm of residual that a px of the centre's offset counts as

    @property
    def variance(self) -> float:
        """Of one coordinate of one dot."""
        return float((self.residuals**2).sum() / self.dof)

    @property
    def estimator(self) -> Floats:
        """(free, 2n + 2): how the parameters follow the dots' coordinates, and the centre's prior."""
        prior = self.prior_weight * (np.array(self.free) == np.array(CENTRE)[:, None])
        design = np.vstack([self.jacobian, prior])
        lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        return -np.linalg.pinv(design / lengths, rcond=1e-10) / lengths[:, None]


def separable_terms(camera: Camera, dots: Sightings) -> tuple[str, ...]:
    """The parameters that these dots determine, with the centre of distortion held."""
    free = tuple(name for name in PARAMETERS if name not in ("K13", "K23", *CENTRE))
    for terms in (*_EXPENDABLE, ()):
        trial = _linearise(camera, free, dots)
        columns = [PARAMETERS.index(name) for name in free]
        lengths = np.linalg.norm(camera.sensitivities(dots.pixels)[..., columns], axis=(0, 1))
        smallest = np.linalg.svd(trial.jacobian / np.maximum(lengths, 1e-300), compute_uv=False)[-1]
        if trial.dof >= _FEWEST_DOF and smallest > _SEPARABLE:
            return free
        free = tuple(name for name in free if name not in terms)
    raise InputError("the dots do not determine the camera: they are too few, or lie in one row")


def fit_camera(
    camera: Camera, free: tuple[str, ...], dots: Sightings, prior_weight: float = 0.0
) -> CameraFit:
    """Gauss-Newton from `camera`. The centre of distortion stays the origin of x and y."""
    columns = [PARAMETERS.index(name) for name in free]
    for _ in range(100):
        fit = replace(_linearise(camera, free, dots), prior_weight=prior_weight)
        offset = camera.values[5:7] - (np.array(camera.size) - 1) / 2
        step = fit.estimator @ np.append(fit.residuals, prior_weight * offset)
        if np.abs(fit.jacobian @ step).max() < 1e-6 * camera.pixel_size + 1e-3 * np.sqrt(
            fit.variance / fit.dof
        ):
            return replace(fit, converged=True)
        values = camera.values.copy()
        values[columns] += step
        if not (np.abs(values[5:7] / camera.size - 0.5) < 0.5).all():
            break
        camera = replace(camera, values=_with_origin(values))
    return fit


def with_centre(fit: CameraFit, dots: Sightings) -> CameraFit:
    """The fit with the centre of distortion set free. Without k2 the other terms mimic it exactly."""
    if "k2" not in fit.free:
        return fit
    freed = fit
    for _ in range(2):  # the prior's weight depends on the scatter, which the first pass may lower
        weight = float(np.sqrt(freed.variance)) / (CENTRE_PRIOR * max(fit.camera.size))
        freed = fit_camera(freed.camera, (*fit.free, *CENTRE), dots, weight)
    return freed if freed.converged else fit


def _with_origin(values: Floats) -> Floats:
    """Set K13 and K23 of `values` (..., 13) so that the centre of distortion is at x = y = 0."""
    values = values.copy()
    values[..., 2] = -values[..., 0] * values[..., 5] - values[..., 1] * values[..., 6]
    values[..., 4] = -values[..., 3] * values[..., 6]
    return values


def _linearise(camera: Camera, free: tuple[str, ...], dots: Sightings) -> CameraFit:
    """Each view's best pose has a closed form, so only the camera is iterated."""
    residuals = camera.to_world(dots.pixels)
    jacobian = camera.sensitivities(dots.pixels)[..., [PARAMETERS.index(name) for name in free]]
    views = np.unique(dots.view)
    for view in views:
        own = dots.view == view
        seen, nominal = ((a[own] - a[own].mean(axis=0)) @ [1, 1j] for a in (residuals, dots.nominal))
        placed = nominal * np.exp(1j * np.angle(np.vdot(nominal, seen)))
        residuals[own] = np.stack([(seen - placed).real, (seen - placed).imag], axis=1)
        turn = np.stack([-placed.imag, placed.real], axis=1) / max(float(np.linalg.norm(placed)), 1e-300)
        block = jacobian[own] - jacobian[own].mean(axis=0)
        jacobian[own] = block - turn[..., None] * np.einsum("ni,nip->p", turn, block)
    dof = residuals.size - len(free) - 3 * len(views)
    return CameraFit(camera, free, residuals, jacobian.reshape(-1, len(free)), dof, converged=False)
