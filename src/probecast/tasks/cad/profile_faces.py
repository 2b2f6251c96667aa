"""A model's exact faces as the nominal of a profile, so that a point needs no partner in a list."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.cad.solid import Solid, rows_by_number
from probecast.geometry.best_fit import fit_to_surface
from probecast.geometry.osculating import Osculating
from probecast.geometry.transform import Transform
from probecast.tolerancing.feature import Feature

_FIT_ROUNDS = 3  # of fitting points to the faces, and finding their feet anew
# A curvature holds over this share of its radius. On a circle, what it leaves out is then 1e-5 of the radius.
_REACH_IN_RADII = 0.1
_LONGEST_REACH = 1.0  # mm, on any curved surface, since its curvature may change
_MESH_REACH = 0.2  # mm
_ROUNDED_COMPONENT = 1e-6  # files round their unit vectors, so a smaller component is meant to be zero


@dataclass(frozen=True)
class ProfileFaces:
    faces: Solid
    in_frame: Transform  # the model (inner) in the coordinates of the profile's nominal (outer)

    def nominal_at(self, points: Floats) -> tuple[Floats, Osculating]:
        """For points (n, 3) in the model's coordinates: their feet and normals (n, 6), and the curvature there."""
        numbers = self.faces.nearest(points)[0]
        feet = self.faces.feet(points, numbers)
        normals = self.in_frame.directions_to_outer(feet.normals)
        normals[np.abs(normals) < _ROUNDED_COMPONENT] = 0.0
        return np.hstack([self.in_frame.to_outer(feet.places), normals]), self._curvature(points, numbers)

    def _curvature(self, points: Floats, numbers: Integers) -> Osculating:
        bends, reach = np.zeros((len(points), 3, 3)), np.full(len(points), np.inf)
        for number, rows in rows_by_number(numbers):
            surface = self.faces.numbered[number].surface
            if surface.kind == "plane":
                continue
            feet = surface.feet(points[rows])
            bends[rows] = np.nan_to_num(self.in_frame.rotation @ surface.bends(feet) @ self.in_frame.axes)
            longest = _LONGEST_REACH if feet.faceting is None else _MESH_REACH
            largest = np.linalg.norm(bends[rows], axis=(1, 2))
            reach[rows] = _REACH_IN_RADII / np.maximum(largest, _REACH_IN_RADII / longest)
        return Osculating(bends, reach)


def fitted_pose(faces: Solid, feature: Feature, pose: Transform) -> Transform:
    """The pose near `pose` in which the faces lie nearest to the feature's own points, by least squares."""
    for _ in range(_FIT_ROUNDS):
        points = pose.to_inner(feature.points)
        feet = faces.feet(points)
        step = fit_to_surface(points, feet.places + feature.probe_radius * feet.normals, feet.normals)
        pose = Transform(pose.to_outer(step.to_inner(np.zeros((1, 3))))[0], step.rotation @ pose.axes)
    return pose
