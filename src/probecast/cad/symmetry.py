"""The turns and reflections that lay a model on itself. No points can tell a pose from its image under one.

Each keeps the centre of the model's surface, and takes every face to one of the same area. So two faces' centres,
laid on those of all pairs like them, give the candidates, which are then tried on all faces.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from probecast.arrays import Floats, Mask
from probecast.cad.solid import Solid
from probecast.cad.trials import Trials
from probecast.geometry.vectors import cross, norm, perpendiculars, reject, unit

_SAME = 3  # deflections: how far two meshes of one surface may lie apart
_SAME_PLACE, _SAME_AREA = 1e-3, 0.02  # of the model's size, and of a face's area: what meshing may change
_LEAST_ARM = 0.01  # of the model's size: a face's centre that is nearer to the middle gives no direction
_GLANCED = 64  # places, which rule out most candidates


@dataclass(frozen=True)
class Symmetries:
    """Turn k takes a place x to c + S (x - c). Of a turned part's endless ones, only one end for end is listed."""

    centre: Floats  # c
    turns: Floats  # S, (k, 3, 3), without the identity
    has_mirror: bool  # whether the model is its own mirror image

    def images(self, trials: Trials) -> Trials:
        """Each trial after each turn."""
        return Trials(
            (self.turns[:, None] @ trials.rotations).reshape(-1, 3, 3),
            (self.centre + (trials.shifts - self.centre) @ self.turns.swapaxes(1, 2)).reshape(-1, 3),
            np.tile(trials.senses, len(self.turns)),
        )


@lru_cache(maxsize=8)
def symmetries(solid: Solid) -> Symmetries:
    of_triangles = np.concatenate([face.areas for face in solid.numbered])
    wholes = np.unique(solid.whole_of_triangle, return_inverse=True)[1]
    areas = np.maximum(np.bincount(wholes, of_triangles), 1e-300)
    moments = np.column_stack(
        [np.bincount(wholes, of_triangles * each) for each in solid.corners.mean(axis=1).T]
    )
    centre = moments.sum(axis=0) / areas.sum()
    arms = moments / areas[:, None] - centre

    places = np.vstack([face.witnesses for face in solid.numbered]) - centre
    glanced = places[:: max(len(places) // _GLANCED, 1)]
    tree, slack, found = KDTree(arms), _SAME_PLACE * solid.size, []

    def is_on_model(moved: Floats) -> bool:
        return bool((solid.nearest(centre + moved, _SAME * solid.deflection)[0] >= 0).all())

    for matrix in _candidates(arms, areas, solid.size):
        # Two faces give a candidate roughly, and all together give it well. Its own share keeps what they leave free.
        distances, rows = tree.query(arms @ matrix.T)
        products = (arms[rows].T * areas * (distances <= 4 * slack)) @ arms
        left, _, right = np.linalg.svd(products + areas.sum() * slack**2 * matrix)
        fitted = left @ right
        if is_on_model(glanced @ fitted.T) and is_on_model(places @ fitted.T):
            found.append(fitted)
    matrices = np.array(found).reshape(-1, 3, 3)
    is_turn = np.linalg.det(matrices) > 0
    is_identity = np.abs(matrices - np.eye(3)).max(axis=(1, 2)) < _SAME_PLACE
    return Symmetries(centre, matrices[is_turn & ~is_identity], has_mirror=not is_turn.all())


def _candidates(arms: Floats, areas: Floats, size: float) -> list[Floats]:
    """Orthogonal matrices that lay two faces on two like them. `arms` lead from the middle to the faces' centres."""
    lengths, slack = norm(arms), _SAME_PLACE * size

    def like(row: int) -> Mask:
        is_like: Mask = np.abs(lengths - lengths[row]) <= slack
        is_like &= np.abs(areas - areas[row]) <= _SAME_AREA * areas[row]
        return is_like

    # Large faces that lie far out give the best directions.
    first = int(np.argmax(areas * lengths**2 * (lengths > _LEAST_ARM * size)))
    axis = unit(arms[first]) if lengths[first] > _LEAST_ARM * size else np.array([0.0, 0.0, 1.0])
    across = norm(reject(arms, axis))
    if across.max() <= _LEAST_ARM * size:
        # All centres lie on one line, as those of a turned part do.
        frame = _frame(axis, perpendiculars(axis)[0])
        return [frame.T @ np.diag([along, hand, 1.0]) @ frame for along in (1, -1) for hand in (1, -1)]
    second = int(np.argmax(areas * across**2 * (across > _LEAST_ARM * size)))
    own, apart = _frame(arms[first], arms[second]), norm(arms[first] - arms[second])
    seconds = arms[like(second)]
    return [
        _frame(one, other).T @ np.diag([1.0, 1.0, hand]) @ own
        for one in arms[like(first)]
        for other in seconds[np.abs(norm(seconds - one) - apart) <= 2 * slack]
        if norm(reject(other, unit(one))) > slack
        for hand in (1, -1)
    ]


def _frame(first: Floats, towards: Floats) -> Floats:
    """Right-handed axes as rows."""
    x = unit(first)
    y = unit(reject(towards, x))
    return np.array([x, y, cross(x, y)])
