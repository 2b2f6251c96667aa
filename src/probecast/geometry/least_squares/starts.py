"""Starting values for the round fits, from algebraic fits that need none themselves.

A start is a row of eight: point, direction, radius and full angle.
"""

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.angles import spiral
from probecast.geometry.vectors import dot, norm, perpendiculars, reject, unit

SPREAD_DIRECTIONS = 60  # over half the sphere, about 18 degrees apart
DENSE_DIRECTIONS = 400  # for fewer points than determine a quadric, with one to spare
FAN_DIRECTIONS = 18  # over half a turn


def centre_starts(points: Floats, direction: Floats | None) -> Floats:
    """A start for each run: a circle about `direction`, or without one a sphere. NaN if there is none."""
    centroid = points.mean(axis=1)
    local = points - centroid[:, None]
    starts = np.zeros((max(len(points), 1 if direction is None else len(direction)), 8))
    if direction is None:
        centre, starts[:, 6] = _taubin(local)
        starts[:, :3], starts[:, 5] = centroid + centre, 1.0
    else:
        across = np.stack(perpendiculars(direction), axis=-1)
        centre, starts[:, 6] = _taubin(local @ across)
        starts[:, :3], starts[:, 3:6] = centroid + dot(across, centre[:, None]), direction
    return starts


def axis_starts(points: Floats, cone: bool, direction: Floats | None, across: Floats | None) -> Floats:
    """Many starts for the cylinder or cone of points (n, 3): along `direction`, or across `across`."""
    centroid = points.mean(axis=0)
    size = np.sqrt(np.mean(dot(points - centroid, points - centroid)))
    local = (points - centroid) / size
    directions = _directions(local, across) if direction is None else direction[None]
    starts = centre_starts(local[None], directions)
    if cone:
        starts = np.concatenate([starts, _tapered_centres(local, directions)])
        _fit_generators(local, starts)
    starts[:, :3] = centroid + size * starts[:, :3]
    starts[:, 6] *= size
    return starts[np.isfinite(starts).all(axis=1)]


def _taubin(local: Floats) -> tuple[Floats, Floats]:
    """Centres and radii by Taubin's fit, which does not shrink short arcs. `local` is centred."""
    squares = dot(local, local)
    size = np.sqrt(squares.mean(axis=1))[:, None]
    design = np.concatenate([((squares / size - size) / 2)[:, :, None], local], axis=2)
    design[~np.isfinite(design).all(axis=(1, 2))] = 0.0
    weights = np.linalg.svd(np.linalg.qr(design, mode="r"))[2][:, -1]
    centre = -weights[:, 1:] * size / weights[:, :1]
    return centre, np.hypot(norm(centre), size[:, 0])


def _directions(local: Floats, across: Floats | None) -> Floats:
    """Likely axes first, then an even spread. All turn with the points, so the pose does not matter."""
    axes = np.linalg.svd(local, full_matrices=False)[2]
    axes *= np.where(((local @ axes.T) ** 3).sum(axis=0) < 0, -1.0, 1.0)[:, None]
    likely = np.concatenate([axes, _quadric_axes(local)])
    turn = np.arange(FAN_DIRECTIONS)[:, None] * np.pi / FAN_DIRECTIONS
    if across is not None:
        first, second = perpendiculars(across)
        likely = reject(likely, across)
        return np.concatenate(
            [unit(likely[norm(likely) > 0.1]), np.cos(turn) * first + np.sin(turn) * second]
        )
    fan = np.cos(turn[1:]) * axes[0] + np.sin(turn[1:]) * axes[1]  # a shallow patch holds its own axis
    count = SPREAD_DIRECTIONS if len(local) >= 10 else DENSE_DIRECTIONS
    return np.concatenate([likely, fan, spiral((np.arange(count) + 0.5) / count) @ axes])


def _quadric_axes(local: Floats) -> Floats:
    """The principal axes of the quadric nearest to the points."""
    rows, columns = np.triu_indices(3)
    design = np.column_stack([local[:, rows] * local[:, columns], local, np.ones(len(local))])
    matrix = np.zeros((3, 3))
    matrix[rows, columns] = np.linalg.svd(np.linalg.qr(design, mode="r"))[2][-1, :6]
    return np.linalg.eigh(matrix + matrix.T)[1].T


def _tapered_centres(local: Floats, directions: Floats) -> Floats:
    """The axis along each direction about which the squared radius is nearest to a parabola in height."""
    first, second = perpendiculars(directions)
    x, y, z = first @ local.T, second @ local.T, directions @ local.T
    design = np.stack([2 * x, 2 * y, np.ones_like(z), z, z * z], axis=-1)
    weights = dot(np.linalg.pinv(design, rcond=1e-10), (x * x + y * y)[:, None])
    centres = weights[:, :1] * first + weights[:, 1:2] * second
    return np.column_stack([centres, directions, np.zeros((len(centres), 2))])


def _fit_generators(local: Floats, starts: Floats) -> None:
    """Set each start's radius and angle from the line through the points' heights and radii."""
    heights = starts[:, 3:6] @ local.T
    radii = norm(reject(local - starts[:, None, :3], starts[:, None, 3:6]))
    starts[:, 6] = radii.mean(axis=1)
    radii -= starts[:, 6:7]
    angle = np.arctan2(2 * dot(heights, radii), dot(heights, heights) - dot(radii, radii))
    starts[:, 7] = np.clip(angle, -3.14, 3.14)
