"""A surface that is known at some points with normals, taken to second order about each of them.

At the offset o from a point with the normal n, the height over the surface is n·o + oᵀ S o / 2. The matrix S says
how the normal changes along the surface, and is 1/R across a shaft.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import dot, norm

_NEIGHBOURS = 8
_ONE_PATCH = 0.45  # the least cosine between neighbours' normals, so that six points around a circle count
# On a smooth surface, a chord is square to the sum of its ends' normals. Beyond this share of their difference,
# an edge lies between them.
_EDGE = 0.3
_UNSEEN = 1e-4  # the share of the squared steps below which the neighbours show nothing of a direction


@dataclass(frozen=True)
class Osculating:
    bends: Floats  # S, (n, 3, 3)
    reach: Floats  # (n,): half the way to the furthest neighbour that gave S; zero if there is none

    @classmethod
    def of(cls, places: Floats, normals: Floats) -> "Osculating":
        """S by least squares from Δn = S Δq, over each point's nearest neighbours on the same smooth patch."""
        from scipy.spatial import KDTree

        near = np.asarray(KDTree(places).query(places, k=range(1, min(_NEIGHBOURS + 1, len(places)) + 1))[1])
        steps, turns = places[near] - places[:, None], normals[near] - normals[:, None]
        lean = np.abs(dot(steps, normals[near] + normals[:, None]))
        is_smooth = lean <= (_EDGE * norm(turns) + 1e-3) * norm(steps)
        steps = steps * (is_smooth & (dot(normals[near], normals[:, None]) > _ONE_PATCH))[:, :, None]
        flat = np.eye(3) - normals[:, :, None] * normals[:, None]
        along = steps @ flat
        squares, products = along.swapaxes(1, 2) @ along, along.swapaxes(1, 2) @ turns @ flat
        bends = np.linalg.pinv(squares, _UNSEEN, hermitian=True) @ products
        return cls((bends + bends.swapaxes(1, 2)) / 2, norm(steps).max(axis=1) / 2)

    def sag(self, offsets: Floats) -> Floats:
        """By how much the surface falls below its tangent planes at the offsets (..., n, 3)."""
        sags: Floats = dot(offsets, (self.bends @ offsets[..., None])[..., 0]) / 2
        return sags
