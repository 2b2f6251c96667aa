"""The optical CMM's error sources: the camera's calibration, and where the edges are found in the images.

Each function returns a list, which is empty if its source has no size.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from probecast.arrays import Floats, Integers
from probecast.fields.displace import add_along
from probecast.imaging.blur import BLUR_PARAMETERS
from probecast.imaging.camera import Camera
from probecast.imaging.edge_points import Imaged
from probecast.instruments.gaussian_sources import Along, Modes, joined
from probecast.instruments.optical.camera_table import Residual
from probecast.instruments.optical.repeats import analyse_repeats
from probecast.instruments.source import Label, Source, error_size, labelled
from probecast.shown_units import length_text
from probecast.statistics.copula import GaussianCopula

# px³. Over a thin mark's apparent width squared, this is about the largest rms error of its centre on
# rendered marks 1 to 8 px wide, with a blur of 0.2 to 3 px.
_PIXEL_LOCKING = 0.1
_U_PULL = 0.2  # of the correction for curvature, which is of first order and takes the blur to be round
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


@dataclass(frozen=True, kw_only=True)
class EdgeScatter(Source):
    """Point i moves along its vector by own[i] z[i] + other[i] z[partner[i]], for independent standard normal z.

    That lets the two edges of a mark share their errors.
    """

    vectors: Floats  # (N, 3)
    own: Floats  # (N,)
    other: Floats  # (N,)
    partner: Integers  # (N,); a point's partner has that point as its own

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        z = rng.standard_normal(points.shape[:2])
        add_along(points, self.own * z + self.other * z[:, self.partner], self.vectors)

    def covariance(self, gradients: Floats) -> Floats:
        along = np.einsum("mni,ni->mn", gradients, self.vectors)
        effects: Floats = along * self.own + (along * self.other)[:, self.partner]
        return effects @ effects.T


def camera_parameters(
    camera: Camera, distribution: GaussianCopula, views: Sequence[Imaged], how: str
) -> list[Source]:
    """The source of the parameters' errors. `how` names their distribution."""
    count = sum(marginal.u > 0 for marginal in distribution.marginals)
    if not count:
        return []
    label = labelled("camera.parameters", f"{count} camera parameters, with the target's pitch: {how}")
    turned = [view.placing.turned(np.moveaxis(camera.sensitivities(view.pixels), -1, 0)) for view in views]
    sensitivities = _in_space(np.concatenate(turned, axis=1))
    return [CameraParameters(**label, distribution=distribution, sensitivities=sensitivities)]


def camera_residual(residual: Residual | None, views: Sequence[Imaged]) -> list[Source]:
    """Distortion that the model leaves: in x and in y, a field with the covariance u² exp(-(distance / range)²)."""
    if residual is None or not residual.u:
        return []
    in_field = np.concatenate([view.points - view.placing.origin for view in views])
    field = residual.modes(in_field)
    text = (
        f"distortion that the camera model leaves: {error_size(residual.u)} in x and y, "
        f"correlated over {length_text(residual.range)}"
    )
    modes = np.concatenate([field[:, :, None] * axis for axis in np.eye(3)[:2]])
    return [Modes(**labelled("camera.residual", text), modes=modes)]


def threshold_slope(threshold: float) -> float:
    """The blurs by which an edge moves per unit of threshold: one over the slope of Φ where it is `threshold`."""
    return float(np.sqrt(2 * np.pi) * np.exp(special.ndtri(threshold) ** 2 / 2))


def edge_threshold(
    views: Sequence[Imaged],
    threshold: float,
    u_threshold: float,
    calibrated_blur: float | None,
    remedy: str | None,
) -> list[Source]:
    """The error of the brightness at which an edge is taken to lie.

    One draw moves all edges towards their bright side, so it cancels in a pitch and doubles in a size.
    A calibration finds an offset of the edge at one blur. The threshold lets that offset grow with the blur, as that of
    a camera's gamma does, but it may as well be fixed, as that of a chamfer is. A second draw spans the difference.
    """
    blurs = np.concatenate([np.full(len(view.steps), view.blur) for view in views])
    amounts = [u_threshold * threshold_slope(threshold) * blurs]
    if calibrated_blur is not None:
        amounts.append(special.ndtri(threshold) * (blurs - calibrated_blur) / np.sqrt(3))
    if not np.any(amounts):
        return []
    modes = np.array(amounts)[..., None] * _steps(views)
    sizes = np.sqrt((modes**2).sum(axis=(0, 2)))
    text = (
        f"the true edge lies at {100 * threshold:.3g}% of the step in brightness, with u = {100 * u_threshold:.2g}%: "
        f"{error_size(np.round(sizes, 6))} on each edge"
    )
    return [Modes(**labelled("edge.threshold", text, remedy=remedy), modes=modes)]


def edge_blur(views: Sequence[Imaged]) -> list[Source]:
    """What the fit of close edges leaves open: the marks' contrast, the blur's shape, the light and the neighbours.

    All views share the errors of the contrast and the blur, since they share the lens.
    """
    if not any(len(view.blur_modes) for view in views):
        return []
    none = np.zeros((BLUR_PARAMETERS, 1))
    shared = [
        view.blur_modes[:BLUR_PARAMETERS] if len(view.blur_modes) else none * view.noise for view in views
    ]
    modes = np.concatenate(
        [np.hstack(shared), _side_by_side([view.blur_modes[BLUR_PARAMETERS:] for view in views])]
    )
    text = (
        f"edges within another's blur, fitted with a model of it: up to {_largest(modes, views)} on an edge"
    )
    return [Along(**labelled("edge.blur", text), vectors=_steps(views), modes=modes)]


def edge_curvature(views: Sequence[Imaged]) -> list[Source]:
    """The error of the correction for a curved edge."""
    modes = _U_PULL * np.concatenate([np.full(len(view.steps), view.pull) for view in views])[None]
    if not modes.any():
        return []
    text = f"how far blur draws a curved edge towards its centre: up to {_largest(modes, views)} on an edge"
    return [Along(**labelled("edge.curvature", text), vectors=_steps(views), modes=modes)]


def edge_compression(views: Sequence[Imaged]) -> list[Source]:
    """JPEG's errors. Repeated images of a part that lies still share them."""
    modes = _side_by_side([view.compression_modes for view in views])
    if not modes.any():
        return []
    text = f"JPEG, from compressing the image again with its blocks moved: up to {_largest(modes, views)} on a point"
    return [Along(**labelled("edge.compression", text), vectors=_steps(views), modes=modes)]


def edge_sampling(features: Sequence[Imaged]) -> list[Source]:
    """The error of each thin mark's centre that depends on where the mark falls within a pixel.

    A wide mark has no such error, since its brightness levels out between its two edges.
    """
    steps = _steps(features)
    modes = []
    start = 0
    for feature in features:
        for mark in () if feature.marks is None else np.unique(feature.marks):
            rows = np.flatnonzero(feature.marks == mark)
            left, right = feature.pixels[rows[::2]], feature.pixels[rows[1::2]]
            width = max(float(np.linalg.norm(right - left, axis=1).mean()), 2 * feature.blur)  # as it appears
            if width < _THIN + 2 * feature.blur:
                # A mark that slants across the pixels averages the error over their phases.
                crossed = float(np.ptp(left + right, axis=0).min()) / 2
                u = _PIXEL_LOCKING / max(width, _THINNEST) ** 2 / max(1.0, np.pi * crossed)
                modes.append(np.zeros(len(steps)))
                modes[-1][start + rows] = np.resize([u, -u], len(rows))  # the edges' normals are opposed
        start += len(feature.steps)
    if not modes:
        return []
    largest = np.max(np.abs(modes) * np.linalg.norm(steps, axis=1))
    text = f"where {len(modes)} thin marks fall within a pixel: up to {error_size(largest)} on a mark"
    return [Along(**labelled("edge.sampling", text), vectors=steps, modes=np.array(modes))]


def edge_scatter(features: Sequence[Imaged]) -> list[Source]:
    """The pixel noise of each edge point, what its residuals show beyond that, and changes from image to image."""
    steps = _steps(features)
    owner = np.repeat(np.arange(len(features)), [len(feature.steps) for feature in features])
    noise = np.zeros(len(steps))
    shared = []
    for files in dict.fromkeys(feature.files for feature in features):
        together = [index for index, feature in enumerate(features) if feature.files == files]
        own = np.isin(owner, together)
        noise[own], modes = analyse_repeats([features[index] for index in together])
        shared.append(np.zeros((len(modes), len(steps))))
        shared[-1][:, own] = modes
    modes = np.concatenate(shared)

    # The variances of a mark's centre and of half its width; of any other point, its own and zero.
    sides = np.concatenate([np.resize([0] if f.marks is None else [1, -1], len(f.steps)) for f in features])
    correlation = np.concatenate([feature.pair_correlation for feature in features])
    of_noise = noise**2 * np.where(sides == 0, [[1], [0]], [(1 - correlation) / 2, (1 + correlation) / 2])
    of_residuals = np.hstack([[feature.scatter.variance, feature.scatter.of_width] for feature in features])

    of_residuals = np.maximum(of_residuals - of_noise, 0)

    def typical(variances: Floats) -> str:
        sizes = np.sqrt(variances.sum(axis=0)) * np.linalg.norm(steps, axis=1)
        return f"{error_size(np.median(sizes))} on a typical edge point" if sizes.any() else "none seen"

    def scatter(label: Label, variances: Floats) -> Source:
        centre, half = np.sqrt(variances)
        return EdgeScatter(
            **label,
            vectors=steps,
            own=np.where(sides < 0, half, centre),
            other=np.where(sides < 0, -centre, half),  # the edges' normals are opposed
            partner=np.arange(len(sides)) + sides,
        )

    sources = [
        scatter(labelled("edge.noise", f"pixel noise: {typical(of_noise)}", systematic=False), of_noise)
    ]
    text = f"scatter beyond pixel noise, from the edges' form or correlated noise: {typical(of_residuals)}"
    label = labelled("edge.residuals", text)
    parts = [scatter(label, of_residuals)]
    if len(slants := _side_by_side([feature.scatter.modes for feature in features])):
        parts.append(Along(**label, vectors=steps, modes=slants * sides))
    sources += joined(label, parts)
    if any(len(feature.deviations) > 1 for feature in features):
        size = np.sqrt((modes**2).sum(axis=0).mean()) * np.linalg.norm(steps, axis=1).mean()
        text = "changes between the images beyond their noise: " + (
            error_size(size) if len(modes) else "none seen"
        )
        sources.append(
            Along(**labelled("edge.repeatability", text, systematic=False), vectors=steps, modes=modes)
        )
    return sources


def _steps(views: Sequence[Imaged]) -> Floats:
    """One pixel from dark to bright at each point (N, 3), in mm."""
    return _in_space(np.concatenate([view.steps for view in views]))


def _side_by_side(modes: Sequence[Floats]) -> Floats:
    """The modes (k, n) of each view as independent modes of all points."""
    joined = np.zeros(np.sum([own.shape for own in modes], axis=0))
    row = column = 0
    for own in modes:
        joined[row : row + len(own), column : column + own.shape[1]] = own
        row, column = row + len(own), column + own.shape[1]
    return joined


def _largest(modes: Floats, views: Sequence[Imaged]) -> str:
    return error_size(np.max(np.linalg.norm(modes, axis=0) * np.linalg.norm(_steps(views), axis=1)))


def _in_space(planar: Floats) -> Floats:
    """Vectors (..., 2) as vectors (..., 3) with z = 0."""
    return np.concatenate([planar, np.zeros((*planar.shape[:-1], 1))], axis=-1)
