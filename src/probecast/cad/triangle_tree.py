"""The nearest of many triangles to each of many points, through a tree of bounding boxes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.compiled import inlined_kernel, kernel
from probecast.geometry.vectors import cross, unit

Vector = tuple[float, float, float]

# The cosine of 60°. A probing direction may be well off the normal, but a ball slips before it is this far off.
FACING = 0.5
_LEAF = 4  # triangles
_DEEPEST = 64  # the tree is balanced, so this is more than any mesh needs


@dataclass(frozen=True)
class Nearest:
    """For each of n points. One with no triangle within reach has the number -1, and an infinite distance."""

    triangles: Integers  # (n,)
    places: Floats  # (n, 3)
    distances: Floats  # (n,)


@dataclass(frozen=True)
class TriangleTree:
    """A complete binary tree: node k has the children 2k and 2k + 1, and the second half of the nodes are leaves."""

    corners: Floats  # (m, 3, 3), in the order of the leaves
    order: Integers  # (m,): each one's number as it was given
    boxes: Floats  # (nodes, 6): the lowest and the highest corner
    leaf_starts: Integers  # (leaves + 1,): the rows of `corners` in each leaf

    @classmethod
    def of(cls, corners: Floats) -> "TriangleTree":
        """The tree of triangles (m, 3, 3). A segment of a line is a triangle with two equal corners."""
        count, centres = len(corners), corners.mean(axis=1)
        depth = max(0, math.ceil(math.log2(count / _LEAF)))
        order = np.arange(count)
        for level in range(depth):
            # Each node's triangles are sorted along the direction in which they spread most, and then halved.
            starts = np.arange(2**level + 1) * count // 2**level
            own = centres[order]
            spread = np.maximum.reduceat(own, starts[:-1]) - np.minimum.reduceat(own, starts[:-1])
            nodes = np.repeat(np.arange(2**level), np.diff(starts))
            order = order[np.lexsort((own[np.arange(count), spread.argmax(axis=1)[nodes]], nodes))]
        corners, leaves = np.ascontiguousarray(corners[order], dtype=float), 2**depth
        starts = np.arange(leaves + 1) * count // leaves
        boxes = np.zeros((2 * leaves, 6))
        boxes[leaves:, :3] = np.minimum.reduceat(corners.min(axis=1), starts[:-1])
        boxes[leaves:, 3:] = np.maximum.reduceat(corners.max(axis=1), starts[:-1])
        for level in reversed(range(depth)):
            children = boxes[2 ** (level + 1) : 2 ** (level + 2)].reshape(-1, 2, 6)
            boxes[2**level : 2 ** (level + 1)] = np.hstack(
                [children[:, :, :3].min(1), children[:, :, 3:].max(1)]
            )
        return cls(corners, order, boxes, starts)

    @cached_property
    def _normals(self) -> Floats:
        """In the order of the leaves."""
        return triangle_normals(self.corners)

    def nearest(
        self,
        points: Floats,
        reach: float | Floats = math.inf,
        *,
        facing: Floats | None = None,
        besides: tuple[Integers, Integers] | None = None,
    ) -> Nearest:
        """The nearest triangle to each point (n, 3). A short `reach`, for all or for each, makes the search faster.

        With unit vectors `facing` (n, 3), only triangles count whose normal is within 60° of the point's; a zero
        vector takes any. `besides` is a label (m,) for each triangle, and the labels (n, k) that each point skips.
        """
        count = len(points)
        rows, places, squares = np.empty(count, np.int64), np.empty((count, 3)), np.empty(count)
        squares[:] = np.square(reach)
        normals, facing = (np.empty((0, 3)),) * 2 if facing is None else (self._normals, facing)
        labels: Integers = np.empty(0, int) if besides is None else besides[0][self.order]
        skipped: Integers = np.empty((count, 0), int) if besides is None else besides[1]
        _search(
            (self.corners, self.boxes, self.leaf_starts),
            np.ascontiguousarray(points, dtype=float),
            (normals, np.ascontiguousarray(facing, dtype=float)),
            (labels.astype(np.int64), np.ascontiguousarray(skipped, dtype=np.int64)),
            (rows, places, squares),
        )
        is_found = rows >= 0
        return Nearest(
            np.where(is_found, self.order[rows], -1), places, np.where(is_found, np.sqrt(squares), np.inf)
        )


def triangle_normals(corners: Floats) -> Floats:
    """The unit normals (m, 3) of anticlockwise triangles; zero for one without area."""
    return np.nan_to_num(unit(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])))


@kernel
def _search(
    tree: tuple[Floats, Floats, Integers],
    points: Floats,
    directions: tuple[Floats, Floats],
    besides: tuple[Integers, Integers],
    found: tuple[Integers, Floats, Floats],
) -> None:
    """Depth first, the nearer child before the other. A box that is further than the best so far is passed over."""
    corners, boxes, leaf_starts = tree
    normals, facing = directions
    labels, skipped = besides
    rows, places, squares = found  # the squares come in as those of the reach
    leaves, waiting = len(boxes) // 2, np.empty(_DEEPEST, np.int64)
    for index in range(len(points)):
        point = (points[index, 0], points[index, 1], points[index, 2])
        best, best_row, best_place = squares[index], -1, point
        wanted = _row(facing, index) if len(facing) else (0.0, 0.0, 0.0)
        is_directed = _dot(wanted, wanted) > 0
        waiting[0], count = 1, 1
        while count:
            count -= 1
            node = waiting[count]
            if not _box_square(boxes, node, point) < best:
                continue
            if node < leaves:
                is_second_nearer = _box_square(boxes, 2 * node + 1, point) < _box_square(
                    boxes, 2 * node, point
                )
                waiting[count] = 2 * node + (0 if is_second_nearer else 1)
                waiting[count + 1] = 2 * node + (1 if is_second_nearer else 0)
                count += 2
                continue
            for row in range(leaf_starts[node - leaves], leaf_starts[node - leaves + 1]):
                if is_directed and _dot(wanted, _row(normals, row)) < FACING:
                    continue
                if skipped.shape[1] and _is_among(labels[row], skipped, index):
                    continue
                a, b, c = _corner(corners, row, 0), _corner(corners, row, 1), _corner(corners, row, 2)
                place = _on_triangle(point, a, b, c)
                square = _square_between(point, place)
                if square < best:
                    best, best_row, best_place = square, row, place
        rows[index], squares[index] = best_row, best
        places[index, 0], places[index, 1], places[index, 2] = best_place


@inlined_kernel
def _is_among(label: int, skipped: Integers, index: int) -> bool:
    is_among = False
    for column in range(skipped.shape[1]):
        is_among |= skipped[index, column] == label
    return is_among


@inlined_kernel
def _row(vectors: Floats, row: int) -> Vector:
    return vectors[row, 0], vectors[row, 1], vectors[row, 2]


@inlined_kernel
def _box_square(boxes: Floats, node: int, point: Vector) -> float:
    """The squared distance from a node's box."""
    x = max(boxes[node, 0] - point[0], point[0] - boxes[node, 3], 0.0)
    y = max(boxes[node, 1] - point[1], point[1] - boxes[node, 4], 0.0)
    z = max(boxes[node, 2] - point[2], point[2] - boxes[node, 5], 0.0)
    square: float = x * x + y * y + z * z
    return square


@inlined_kernel
def _on_triangle(point: Vector, a: Vector, b: Vector, c: Vector) -> Vector:
    """The foot a + s (b - a) + t (c - a) in the triangle's plane if that lies inside, else the nearest on a side."""
    first, second, offset = _minus(b, a), _minus(c, a), _minus(point, a)
    first_square, product, second_square = _dot(first, first), _dot(first, second), _dot(second, second)
    to_first, to_second = _dot(offset, first), _dot(offset, second)
    determinant = first_square * second_square - product * product
    # Of a triangle without area, only rounding is left in the determinant.
    if determinant > 1e-14 * first_square * second_square:
        s = (second_square * to_first - product * to_second) / determinant
        t = (first_square * to_second - product * to_first) / determinant
        if s >= 0 and t >= 0 and s + t <= 1:
            return _moved(_moved(a, first, s), second, t)
    nearest = _on_segment(point, a, b)
    for place in (_on_segment(point, b, c), _on_segment(point, c, a)):
        if _square_between(point, place) < _square_between(point, nearest):
            nearest = place
    return nearest


@inlined_kernel
def _on_segment(point: Vector, start: Vector, end: Vector) -> Vector:
    along = _minus(end, start)
    square = _dot(along, along)
    share = min(max(_dot(_minus(point, start), along) / square, 0.0), 1.0) if square > 0 else 0.0
    return _moved(start, along, share)


@inlined_kernel
def _corner(corners: Floats, row: int, corner: int) -> Vector:
    return corners[row, corner, 0], corners[row, corner, 1], corners[row, corner, 2]


@inlined_kernel
def _minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined_kernel
def _moved(start: Vector, along: Vector, share: float) -> Vector:
    return start[0] + share * along[0], start[1] + share * along[1], start[2] + share * along[2]


@inlined_kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined_kernel
def _square_between(a: Vector, b: Vector) -> float:
    offset = _minus(a, b)
    return _dot(offset, offset)
