"""Synthetic points on a model's faces, with deviations that are planted face by face."""

import numpy as np
from scipy.spatial.transform import Rotation

from probecast.geometry.transform import Transform
from probecast.tolerancing.model import build_model


def random_pose(rng):
    return Transform(rng.uniform(-500, 500, 3), Rotation.random(rng=rng).as_matrix())


class PlantedPart:
    """Random points right up to the edges: some on every face by its area, and more on the `dense` ones."""

    def __init__(self, solid, dense, rng, *, everywhere=3000, each=150):
        numbers, feet = solid.scattered(everywhere, rng)
        self.faces = [solid.numbered[number].name for number in numbers]
        points, normals = [feet.places], [feet.normals]
        for name in dense:
            count = each[name] if isinstance(each, dict) else each
            feet = solid.only([name]).scattered(count, rng)[1]
            self.faces += [name] * count
            points.append(feet.places)
            normals.append(feet.normals)
        self.nominal, self.normals = np.vstack(points), np.vstack(normals)
        self.points = self.nominal.copy()

    def rows(self, faces):
        return np.isin(self.faces, [f"#{face}" for face in faces])

    def shift(self, faces, vector):
        self.points[self.rows(faces)] += vector

    def raise_by(self, faces, height):
        """Move the faces out of the material, by a number or by a function of x, y and z."""
        rows = self.rows(faces)
        heights = height(*self.nominal[rows].T) if callable(height) else np.full(rows.sum(), height)
        self.points[rows] += heights[:, None] * self.normals[rows]

    def measured(self, rng, *, normals=False, ball=0.0):
        """The points shuffled and in a random pose, and that pose."""
        pose, order = random_pose(rng), rng.permutation(len(self.points))
        points = pose.to_outer(self.points + ball * self.normals)
        rows = np.hstack([points, pose.directions_to_outer(self.normals)]) if normals else points
        return rows[order], pose


def values_of(task):
    """Each characteristic's value, without any simulation, and why others have none."""
    model = build_model(task.features, task.characteristics, lenient=True)
    return dict(zip(model.characteristics, model.values.tolist(), strict=True)), {
        **task.skipped,
        **model.skipped,
    }
