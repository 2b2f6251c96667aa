"""What repeated images say: the noise of single points, and the changes that whole edges share."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from probecast.arrays import Floats
from probecast.geometry.transform import rigid_motions
from probecast.imaging.edge_points import Imaged

_MARGIN = 0.5  # in standard deviations of the noise, by which a singular value must exceed what noise gives


def analyse_repeats(features: Sequence[Imaged]) -> tuple[Floats, Floats]:
    """The errors in px of the mean edge points of features in the same images: independent u (n,), and modes (k, n).

    This is an analysis of variance of each image's edges about their mean, in units of the pixel noise. A rigid
    motion of the whole view is taken off first, since it changes no characteristic. The scatter within stretches
    of edge then checks the pixel noise, and the larger of the two counts. The principal components of the
    stretches' means show what noise does not explain, such as focus or vibration, and those are the modes.
    """
    noise = np.concatenate([feature.noise for feature in features])
    deviations = np.concatenate([feature.deviations for feature in features], axis=1) / noise
    images = len(deviations)
    if images == 1:
        return noise, np.empty((0, len(noise)))
    # An orthonormal row for each stretch, which takes the weighted mean of its points.
    labels = np.concatenate([f.stretches * len(features) + i for i, f in enumerate(features)])
    basis = (labels == np.unique(labels)[:, None]) / noise
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    rigid = _edge_motions(features) / noise
    deviations = deviations - deviations @ np.linalg.pinv(rigid, rcond=1e-9) @ rigid
    means = deviations @ basis.T
    dof = (images - 1) * (len(noise) - len(basis))
    # The variance within the stretches, as a multiple of the pixel noise's.
    level = max(1.0, float(((deviations - means @ basis) ** 2).sum()) / dof) if dof else 1.0
    _, sizes, shapes = np.linalg.svd(means, full_matrices=False)
    # An a × b matrix of unit noise has singular values up to about √a + √b.
    real = sizes > np.sqrt(level) * (np.sqrt(len(basis)) + np.sqrt(images - 1) + _MARGIN)
    variance = (sizes[real] ** 2 - level * len(basis)) / (images - 1)
    # Few images give that variance poorly. Student's factor makes a normal 95 % interval cover all the same.
    student = special.stdtrit(images - 1, 0.975) / special.ndtri(0.975)
    modes = student * np.sqrt(variance / images)[:, None] * (shapes[real] @ basis) * noise
    return noise * np.sqrt(level / images), modes


def _edge_motions(features: Sequence[Imaged]) -> Floats:
    """How far the edges move (3, n), in px across themselves, under each small rigid motion of the view."""
    points = np.concatenate([feature.points for feature in features])
    steps = np.concatenate([feature.steps for feature in features])
    pixels_per_mm = steps / (steps * steps).sum(axis=1, keepdims=True)
    motions = rigid_motions(points, arm=np.abs(points - points.mean(axis=0)).max())
    across: Floats = np.einsum("ni,nik->kn", pixels_per_mm, motions)
    return across
