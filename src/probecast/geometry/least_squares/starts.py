"""Starting values for the round fits, from algebraic fits that need none themselves.

A start is a row of eight: point, direction, radius and full angle.
"""

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.angles import spiral
from probecast.geometry.vectors import dot, norm, perpendiculars, reject, unit

SPREAD_DIRECTIONS = 60  # over half the sphere, about 18 degrees apart
DENSE_DIRECTIONS = 400  # for fewer points than _QUADRIC_POINTS
FAN_DIRECTIONS = 18  # over half a turn
_QUADRIC_POINTS = 10  # nine determine a quadric, and one is to spare
_LEAST_ACROSS = 0.1  # a likely axis that keeps less of its length across the constraint says nothing
_WIDEST_CONE = 3.14  # radians: just short of a plane


def centre_starts(points: Floats, direction: Floats | None) -> Floats:
    """A start (runs, 8) for points (runs, n, 3): a circle about `direction`, or without one a sphere.

    Either argument may have one row for all runs. A run that has no start gets NaN.
    """
    centroid = points.mean(axis=1)
    local = points - centroid[:, None]
    starts = np.zeros((max(len(points), 1 if direction is None else len(direction)), 8))
    if direction is None:
        centre, starts[:, 6] = _taubin(local)
        starts[:, :3] = centroid + centre
        starts[:, 3:6] = (0.0, 0.0, 1.0)  # any direction serves a sphere
    else:
        across = np.stack(perpendiculars(direction), axis=-1)
        centre, starts[:, 6] = _taubin(local @ across)
        starts[:, :3] = centroid + dot(across, centre[:, None])
        starts[:, 3:6] = direction
    return starts


def axis_starts(
    points: Floats, cone: bool, direction: Floats | None, across: Floats | None, near: Floats | None = None
) -> Floats:
    """Starts (k, 8) for the cylinder or cone of points (n, 3), from a circle about each of many directions.

    `direction` (3,) fixes the axis, and `across` (3,) keeps it at right angles to a vector.
    `near` (3,) is a likely direction.
    """
    centroid = points.mean(axis=0)
    size = np.sqrt(np.mean(dot(points - centroid, points - centroid)))
    local = (points - centroid) / size
    directions = _directions(local, across, near) if direction is None else direction[None]
    starts = centre_starts(local[None], directions)
    if cone:
        starts = np.concatenate([starts, _tapered_centres(local, directions)])
        _fit_generators(local, starts)
    starts[:, :3] = centroid + size * starts[:, :3]
    starts[:, 6] *= size
    return starts[np.isfinite(starts).all(axis=1)]


def _taubin(local: Floats) -> tuple[Floats, Floats]:
    """The centres (runs, d) and radii of centred points (runs, n, d), by Taubin's fit.

    With s² the mean of |p|², it minimises Σ f(p)² for f = a (|p|² - s²) / (2 s) + b · p, subject to the mean of
    |∇f|² being 1, which here is a² + |b|² = 1. That constraint keeps it from shrinking short arcs. So (a, b) is the
    last right singular vector of the design, the centre is c = -s b / a, and the radius is sqrt(|c|² + s²).
    """
    squares = dot(local, local)
    size = np.sqrt(squares.mean(axis=1))[:, None]
    design = np.concatenate([((squares / size - size) / 2)[:, :, None], local], axis=2)
    design[~np.isfinite(design).all(axis=(1, 2))] = 0.0
    weights = _least_singular_vector(design)
    centre = -weights[:, 1:] * size / weights[:, :1]
    return centre, np.hypot(norm(centre), size[:, 0])


def _least_singular_vector(design: Floats) -> Floats:
    """The unit vector w that minimises |design w|. The QR step spares the left singular vectors."""
    return np.linalg.svd(np.linalg.qr(design, mode="r")).Vh[..., -1, :]


def _directions(local: Floats, across: Floats | None, near: Floats | None) -> Floats:
    """Directions (k, 3) to try as the axis: the likely ones first, then an even spread.

    All rotate with the points, so the result does not depend on how the part lies.
    """
    axes = np.linalg.svd(local, full_matrices=False).Vh
    third_moments = ((local @ axes.T) ** 3).sum(axis=0)
    axes *= np.where(third_moments < 0, -1.0, 1.0)[:, None]  # signs that belong to the points
    likely = np.concatenate([axes, _quadric_axes(local), *([] if near is None else [near[None]])])
    angles = np.arange(FAN_DIRECTIONS)[:, None] * np.pi / FAN_DIRECTIONS
    if across is not None:
        first, second = perpendiculars(across)
        likely = reject(likely, across)
        fan = np.cos(angles) * first + np.sin(angles) * second
        return np.concatenate([unit(likely[norm(likely) > _LEAST_ACROSS]), fan])
    # The axis of a shallow patch is parallel to the patch's own plane.
    fan = np.cos(angles[1:]) * axes[0] + np.sin(angles[1:]) * axes[1]
    count = SPREAD_DIRECTIONS if len(local) >= _QUADRIC_POINTS else DENSE_DIRECTIONS
    return np.concatenate([likely, fan, spiral((np.arange(count) + 0.5) / count) @ axes])


def _quadric_axes(local: Floats) -> Floats:
    """The eigenvectors of Q, as rows, for the quadric pᵀ Q p + b · p + c = 0 that fits best algebraically."""
    rows, columns = np.triu_indices(3)
    design = np.column_stack([local[:, rows] * local[:, columns], local, np.ones(len(local))])
    matrix = np.zeros((3, 3))
    matrix[rows, columns] = _least_singular_vector(design)[:6]
    return np.linalg.eigh(matrix + matrix.T).eigenvectors.T


def _tapered_centres(local: Floats, directions: Floats) -> Floats:
    """A cone's start for each direction, as yet without radius and angle.

    About a cone's axis, the squared radius is a parabola in the height z. For an axis through (a, b), that makes
    x² + y² = 2 a x + 2 b y + c0 + c1 z + c2 z², which is linear in the unknowns.
    """
    first, second = perpendiculars(directions)
    x, y, z = first @ local.T, second @ local.T, directions @ local.T
    design = np.stack([2 * x, 2 * y, np.ones_like(z), z, z * z], axis=-1)
    weights = dot(np.linalg.pinv(design, rcond=1e-10), (x * x + y * y)[:, None])
    centres = weights[:, :1] * first + weights[:, 1:2] * second
    return np.column_stack([centres, directions, np.zeros((len(centres), 2))])


def _fit_generators(local: Floats, starts: Floats) -> None:
    """Set each start's radius and angle from the least-squares line through the points' heights and radii.

    With both centred, the line's angle θ to the axis has tan 2θ = 2 Σ h r / (Σ h² - Σ r²). 2θ is the full angle.
    """
    heights = starts[:, 3:6] @ local.T
    radii = norm(reject(local - starts[:, None, :3], starts[:, None, 3:6]))
    starts[:, 6] = radii.mean(axis=1)
    radii -= starts[:, 6:7]
    angle = np.arctan2(2 * dot(heights, radii), dot(heights, heights) - dot(radii, radii))
    starts[:, 7] = np.clip(angle, -_WIDEST_CONE, _WIDEST_CONE)
