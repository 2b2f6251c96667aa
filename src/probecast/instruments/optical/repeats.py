"""What repeated images say: the noise of single points, and the changes that whole edges share."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from probecast.arrays import Floats
from probecast.imaging.edge_points import Imaged


def analyse_repeats(features: Sequence[Imaged]) -> tuple[Floats, Floats]:
    """For features in the same images: the mean points' independent u (n,) and shared modes (k, n), in px.

    The scatter within stretches of edge checks the pixel noise, and the larger of the two counts. The
    stretches' means then show what noise does not explain, such as focus or vibration.
    """
    noise = np.concatenate([feature.noise for feature in features])
    deviations = np.concatenate([feature.deviations for feature in features], axis=1) / noise
    images = len(deviations)
    if images == 1:
        return noise, np.empty((0, len(noise)))
    labels = np.concatenate([f.stretches * len(features) + i for i, f in enumerate(features)])
    basis = (labels == np.unique(labels)[:, None]) / noise
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    rigid = _rigid_motions(features) / noise
    deviations = deviations - deviations @ np.linalg.pinv(rigid, rcond=1e-9) @ rigid
    means = deviations @ basis.T
    dof = (images - 1) * (len(noise) - len(basis))
    level = max(1.0, float(((deviations - means @ basis) ** 2).sum()) / dof) if dof else 1.0
    _, sizes, shapes = np.linalg.svd(means, full_matrices=False)
    # Noise alone gives singular values up to the sum of the roots of the matrix's sides.
    real = sizes > np.sqrt(level) * (np.sqrt(len(basis)) + np.sqrt(images - 1) + 0.5)
    variance = (sizes[real] ** 2 - level * len(basis)) / (images - 1)
    student = special.stdtrit(images - 1, 0.975) / special.ndtri(0.975)
    modes = student * np.sqrt(variance / images)[:, None] * (shapes[real] @ basis) * noise
    return noise * np.sqrt(level / images), modes


def _rigid_motions(features: Sequence[Imaged]) -> Floats:
    """(3, n): how the edges move when the whole view shifts or turns, which changes no characteristic."""
    points = np.concatenate([feature.points for feature in features])
    steps = np.concatenate([feature.steps for feature in features])
    gradient, arms = steps / (steps * steps).sum(axis=1, keepdims=True), points - points.mean(axis=0)
    turn = (arms[:, 0] * gradient[:, 1] - arms[:, 1] * gradient[:, 0]) / np.abs(arms).max()
    return np.vstack([gradient.T, turn])
