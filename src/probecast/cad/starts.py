"""The poses from which the search starts. All that is random in them is seeded."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from probecast.arrays import Floats, Integers
from probecast.cad.cloud import Cloud
from probecast.cad.solid import Solid
from probecast.cad.surface_grid import SurfaceGrid
from probecast.cad.trials import Trials
from probecast.compiled import kernel
from probecast.geometry.vectors import cross, dot, norm, perpendiculars, reject, unit

_BOXED = 48  # the points whose bounding box stands for the cloud's
_STICKS_OUT = (
    0.05  # of the model's size: a start that leaves its box by this much is taken e times less often
)
_PAIRS = 64  # one for each bit of a word
_BINS = 256
_PLACE_SLACK, _COSINE_SLACK = (
    0.6,
    0.2,
)  # of a pair's features: in the marks' spacings, and between the normals
_PARALLEL = 0.5  # the sine below which two normals say too little of the turn about either


def any_rotations(count: int, rng: np.random.Generator) -> Floats:
    return Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix()


def square_rotations() -> Floats:
    """The 24 that swap and reverse axes: a part is mostly clamped square to the machine."""
    return Rotation.create_group("O").as_matrix()


def inside_box(solid: Solid, cloud: Cloud, rotations: Floats, count: int, rng: np.random.Generator) -> Trials:
    """Starts with these rotations that put the points anywhere within the model's bounding box, or nearly."""
    vertices = solid.corners.reshape(-1, 3)
    turned = np.sort(rotations @ cloud.points[:_BOXED].T, axis=2)
    # The outermost point on each side may be a stray one.
    skipped = int(turned.shape[2] > 20)
    lowest = vertices.min(axis=0) - turned[:, :, skipped]
    room = vertices.max(axis=0) - turned[:, :, -1 - skipped] - lowest
    excess = np.maximum(-room, 0).sum(axis=1)
    chances = np.exp((excess.min() - excess) / (_STICKS_OUT * solid.size))
    rows = rng.choice(len(rotations), count, p=chances / chances.sum())
    return Trials.of(rotations[rows], lowest[rows] + rng.random((count, 3)) * room[rows])


def on_faces(point: Floats, corners: Floats, count: int, rng: np.random.Generator) -> Trials:
    """Starts in any rotation that put one point anywhere on these triangles."""
    areas = norm(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    rows = rng.choice(len(corners), count, p=areas / areas.sum())
    places = np.einsum("ni,nij->nj", rng.dirichlet(np.ones(3), count), corners[rows])
    rotations = any_rotations(count, rng)
    return Trials.of(rotations, places - rotations @ point)


def around(trials: Trials, size: float, count: int, rng: np.random.Generator) -> Trials:
    """Starts near these, from a hundredth to a third of the cloud's size away."""
    steps = rng.normal(size=(count, 6)) * np.exp(rng.uniform(math.log(0.01), math.log(0.3), (count, 1)))
    # Half of them only slide, since a rotation that large faces have settled is seldom wrong by a little.
    steps[::2, :3] = 0
    return trials[rng.integers(len(trials), size=count)].moved(steps[:, :3], steps[:, 3:] * size / 2)


def from_pairs(
    grid: SurfaceGrid, cloud: Cloud, count: int, rng: np.random.Generator, *, has_senses: bool
) -> Trials:
    """Starts that lay two points with normals on two of the model's marks that stand alike to each other.

    The normals are tried both ways: all together if they have senses, and else each by itself.
    """
    cloud = cloud[np.flatnonzero(cloud.normals.any(axis=1))]
    if len(cloud) < 2:
        return Trials.of(np.empty((0, 3, 3)), np.empty((0, 3)))
    signs = np.array([(1, 1), (-1, -1)] if has_senses else [(1, 1), (-1, -1), (1, -1), (-1, 1)])
    # Of four pairs, the best is taken: its points are far apart, and its normals are not parallel.
    drawn = rng.integers(len(cloud), size=(2, _PAIRS // len(signs), 4))
    merits = norm(np.subtract(*cloud.points[drawn])) * (0.2 + norm(cross(*cloud.normals[drawn])))
    rows = np.repeat(drawn[:, np.arange(len(merits)), merits.argmax(axis=1)], len(signs), axis=1)
    signs = np.tile(signs, (len(merits), 1)).T
    normals = cloud.normals[rows] * signs[:, :, None]
    places = cloud.points[rows] - cloud.radii[rows][:, :, None] * normals

    # A table for each feature holds, for each of its values, a bit for each pair that has about that value.
    between = places[1] - places[0]
    longest = float(norm(between).max()) + 2 * grid.spacing
    lengths = [norm(between), *(dot(between, way) for way in (*normals, cross(*normals)))]
    features = np.array([*(length / longest for length in lengths), dot(*normals)])
    slacks = np.array([_PLACE_SLACK * grid.spacing / longest] * 4 + [_COSINE_SLACK]) + 1 / _BINS
    values = (np.arange(_BINS) + 0.5) * 2 / _BINS - 1
    is_alike = np.abs(values[:, None] - features[:, None]) <= slacks[:, None, None]
    tables = (is_alike * (np.uint64(1) << np.arange(_PAIRS, dtype=np.uint64))).sum(axis=2, dtype=np.uint64)
    marks = grid.marks[rng.permutation(len(grid.marks))]
    pairs, *matched = _matches(marks, tables, longest, count // _PAIRS).T

    is_parallel = (norm(cross(*normals)) < _PARALLEL)[:, None]
    own = _frames(normals[0], np.where(is_parallel, between, normals[1]))[pairs]
    first, second = (marks[each] for each in matched)
    towards = np.where(is_parallel[pairs], second[:, :3] - first[:, :3], second[:, 3:])
    rotations = _frames(first[:, 3:], towards).swapaxes(1, 2) @ own
    shifts = (first + second)[:, :3] / 2 - np.einsum("kij,kj->ki", rotations, places.mean(axis=0)[pairs])
    return Trials(rotations, shifts, signs[0, pairs].astype(float))


def _frames(first: Floats, towards: Floats) -> Floats:
    """Right-handed axes as rows (k, 3, 3): the unit vectors `first`, and then the nearest to `towards`."""
    across = reject(towards, first)
    second = np.where(norm(across)[:, None] > 1e-6, unit(across), perpendiculars(first)[0])
    return np.stack([first, second, cross(first, second)], axis=1)


@kernel
def _matches(marks: Floats, tables: Integers, longest: float, most: int) -> Integers:
    """Rows of a pair's number and of two marks that stand like it; up to `most` for each pair."""
    found, counts, total = np.empty((_PAIRS * most, 3), np.int64), np.zeros(_PAIRS, np.int64), 0
    one, wanted, half = np.uint64(1), ~np.uint64(0), _BINS / 2
    for first in range(len(marks)):
        ax, ay, az = marks[first, 3], marks[first, 4], marks[first, 5]
        for second in range(len(marks)):
            x = (marks[second, 0] - marks[first, 0]) / longest
            y = (marks[second, 1] - marks[first, 1]) / longest
            z = (marks[second, 2] - marks[first, 2]) / longest
            length = min(math.sqrt(x * x + y * y + z * z), 1.0)
            bx, by, bz = marks[second, 3], marks[second, 4], marks[second, 5]
            twist = x * (ay * bz - az * by) + y * (az * bx - ax * bz) + z * (ax * by - ay * bx)
            features = (
                length,
                x * ax + y * ay + z * az,
                x * bx + y * by + z * bz,
                twist,
                ax * bx + ay * by + az * bz,
            )
            bits = wanted
            for table in range(5):
                bits &= tables[table, min(max(int((features[table] + 1) * half), 0), _BINS - 1)]
            pair = 0
            while bits:
                if bits & one:
                    found[total, 0], found[total, 1], found[total, 2] = pair, first, second
                    total += 1
                    counts[pair] += 1
                    if counts[pair] == most:
                        wanted &= ~(one << np.uint64(pair))
                bits >>= one
                pair += 1
    return found[:total]
