"""Points that stand far out of the face that they were given, so that they may be another face's.

A deep dent in a thin wall is nearer to the wall's other side, and a broken edge is nearer to the face beside it.
The assignment then takes a face's worst points away from it, and a bad part would pass.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.cad.assignment import Assignment, Fate
from probecast.cad.deviations import edge_margins, medians, usual_deviation
from probecast.cad.solid import Solid
from probecast.cad.surfaces import Feet
from probecast.cad.triangle_tree import FACING
from probecast.geometry.vectors import dot, norm

_MEDIANS = 6  # a stray lies this many times as far off its face as the face's points usually do
_ENOUGH = 5  # points that show what is usual on a face; with fewer, those of the whole part do
_LEAST = 0.02  # mm: a point that is nearer to its face than this is no stray
_FURTHER = 4  # a stray may be of a face from which it lies up to this many times as far as from its own
_WIDER = 0.25  # of the range of a feature's heights: a point beyond it by this much would change a result
_UNSEEN = 1.5  # a face may deviate by this many times as much as its points show


@dataclass(frozen=True)
class Strays:
    solid: Solid
    assignment: Assignment
    rows: Integers  # into the assignment; the arrays below have an entry for each
    points: Floats  # in the model's coordinates
    normals: Floats | None  # out of the material

    @classmethod
    def of(cls, solid: Solid, assignment: Assignment, points: Floats, normals: Floats | None) -> "Strays":
        """From all points and their normals, in the model's coordinates."""
        near = np.flatnonzero(assignment.fates != Fate.FAR)
        sizes = np.abs(assignment.heights[near])
        _, wholes, counts = np.unique(
            solid.whole_of_face[assignment.nearest[near]], return_inverse=True, return_counts=True
        )
        usual = np.where(counts >= _ENOUGH, medians(wholes, sizes), np.median(sizes))
        rows = near[sizes > np.maximum(_MEDIANS * usual[wholes], _LEAST)]
        if normals is not None:
            normals = normals[rows] * np.sign(dot(normals, assignment.feet.normals).sum())
        return cls(solid, assignment, rows, points[rows], normals)

    def withheld_from(self, faces: Sequence[str], kept: Integers) -> Integers:
        """The rows of strays that lie over these faces, and well beyond the heights of the points `kept` on them."""
        assignment = self.assignment
        others: Integers = np.flatnonzero(~np.isin(self.rows, kept))
        limits = np.minimum(_FURTHER * np.abs(assignment.heights[self.rows[others]]), assignment.reach)
        others, heights = self._over(faces, others, limits)
        low, high = assignment.heights[kept].min(), assignment.heights[kept].max()
        beyond = np.maximum(heights - high, low - heights)
        rows: Integers = self.rows[others[beyond > max(_WIDER * (high - low), _LEAST)]]
        return rows

    def foreign_among(self, kept: Integers) -> Integers:
        """The rows of strays among `kept` that may be of another face, which lies far off its own place."""
        solid, assignment = self.solid, self.assignment
        own = np.flatnonzero(np.isin(self.rows, kept))
        if not len(own):
            return own
        is_other = assignment.fates != Fate.FAR
        wholes = solid.whole_of_face[assignment.nearest]
        is_other &= ~np.isin(wholes, wholes[kept])
        deviations = np.zeros(len(solid.faces))
        np.maximum.at(deviations, wholes[is_other], np.abs(assignment.heights[is_other]))
        found: list[Integers] = [own[:0]]
        for whole in np.flatnonzero(deviations > usual_deviation(solid.size)):
            faces = solid.wholes[solid.numbered[whole].name]
            found.append(self._over(faces, own, np.full(len(own), _UNSEEN * deviations[whole]))[0])
        rows: Integers = self.rows[np.unique(np.concatenate(found))]
        return rows

    def _over(self, faces: Sequence[str], strays: Integers, limits: Floats) -> tuple[Integers, Floats]:
        """The strays that lie over the faces, within their limits and clear of the edges; and their heights."""
        if not len(strays):
            return strays, limits
        part, assignment, rows = self.solid.only(faces), self.assignment, self.rows[strays]
        own_feet = Feet(assignment.feet.places[rows], assignment.feet.normals[rows])
        radii = own_feet.heights(self.points[strays]) - assignment.heights[rows]
        found = part.tree.nearest(self.points[strays], limits + np.abs(radii))
        is_near = found.triangles >= 0
        strays, numbers = strays[is_near], part.face_of_triangle[found.triangles[is_near]]
        feet = part.feet(self.points[strays], numbers)
        heights = feet.heights(self.points[strays]) - radii[is_near]
        margins = edge_margins(part.widths, assignment.margin)[numbers]
        is_over = (np.abs(heights) <= limits[is_near]) & (part.edge_distances(feet.places) >= margins)
        # The foot on the exact surface may lie beyond the face's edge.
        is_over &= norm(feet.places - found.places[is_near]) <= margins + 2 * part.deflection
        if self.normals is not None:
            is_over &= dot(self.normals[strays], feet.normals) > FACING
        return strays[is_over], heights[is_over]
