"""The optical CMM's error sources: the camera's calibration, and where the edges are found in the images.

Each function returns a list, which is empty if its source has no size.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.fields.low_rank import pivoted_factor
from probecast.imaging.camera import Camera
from probecast.imaging.edge_points import Imaged
from probecast.imaging.edges import WIDTH_PER_SIGMA
from probecast.instruments.gaussian_sources import Along, Modes
from probecast.instruments.optical.camera_table import Residual
from probecast.instruments.optical.repeats import analyse_repeats
from probecast.instruments.source import Source, labelled, micrometres
from probecast.statistics.copula import GaussianCopula

# px³. Over a thin mark's apparent width squared, this is about the largest rms error of its centre on
# rendered marks 1 to 8 px wide, with a blur of 0.2 to 3 px.
_PIXEL_LOCKING = 0.1
_THINNEST = 1.5  # px: the error of a thinner mark is that of this width
_THIN = 4  # px: a mark is thin if it is narrower than this plus twice the blur's standard deviation


@dataclass(frozen=True, kw_only=True)
class CameraParameters(Source):
    """The errors of the camera's parameters, which move the points through their sensitivities.

    A copula keeps only the linear balance of terms that cancel each other, such as ur and p1. In the full model
    they would leave a remainder that is not really there.
    """

    distribution: GaussianCopula
    sensitivities: Floats  # (13, N, 3)

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        errors = self.distribution.draw(rng, len(points)) - self.distribution.mean
        points += np.tensordot(errors, self.sensitivities, axes=1)

    def covariance(self, gradients: Floats) -> Floats:
        effects = np.tensordot(gradients, self.sensitivities, axes=((1, 2), (1, 2)))
        return effects @ self.distribution.covariance @ effects.T


def camera_parameters(camera: Camera, distribution: GaussianCopula, pixels: Floats, how: str) -> list[Source]:
    """The source of the parameters' errors at `pixels` (N, 2). `how` names their distribution."""
    count = sum(marginal.u > 0 for marginal in distribution.marginals)
    if not count:
        return []
    label = labelled("camera.parameters", f"{count} camera parameters, with the target's pitch: {how}")
    sensitivities = _in_space(np.moveaxis(camera.sensitivities(pixels), -1, 0))
    return [CameraParameters(**label, distribution=distribution, sensitivities=sensitivities)]


def camera_residual(residual: Residual | None, points: Floats) -> list[Source]:
    """Distortion that the model leaves: in x and in y, a field with the covariance u² exp(-(distance / range)²)."""
    if residual is None or not residual.u:
        return []
    places = (points[:, :2] @ [1, 1j]) / residual.range
    field = residual.u * pivoted_factor(np.exp(-(np.abs(places[:, None] - places) ** 2)), 1e-8).T
    text = (
        f"distortion that the camera model leaves: {micrometres(residual.u)} in x and y, "
        f"correlated over {residual.range:.3g} mm"
    )
    modes = np.concatenate([field[:, :, None] * axis for axis in np.eye(3)[:2]])
    return [Modes(**labelled("camera.residual", text), modes=modes)]


def edge_threshold(features: Sequence[Imaged], threshold: float, u_threshold: float) -> list[Source]:
    """The error of the brightness at which an edge is taken to lie.

    One draw moves all edges towards their bright side, so it cancels in a pitch and doubles in a size.
    """
    vectors = np.concatenate([u_threshold * feature.width * feature.steps for feature in features])
    text = (
        f"the true edge lies at {threshold:.0%} of the step in brightness, with u = {u_threshold:.0%}: "
        f"{micrometres(np.round(np.linalg.norm(vectors, axis=1), 6))} on each edge"
    )
    return [Modes(**labelled("edge.threshold", text), modes=_in_space(vectors)[None])] if u_threshold else []


def edge_sampling(features: Sequence[Imaged]) -> list[Source]:
    """The error of each thin mark's centre that depends on where the mark falls within a pixel.

    A wide mark has no such error, since its brightness levels out between its two edges.
    """
    steps = _in_space(np.concatenate([feature.steps for feature in features]))
    modes = []
    start = 0
    for feature in features:
        for mark in () if feature.marks is None else np.unique(feature.marks):
            rows = np.flatnonzero(feature.marks == mark)
            left, right = feature.pixels[rows[::2]], feature.pixels[rows[1::2]]
            width = float(np.linalg.norm(right - left, axis=1).mean())
            if width < _THIN + 2 * feature.width / WIDTH_PER_SIGMA:
                # A mark that slants across the pixels averages the error over their phases.
                crossed = float(np.ptp(left + right, axis=0).min()) / 2
                u = _PIXEL_LOCKING / max(width, _THINNEST) ** 2 / max(1.0, np.pi * crossed)
                modes.append(np.zeros(len(steps)))
                modes[-1][start + rows] = np.resize([u, -u], len(rows))  # the edges' normals are opposed
        start += len(feature.steps)
    if not modes:
        return []
    largest = np.max(np.abs(modes) * np.linalg.norm(steps, axis=1))
    text = f"where {len(modes)} thin marks fall within a pixel: up to {micrometres(largest)} on a mark"
    return [Along(**labelled("edge.sampling", text), vectors=steps, modes=np.array(modes))]


def edge_scatter(features: Sequence[Imaged]) -> list[Source]:
    """The pixel noise of each edge point and, with repeated images, the changes that whole edges share."""
    steps = _in_space(np.concatenate([feature.steps for feature in features]))
    owner = np.repeat(np.arange(len(features)), [len(feature.steps) for feature in features])
    noise = np.zeros(len(steps))
    shared = []
    for files in dict.fromkeys(feature.files for feature in features):
        together = [index for index, feature in enumerate(features) if feature.files == files]
        own = np.isin(owner, together)
        noise[own], modes = analyse_repeats([features[index] for index in together])
        shared.append(np.zeros((len(modes), len(steps))))
        shared[-1][:, own] = modes
    noise *= np.array([feature.centre_ratio for feature in features])[owner]  # a mark counts by its centre
    vectors = steps * noise[:, None]
    modes = np.concatenate(shared)
    text = f"pixel noise: {micrometres(np.median(np.linalg.norm(vectors, axis=1)))} on a typical edge point"
    sources: list[Source] = [Along(**labelled("edge.noise", text, systematic=False), vectors=vectors)]
    if any(len(feature.deviations) > 1 for feature in features):
        size = np.sqrt((modes**2).sum(axis=0).mean()) * np.linalg.norm(steps, axis=1).mean()
        text = "changes between the images beyond their noise: " + (
            micrometres(size) if len(modes) else "none seen"
        )
        sources.append(
            Along(**labelled("edge.repeatability", text, systematic=False), vectors=steps, modes=modes)
        )
    return sources


def _in_space(planar: Floats) -> Floats:
    """Vectors (..., 2) as vectors (..., 3) with z = 0."""
    return np.concatenate([planar, np.zeros((*planar.shape[:-1], 1))], axis=-1)
