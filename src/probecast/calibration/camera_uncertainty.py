"""What a camera calibration does not know: its parameters' draws, and the distortion that it leaves."""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.calibration.camera_fit import (
    CENTRE_PRIOR,
    VIEWS_APART,
    CameraFit,
    Sightings,
    parameter_columns,
)
from probecast.calibration.camera_refit import ReducedFit
from probecast.imaging.camera import PARAMETERS
from probecast.statistics.copula import split_covariance

_ENTANGLED = 0.95  # the correlation from which two parameters are named as inseparable
_NEIGHBOURS_SAMPLED = 1500  # the most dots whose products with all others give the residuals' range
_ADJACENT = 1.1  # in pitches: the next dot of a row or a column, but not of a diagonal
_SIGNIFICANT = 3  # standard errors by which neighbours' residuals must agree to count as a pattern
_PRIOR_MATTERS = 0.3  # the centre rests partly on its prior if its u is above this share of the prior's


def draw_parameters(
    fit: CameraFit,
    dots: Sightings,
    edge_variance: Floats,
    relative_u_pitch: float,
    rng: np.random.Generator,
    count: int,
) -> Floats:
    """Monte Carlo draws (at most count, 13) of the parameters, each by a refit. Those that fail are left out.

    Each trial draws the dots' scatter (from its chi-squared distribution, since the residuals only estimate
    it), their errors, the place of the centre's prior, and the target's pitch.
    """
    # The residuals hold the edges' noise, which varies with the light, and the target's errors, which do not.
    noise = edge_variance * min(1.0, fit.variance / max(edge_variance.mean(), 1e-300))
    sigma = np.sqrt(np.repeat(noise + max(fit.variance - noise.mean(), 0), 2))
    reduced, size = ReducedFit.of(fit, dots), np.array(fit.camera.size)
    scatter = np.sqrt(fit.dof / rng.chisquare(fit.dof, count))
    errors = scatter[:, None] * reduced.draw_errors(sigma, rng, count)
    centres = rng.normal((size - 1) / 2, CENTRE_PRIOR * size.max(), (count, 2))
    draws, converged = reduced.refit(errors, centres, prior_weights=scatter * fit.prior_weight)
    # A refit to a grid of another pitch is the same camera, with its matrix scaled.
    matrix = parameter_columns(("K11", "K12", "K13", "K22", "K23"))
    draws[:, matrix] *= 1 + relative_u_pitch * rng.standard_normal((count, 1))
    return draws[converged]


def unmodelled_distortion(fit: CameraFit, dots: Sightings, pitch: float) -> tuple[float, float] | None:
    """The standard deviation and range (mm) of the part of the residuals that neighbouring dots share.

    More dots do not average this part away, so the parameters' uncertainty does not hold it.
    None if neighbours agree no more than chance allows.
    """
    from scipy.spatial import KDTree

    places = np.column_stack([dots.nominal / pitch, dots.view * VIEWS_APART])
    first, second = KDTree(places).query_pairs(_ADJACENT, output_type="ndarray").T
    # The mean product of two dots' residuals is the variance that they share.
    products = fit.residuals[first] * fit.residuals[second]
    if not products.size or products.mean() <= _SIGNIFICANT * products.std() / np.sqrt(products.size):
        return None
    shared = float(products.mean())
    # The range is the first lag at which that has fallen to 1/e, in the view with the most dots.
    own = dots.view == np.bincount(dots.view).argmax()
    chosen = np.flatnonzero(own)[:: int(own.sum()) // _NEIGHBOURS_SAMPLED + 1]
    lags = np.rint(np.linalg.norm(places[chosen, None] - places[own], axis=2)).astype(int).ravel()
    counts = np.bincount(lags)
    covariance = np.bincount(lags, (fit.residuals[chosen] @ fit.residuals[own].T).ravel() / 2)
    faded = (covariance < counts * shared / math.e) & (np.arange(len(counts)) > 1)
    worse_axis = float(np.sqrt(products.mean(axis=0).max()))
    return worse_axis, pitch * float(faded.argmax() if faded.any() else len(counts))


def _centre_u(fit: CameraFit) -> float:
    """The larger standard uncertainty of ur and vr in px. They are the last two free parameters."""
    return float(np.sqrt(fit.variance) * np.linalg.norm(fit.estimator[-2:], axis=1).max())


def inseparable_parameters(fit: CameraFit, views: int) -> tuple[str, ...]:
    """Which parameters the data cannot separate, in sentences."""
    said = [
        "K13 and K23 cannot be told from where the target lay. They set the origin, and cancel in any length."
    ]
    if "ur" not in fit.free:
        said.append("ur and vr cannot be told from p1 and p2, so they are held at the image's centre.")
    elif _centre_u(fit) > _PRIOR_MATTERS * CENTRE_PRIOR * max(fit.camera.size):
        said.append(
            "ur and vr can hardly be told from p1 and p2. They rest partly on the assumption that the "
            f"centre of distortion is the image's, with u = {CENTRE_PRIOR * max(fit.camera.size):.0f} px."
        )
    if held := [name for name in PARAMETERS[PARAMETERS.index("k1") :] if name not in fit.free]:
        said.append(f"{', '.join(held)} cannot be told from the other terms, and are held at zero.")
    correlation = split_covariance(fit.estimator @ fit.estimator.T)[1]
    pairs = [
        f"{fit.free[i]} and {fit.free[j]} ({correlation[i, j]:+.3f})"
        for i, j in np.argwhere(np.triu(np.abs(correlation) > _ENTANGLED, 1))
    ]
    if pairs:
        said.append(f"Only their combined effect is well known, by their correlation: {', '.join(pairs)}.")
    if views == 1:
        said.append(
            "One view cannot tell the target's squareness and tilt from K12, K22/K11 and the p and s terms. "
            "A second view, turned by 90°, shows such errors in the residuals."
        )
    return tuple(said)
